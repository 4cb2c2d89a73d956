"""What a component of a web declares, and where in the year it may act.

A `Block` is a named part of the state vector, an `Output` a named part of a year's results, and an
`Axis` the things that an output has one value for. A `Flow` is a mortality or a gain that the
stocks are to undergo. The *ledger* is the dict of the year's results so far, `state.ledger`.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from ecosim.engine.flows import Flow
from ecosim.engine.parameters import Column, Parameters
from ecosim.engine.state import Ledger, State
from ecosim.laws.base import Array
from ecosim.web import FoodWeb

STEPS = (
    *("start", "arrive", "derive", "limit_capacity", "limit_effort", "open", "spawn"),
    *("at_instant", "receive", "after_flows", "age", "account", "invest", "close"),
)
"""The methods of a `Component` that a year calls."""
NOTHING: Mapping[str, Any] = MappingProxyType({})


@dataclass(frozen=True)
class Block:
    """Entries of the state vector. During a year they are the `State`'s attribute of this name.

    Attributes:
        name: The attribute.
        labels: A name for each entry. Where `start` is given, it is that parameter's path.
        owners: The member of the web that each entry belongs to.
        kind: An `"amount"` is never negative, and its owner is absent when all its amounts are 0.
            A `"trait"`, such as a weight, describes amounts. A `"level"` may have any sign.
        start: The parameters that hold the first values. Without it, `Component.start` sets them.
    """

    name: str
    labels: Sequence[str]
    owners: Sequence[str]
    kind: Literal["amount", "trait", "level"]
    start: Column | None = None

    def scales(self, typical: Array) -> Array:
        """A positive size for each entry, by which solvers divide it, given typical values.

        An owner's amounts, or traits, share their mean. Anything at zero gets the block's median.
        """
        size = np.abs(typical)
        if self.kind != "level" and len(size):
            owner = np.unique(self.owners, return_inverse=True)[1]
            size = (np.bincount(owner, size) / np.bincount(owner))[owner]
        peers = np.abs(typical[typical != 0])
        return np.where(size > 0, size, np.median(peers) if len(peers) else 1.0)


class Axis(NamedTuple):
    """The things that an output has one value for, such as species. Their labels are lazy."""

    levels: tuple[str, ...]
    """The names of the levels of a table's columns."""
    size: int
    labels: Callable[[], Sequence[Any]]
    """In the engine's order."""
    shown: Callable[[], Sequence[Any]]
    """Those that tables show, in the order in which they were declared."""

    @classmethod
    def of(cls, kind: str, names: Sequence[str], declared: Iterable[str]) -> "Axis":
        """The axis of some members of a web."""
        return cls((kind,), len(names), partial(tuple, names), partial(tuple, declared))


class Output(NamedTuple):
    """One of a year's results. It is the ledger's entry of the same name, or else zero."""

    axis: Axis
    opening: bool = False
    """Whether it is measured as the year opens, so that the year after a run's last has it too."""
    listed: bool = False
    """Whether a run lists it among its tables, when the component is in use."""


class Decision(NamedTuple):
    """A number that every optimiser chooses, once or for each year, as it does a fleet's effort.

    Attributes:
        path: A parameter's path. The replay sets it with `with_parameters` or a `TimeSeries`.
        fleet: The fleet that decides it in a game.
        low: Its least value.
        high: Its greatest value.
        typical: Its usual size, by which solvers divide it if there is no `high`.
        is_effort: Whether it is a part of the fleet's effort, as in one season. The parts then
            replace the whole, are scaled by the fishing rate, and keep `min_effort`, `max_effort`.
    """

    path: str
    fleet: str | None = None
    low: float = 0.0
    high: float = np.inf
    typical: float = 1.0
    is_effort: bool = False


C = TypeVar("C", bound="Component")


class Assembly(Protocol):
    """A layout while it is being built."""

    web: FoodWeb
    parameters: Parameters
    link_kinds: set[str]

    def __getitem__(self, kind: type[C]) -> C:
        """A component that comes earlier."""


class Component:
    """One part of a web, such as its stocks or its policies, as flat arrays.

    It declares what it has, and overrides the steps in which it acts. Each step takes a `State` and
    returns a changed copy, in plain NumPy that also runs on traced symbols. Within a step,
    components act in the order of `COMPONENTS`. One that is not `in_use` only declares.

    In a web with seasons, `derive` and `open` come again in each season, as do the flows and the
    steps from `spawn` to `account`, but for `age`. There `account` sees yearly rates, and may only
    write in the ledger. The other steps come once a year, and see the year's totals.
    """

    in_use: bool = True
    blocks: Sequence[Block] = ()
    outputs: Mapping[str, Output] = NOTHING
    flows: Mapping[str, Callable[[State], Sequence[Flow]]] = NOTHING
    """By stage: the function that gives its flows in that stage."""
    late_flows: Callable[[State], Sequence[Flow]] | None = None
    """The function that gives the flows which depend on this year's catch or profit."""
    value_terms: Sequence[str] = ()
    """The ledger's entries that add to society's net value."""
    decisions: Sequence[Decision] = ()
    """What an optimiser chooses for it, beside each fleet's effort."""
    constraints: Sequence[str] = ()
    """Its outputs that an optimiser must keep at or above zero. They should be of order 1."""
    working: Mapping[str, Any] = NOTHING
    """Further attributes that it keeps on the `State` within a year, with their defaults."""
    series: Mapping[str, Callable[[Array], Array]] = NOTHING
    """Inputs that are given functions of the year, for `State.input`."""
    streams: Sequence[str] = ()
    """Inputs that are standard normals, for `State.normal`."""
    random: bool = False
    """Whether the streams make any difference."""
    yearly: bool = False
    """Whether it changes the stocks' rates at set times of year, so that they are no plain ODE."""
    opens_each_season: bool = True
    """Whether `open` is called in each season, as well as at the start of the year."""

    def __init__(self, layout: Assembly) -> None:
        """Read `layout.web`, and register its numbers with `layout.parameters`."""

    def connect(self, layout: Any) -> None:
        """Find what it needs in the finished layout."""

    # The steps of a year, in order.

    def start(self, state: State) -> State:
        """Set the first values of blocks that have no `start`."""
        return state

    def arrive(self, state: State) -> State:
        """Apply the new year's shocks, noise and series to the blocks, before any is measured."""
        return state

    def derive(self, state: State) -> State:
        """Work out what follows from the blocks and inputs. Doing so again changes nothing."""
        return state

    def limit_capacity(self, state: State, capacity: Array) -> Array:
        """The effort that each fleet may hold."""
        return capacity

    def limit_effort(self, state: State, effort: Array) -> Array:
        """The effort that each fleet puts to sea."""
        return effort

    def open(self, state: State) -> State:
        """Record the stocks at the start of the year, and set its quotas and other limits."""
        return state

    def spawn(self, state: State) -> State:
        """Act as the stage "recruitment" begins."""
        return state

    def at_instant(self, state: State, so_far: Ledger) -> State:
        """Update its blocks to a moment within the year, given the flows' totals `so_far`.

        Integrators and seasons call it. A total that it adds to a block is named `*_change`.
        """
        return state

    def receive(self, state: State, moved: Ledger) -> Array | None:
        """The numbers that each cohort gains, given what `state.active_flows` just `moved`."""
        return None

    def after_flows(self, state: State) -> State:
        """Act once the flows have been applied, for the `state.season_length` just passed."""
        return state

    def age(self, state: State) -> State:
        """Act in the stage "ageing", once the flows have been applied."""
        return state

    def account(self, state: State) -> State:
        """Enter money in the ledger, from the flows that are in it."""
        return state

    def invest(self, state: State) -> State:
        """Act in the stage "investment", once the accounts are drawn up."""
        return state

    def close(self, state: State) -> State:
        """Leave the blocks as next year will find them."""
        return state

    # What becomes of its part of the web at other times. See `engine.time`.

    @classmethod
    def in_long_run(cls, web: FoodWeb) -> FoodWeb:
        """The web without this component's noise and temporary events."""
        return web

    @classmethod
    def under_plan(cls, web: FoodWeb, plan: "Plan") -> FoodWeb:
        """The web without whatever of this component would overrule an optimiser."""
        return web

    def before_restart(self, web: FoodWeb) -> FoodWeb:
        """The web with any default that follows from its start fixed, as the start will change."""
        return web

    def year_readers(self) -> Mapping[str, Callable[[State], Sequence[Any]]]:
        """By name, a function for each of the user's parts that may depend on the year.

        It gives all that part's results at a state, so that `long_run` can see if they converge.
        """
        return NOTHING


class Plan(NamedTuple):
    """What an optimiser decides, and what it leaves in place."""

    controls: Collection[str]
    """The paths that it chooses, efforts included."""
    taxed: bool
    """Whether taxes stay."""
    noisy: bool
    """Whether noise stays."""
