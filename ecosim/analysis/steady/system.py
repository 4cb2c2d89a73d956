"""A web as a dynamical system, with some of its parameters as axes."""

import inspect
from collections.abc import Iterable, Sequence

import numpy as np

from ecosim.analysis.steady.setting import Axis, with_equal_exit
from ecosim.engine import Layout, instantaneous, trace
from ecosim.engine.backends.tracing import TracedYear
from ecosim.engine.steady import DynamicalSystem
from ecosim.engine.steady.equations import (
    change_function,
    constant_entries,
    next_state,
    with_inflows,
)
from ecosim.errors import InvalidValueError, LimitError, TraceError
from ecosim.laws.base import Array
from ecosim.web import FoodWeb, Policy, TimeSeries
from ecosim.web.own_laws import overrides

MAX_STATES = 1500
MAX_SEASONAL_WORK = 1000
"""States squared times substeps, where the Jacobian must be taken through a continuous year."""


def _has_feedback(layout: Layout) -> bool:
    """Whether a policy sets the year's fishing from its memory or from the opening state."""
    policies = layout.web.policies
    return bool(policies.keys() & set(layout.state_owners)) or any(
        overrides(policy, Policy, name)
        and "state" in inspect.signature(getattr(policy, name)).parameters
        for policy in policies.values()
        for name in ("allowed_effort", "allowed_selectivity")
    )


def _traced(web: FoodWeb, *, as_rates: bool, free: list[str]) -> TracedYear:
    try:
        return trace(instantaneous(web) if as_rates else web, rationed=not as_rates, free=free)
    except TraceError as error:
        raise TraceError(
            f"{error} Steady states need a web that can be traced. Simulate this one instead."
        ) from error


class System(DynamicalSystem):
    """The entries of a web's state that move, as a function of a value `p` for each of the `axes`.

    Entries that are constant, or that a time series sets, keep their value.

    Args:
        web: A web in which every year is alike, as from `long_run`.
        axes: The parameters that differ from point to point.
        dynamics: `"map"`, `"ode"`, or None for the web's own.
        hold: The members that keep their value too.
        state: The whole starting state; by default, the web's.
        revive: Whether members that start empty, and get nothing from outside, may appear.
        fixed_effort: Whether a fleet with no behaviour keeps its effort against a user's stage.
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
        fixed_effort: bool = True,
    ) -> None:
        self.web, self.axes = web, tuple(axis.with_equal_exit(web) for axis in axes)
        own = Layout(web)
        self.has_rates = dynamics == "ode" or (own.is_ode and not _has_feedback(own))
        """Whether `change` is the ODE's rate, rather than the change over a year."""
        free = [path for axis in self.axes for path in axis.ratios]
        year = _traced(with_equal_exit(web), as_rates=self.has_rates, free=free)
        self.layout = layout = year.layout
        inputs = layout.inputs(1)[0]
        state = layout.start() if state is None else state
        self.state = layout.arrive(layout.values, state, inputs).vector()
        theta, slots = self._on_axes()
        thetas = np.array([layout.theta, theta])
        typical = with_inflows(year, self.state, thetas)

        kinds, by_patch = layout.state_kinds, set(layout.efforts) - set(layout.fleets)
        owners = np.array(
            [o.rpartition("@")[0] if o in by_patch else o for o in layout.state_owners]
        )
        self.efforts = np.isin(layout.state_labels, [f"{name}.effort" for name in layout.efforts])
        self.all_owners = owners
        """The member that each entry of the whole state belongs to, in whichever patch."""
        held = self._never_changing(year, thetas, free, fixed_effort) | np.isin(owners, [*hold])
        if not revive:
            amounts = kinds == "amount"
            held |= np.isin(owners, [*set(owners[amounts]) - set(owners[amounts & (typical > 0)])])
        self.moving = moving = np.flatnonzero(~held)
        self.labels = [layout.state_labels[entry] for entry in moving]
        self.owners = owners[moving]
        self.yearly = ~np.isin(self.owners, [*web.species, *web.variables])
        """Which entries change only as the year turns, even in continuous time."""
        self.is_ode = dynamics == "ode" or (self.has_rates and not (dynamics or self.yearly.any()))
        """Whether stability is judged by the ODE, rather than by the yearly map."""
        self._check_size()

        # A level may start at or near zero, so its first year's change counts towards its scale.
        following = np.nan_to_num(next_state(year, typical, layout.theta), posinf=0, neginf=0)
        extent = np.where(kinds == "level", np.maximum(abs(typical), abs(following)), typical)
        super().__init__(
            change_function(year.step, year.start, tuple(moving.tolist()), slots),
            np.concatenate([theta, inputs, self.state]),
            layout.state_owners[moving],
            kinds[moving],
            layout.scales(extent)[moving],
            typical[moving],
            order=[*web.species, *web.fleets],
        )
        self.own_start = self.state[moving] / self.scale
        """The web's own start. In `start`, amounts that will fill are no longer empty."""
        if web.processes and len(moving):
            self.conserve_totals(self.own_start, np.ones(len(self.axes)))

    def _on_axes(self) -> tuple[Array, tuple[tuple[int, ...], ...]]:
        """Theta with every axis at 1, and the slots of theta that each axis multiplies."""
        theta, slots = self.layout.theta.copy(), []
        for axis in self.axes:
            reached = {path: self.layout.slots(path) for path in axis.ratios}
            for path, ratio in axis.ratios.items():
                theta[reached[path]] = ratio
            slots.append(tuple(np.concatenate([*reached.values()]).tolist()))
        return theta, tuple(slots)

    def _never_changing(
        self, year: TracedYear, thetas: Array, free: list[str], fixed_effort: bool
    ) -> Array:
        """The entries that are constant or set by a series. Only a constant may be on an axis."""
        layout, labels = self.layout, np.array(self.layout.state_labels)
        entering = [name for name, fleet in self.web.fleets.items() if fleet.behaviour]
        given = self.efforts & ~np.isin(self.all_owners, entering)
        forced = np.zeros(len(labels), dtype=bool)
        for effect in layout.drivers.on_state:
            forced[layout.entries_moved_by(effect)] |= isinstance(effect.driver, TimeSeries)
        constant = constant_entries(year, self.state, thetas, given) & ~forced
        constant |= given & (fixed_effort | np.isin(labels, free))
        for path in free:
            started = np.isin(layout.starting_slots, layout.slots(path)) & ~constant
            if (started & (layout.state_kinds != "trait")).any():
                raise InvalidValueError(
                    f'"{path}" is only a starting value, which the web then changes. '
                    "Vary a rate, a price or an effort."
                )
        return constant | forced

    def _check_size(self) -> None:
        count, name = len(self.moving), self.web.name
        if count > MAX_STATES:
            raise LimitError(
                f'web "{name}" has {count:,} moving quantities, but steady states are limited to '
                f"{MAX_STATES:,}. Simulate it instead."
            )
        if self.layout.substeps > 1 and count**2 * self.layout.substeps > MAX_SEASONAL_WORK:
            raise LimitError(
                f'web "{name}" is too large to analyse with seasons, or a quota, stage or series '
                'that divides its continuous year. Give a series hold=True, pass dynamics="ode" to '
                "spread a quota or stage evenly, or remove them."
            )

    @property
    def dynamics(self) -> str:
        """`"ode"` or `"map"`."""
        return "ode" if self.is_ode else "map"

    def full(self, z: Array) -> Array:
        """The engine's whole state, but for what the axes set."""
        x = np.tile(self.state, (len(z), 1))
        x[:, self.moving] = z * self.scale
        return x

    def outputs(self, z: Array, p: Array) -> dict[str, Array]:
        """The engine's outputs by name; NaN where the state is."""
        y = self.output_vectors(z, p)
        return {name: y[:, entries] for name, entries in self.layout.outputs.items()}
