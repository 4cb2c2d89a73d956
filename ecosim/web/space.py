"""What a web over patches adds to a plain one: how its species and fleets use them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from ecosim.errors import InvalidValueError, check_choice
from ecosim.labels import patch_name
from ecosim.laws import EffortPath, Vessels
from ecosim.laws.base import Law, Part, parameter
from ecosim.laws.movement import Connectivity, Movement
from ecosim.web.ages import label_ages
from ecosim.web.nodes import Fleet, Species
from ecosim.web.own_laws import check_law
from ecosim.web.patches import Patches

SPREADS = ("fixed", "entry", "profit")


@dataclass(frozen=True)
class Residence(Part):
    """How a species lives among the patches. `suitability` multiplies their habitat for it."""

    movement: Movement | None = None
    larvae: Movement | None = None
    suitability: float = parameter(default=1.0, above=0)

    def of(self, species: Species, patches: Patches) -> "Residence":
        """The same, checked against a species and the patches, and labelled by age."""
        if self.larvae is not None and not species.cohorts:
            raise InvalidValueError(
                f'"{species.name}" is a biomass pool, so it has no larvae. Give it movement, or '
                "cohorts and recruitment."
            )
        laws: dict[str, Any] = {}
        for role, ages in (("movement", species.ages), ("larvae", ())):
            check_law(law := getattr(self, role), Movement, f'the {role} of "{species.name}"')
            law = law.among(patches.names) if isinstance(law, Connectivity) else law
            laws[role] = law and label_ages(law, f"{species.name}.{role}", {"prey": ages})
        return replace(self, **laws)


@dataclass(frozen=True)
class Grounds(Law):
    """Where a fleet fishes, and what it costs to get there.

    A unit of effort costs `travel_cost` × the distance from the patch `port`, beside the fleet's
    own cost. `spread` says how effort is placed:

    - `"fixed"`: the fleet's total keeps the shares with which it starts.
    - `"entry"`: the effort in each patch follows the fleet's behaviour, on that patch's profit.
    - `"profit"`: each year the share `mobility` of the total chooses afresh, in proportion to
      area × exp(sensitivity × last year's profit per effort / the fleet's revenue per effort).

    By default it is `"entry"` for a fleet with a behaviour, and otherwise `"fixed"`. `Vessels`
    each choose a patch, by the rule of `"profit"` with their own skill and cost.

    >>> es.Grounds("profit", port="harbour", travel_cost=0.1).sensitivity
    4.0
    """

    spread: str | None = None
    _: KW_ONLY
    port: Any = None
    travel_cost: float = parameter("{money}/({effort} distance)", default=0.0)
    sensitivity: float = parameter(default=4.0, at_most=100)
    mobility: float = parameter("1/year", default=0.5, at_most=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.spread is not None:
            check_choice("spread", self.spread, SPREADS)
        if self.port is not None:
            object.__setattr__(self, "port", patch_name(self.port))
        elif self.travel_cost:
            raise InvalidValueError("Grounds: a travel_cost needs a port to travel from.")


@dataclass(frozen=True)
class Operation(Part):
    """How a fleet works among the patches."""

    grounds: Grounds = Grounds()


RESIDENT, OPERATING = Residence(), Operation()


@dataclass(frozen=True)
class Space:
    """A web's patches, and all that differs among them.

    Attributes:
        patches: The graph.
        uses: A `Residence` or an `Operation` by name, where it is not the default one.
        by_patch: A value for each patch, by the path of a plain number. For a starting stock or
            effort, they are the proportions in which the patches share that number.
        as_rates: Whether movement is a rate of change, as when a continuous web's rates are read.
    """

    patches: Patches
    uses: Mapping[str, Any] = field(default_factory=dict)
    by_patch: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    as_rates: bool = False

    def use(self, node: Species | Fleet) -> Any:
        """A species' `Residence`, or a fleet's `Operation`."""
        return self.uses.get(node.name, RESIDENT if isinstance(node, Species) else OPERATING)

    def using(self, uses: Mapping[str, Any]) -> "Space":
        """A copy with some uses changed."""
        changed = {**self.uses, **uses}.items()
        return replace(self, uses={n: u for n, u in changed if u not in (RESIDENT, OPERATING)})

    def spread_of(self, fleet: Fleet) -> str:
        """How a fleet's effort is placed."""
        if isinstance(fleet.behaviour, Vessels):
            return "entry"
        given = fleet.behaviour is None or isinstance(fleet.behaviour, EffortPath)
        return self.use(fleet).grounds.spread or ("fixed" if given else "entry")

    def spreading(self, fleet: Fleet, spread: str | None) -> "Space":
        """A copy in which a fleet's effort is placed in another way."""
        return self.using({fleet.name: Operation(replace(self.use(fleet).grounds, spread=spread))})
