"""A web as a dynamical system in scaled coordinates, for many points at once."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ecosim.analysis.steady.compiled import compiled
from ecosim.analysis.steady.setting import Axis, stock_at, without_kinks
from ecosim.engine import Layout, instantaneous, trace
from ecosim.engine.backends.tracing import TracedYear
from ecosim.errors import InvalidValueError, LimitError, TraceError
from ecosim.laws.base import Array
from ecosim.web import FoodWeb, Policy

MAX_STATES = 1500
MAX_SEASONAL_WORK = 1000
"""States squared times substeps, where the Jacobian must be taken through a continuous year."""
FLOATS_AT_ONCE = 2_000_000
HAIR = 1e-12
"""The size of a rare invader."""


def _flows_evenly(web: FoodWeb) -> bool:
    """Whether time is continuous, and no quota or added stage breaks the year into seasons."""
    quotas = any(type(p).allowed_catch is not Policy.allowed_catch for p in web.policies.values())
    return web.timing == "continuous" and not quotas and not web.schedule.functions


def _traced(web: FoodWeb, *, as_rates: bool, free: list[str]) -> TracedYear:
    try:
        return trace(instantaneous(web) if as_rates else web, rationed=not as_rates, free=free)
    except TraceError as error:
        raise TraceError(
            f"{error} Steady states need a web that can be traced. Simulate this one instead."
        ) from error


def _constant_pools(year: TracedYear, unchanged: Array) -> set[str]:
    """Pools that nothing can change, such as a predator with no growth, conversion or fishing."""
    layout = year.layout
    pools = {
        name: layout.state_labels.index(f"{name}.biomass")
        for name, species in layout.web.species.items()
        if not species.cohorts and species.growth is None
    }
    if not pools:
        return set()
    rows = [row for given in range(3) for row in year.step.jac_sparsity(0, given).row()]
    return {name for name, entry in pools.items() if unchanged[entry] and rows.count(entry) == 1}


class System:
    """The entries of a web's state that move, each divided by its level at the start.

    They fall into *groups* that can be present or absent: a species, or a fleet with a behaviour.
    A group's size is the mean of its entries. Arrays have a row for each point; `z` is the scaled
    state and `p` holds a value for each of the `axes`.

    Names in `hold` keep their value in `state`, the web's own start by default. So do pools that
    are constant or set by a time series and, unless `revive` is set, groups that start empty and
    get nothing from outside.
    """

    def __init__(
        self,
        web: FoodWeb,
        axes: Sequence[Axis] = (),
        *,
        dynamics: str | None = None,
        hold: Iterable[str] = (),
        state: Array | None = None,
        revive: bool = False,
    ) -> None:
        axes = [axis.without_kinks(web) for axis in axes]
        self.web, self.axes = web, tuple(axes)
        hold = set(hold)
        entering = any(fleet.behaviour and n not in hold for n, fleet in web.fleets.items())
        self.has_rates = dynamics == "ode" or _flows_evenly(web)
        """Whether `change` is the ODE's rate, rather than the change over a year."""
        self.is_ode = dynamics == "ode" or (self.has_rates and dynamics is None and not entering)
        """Whether stability is the ODE's. Fleets enter once a year, which makes a map of it."""
        free = [path for axis in axes for path in axis.ratios]
        year = _traced(without_kinks(web), as_rates=self.has_rates, free=free)
        self.layout: Layout = year.layout
        self.state = self.layout.start() if state is None else state
        inputs = self.layout.inputs(1)[0]
        following = year.step(self.state, inputs, self.layout.theta)[0].full().ravel()
        driven = {path for series in web.drivers.values() for path in series.on}
        forced = {name for name in web.species if f"{name}.biomass" in driven}
        constant = _constant_pools(year, following == self.state) - forced
        for path in free:
            if stock_at(web, path) not in (None, *constant):
                raise InvalidValueError(
                    f'"{path}" is only a starting value, so no equilibrium depends on it. '
                    "Vary a rate, a price or an effort."
                )
        level = np.where(self.state > 0, self.state, following)
        self._choose_entries(hold | forced | constant, level, revive)
        self._check_size()

        theta = self.layout.theta.copy()
        slots = []
        for axis in axes:
            reached = {path: self.layout.slots(path) for path in axis.ratios}
            for path, ratio in axis.ratios.items():
                theta[reached[path]] = ratio
            slots.append(tuple(np.concatenate([*reached.values()]).tolist()))
        self._constants = np.concatenate([theta, inputs, self.state])
        self._year = compiled(year.step, year.start, tuple(self.moving.tolist()), tuple(slots))
        self._nonzeros = tuple(map(np.array, self._year.linearised.sparsity.get_triplet()))

    def _choose_entries(self, hold: set[str], level: Array, revive: bool) -> None:
        layout = self.layout
        owner = np.array([*layout.species, ""], dtype=object)[layout.state_species]
        owner[layout.states["capacity"]] = layout.fleets
        block = np.empty(len(owner), dtype=object)
        for name, entries in layout.states.items():
            block[entries] = name
        counted = np.isin(block, ["numbers", "past_spawners", "capacity"])
        names = [*self.web.species, *(n for n, f in self.web.fleets.items() if f.behaviour)]
        self.groups = tuple(
            name
            for name in names
            if name not in hold and (revive or (level[counted & (owner == name)] > 0).any())
        )
        self.moving = np.flatnonzero(np.isin(owner, [*self.groups, ""]))
        scale = np.ones(len(owner))
        for name, kind in set(zip(owner, block, strict=True)):
            alike = (owner == name) & (block == kind)
            peers = level[(block == kind) & (level > 0)]
            typical = np.median(peers) if len(peers) else 1.0
            scale[alike] = np.maximum(level[alike], 0).mean() or typical
        self.scale = scale[self.moving]
        self.start = np.maximum(level[self.moving], 0) / self.scale
        members = [((owner == name) & counted)[self.moving] for name in self.groups]
        self.members = np.array(members, dtype=float).reshape(len(members), len(self.moving))
        self.means = self.members / self.members.sum(axis=1, keepdims=True)
        self.grouped = self.members.any(axis=0)

    def _check_size(self) -> None:
        count, name = len(self.moving), self.web.name
        if count > MAX_STATES:
            raise LimitError(
                f'web "{name}" has {count:,} moving quantities, but steady states are limited to '
                f"{MAX_STATES:,}. Simulate it instead."
            )
        if self.layout.substeps > 1 and count**2 * self.layout.substeps > MAX_SEASONAL_WORK:
            raise LimitError(
                f'web "{name}" is too large to analyse with a quota or stage that divides its '
                'continuous year. Pass dynamics="ode" to spread them evenly, or remove them.'
            )

    @property
    def dynamics(self) -> str:
        """`"ode"` or `"map"`."""
        return "ode" if self.is_ode else "map"

    def sizes(self, z: Array) -> Array:
        """Each group's size."""
        return z @ self.means.T

    def spread(self, by_group: Array, otherwise: float) -> Array:
        """A value for each entry, from its group's; entries in no group get `otherwise`."""
        return np.where(self.grouped, by_group @ self.members, otherwise)

    def seeded(self, z: Array, sizes: Array) -> Array:
        """The state with each absent group brought in at the given size, with fish of all ages."""
        shape = (self.start + 0.1) / self.spread(self.sizes(self.start + 0.1), 1.0)
        return z + shape * self.spread(sizes * (self.sizes(z) == 0), 0.0)

    def full(self, z: Array) -> Array:
        """The engine's whole state, but for what the axes set."""
        x = np.tile(self.state, (len(z), 1))
        x[:, self.moving] = z * self.scale
        return x

    def change(self, z: Array, p: Array) -> Array:
        """The change over a year, or the ODE's rate of change."""
        return self._year.change(z * self.scale, p, self._constants) / self.scale

    def outputs(self, z: Array, p: Array) -> dict[str, Array]:
        """The engine's outputs by name; NaN where the state is."""
        y = self._year.outputs(z * self.scale, p, self._constants)
        y[np.isnan(z).any(axis=1)] = np.nan
        return {name: y[:, entries] for name, entries in self.layout.outputs.items()}

    def linearised(self, z: Array, p: Array) -> tuple[Array, Array, Array]:
        """The change, and its Jacobians by state and by axis, with absent groups' parts zero."""
        count = len(self.moving)
        table = np.zeros((len(z), count, count + len(self.axes) + 1))
        rows, columns = (index.astype(int) for index in self._nonzeros)
        found = self._year.linearised(z * self.scale, p, self._constants)
        widths = np.concatenate([self.scale, np.ones(len(self.axes) + 1)])
        alive = np.ones((len(z), len(widths)), dtype=bool)
        alive[:, :count] = self.spread(self.sizes(z), 1.0) > 0
        found = np.where(alive[:, rows] & alive[:, columns], found, 0.0)
        table[:, rows, columns] = found * (widths[columns] / self.scale[rows])
        return table[:, :, -1], table[:, :, :count], table[:, :, count:-1]

    def per_head(self, z: Array, p: Array) -> tuple[Array, Array, Array]:
        """As `linearised`, for the change divided by its group's size.

        That removes each group's root at zero, which would draw in a search for the others.
        """
        change, by_state, by_axis = self.linearised(z, p)
        size = self.spread(self.sizes(z), 1.0)
        size[size == 0] = 1.0
        change = change / size
        by_state = by_state - change[:, :, None] * (self.members.T @ self.means)
        return change, by_state / size[:, :, None], by_axis / size[:, :, None]

    def chunks(self, count: int) -> Iterator[slice]:
        """Slices of so many points, each few enough for their Jacobians to be held at once."""
        most = max(1, FLOATS_AT_ONCE // (len(self.moving) + 2) ** 2)
        return (slice(first, first + most) for first in range(0, count, most))
