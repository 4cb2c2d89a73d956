"""Drivers: how series, shocks, noise and the state move the parameters and the stocks.

Each driver has an `Effect` on each of its paths: on entries of the state vector x, as a year
arrives, or on entries of theta, for that year. Series set values, so they go first.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ecosim.engine.arrays import Index
from ecosim.engine.component import Assembly, Block, Component, Plan
from ecosim.engine.components.fleets import Fleets
from ecosim.engine.components.stocks import Stocks
from ecosim.engine.parameters import Entries
from ecosim.engine.stacks import Stack
from ecosim.engine.state import Ledger, State
from ecosim.errors import warn
from ecosim.laws import EffortPath
from ecosim.laws.base import TINY, Array, Domain
from ecosim.web import Follow, FoodWeb, Noise, Shock, TimeSeries, Uncertainty
from ecosim.web.calendar import starting_year, with_first_year
from ecosim.web.checks import is_starting_value
from ecosim.web.description import numbers_by_path
from ecosim.web.drivers import adds

STARTED = "after the first year"
"""The input that is 0 in a run's first year, whose stocks noise leaves alone, and then 1."""


class Effect(NamedTuple):
    """A driver's action on one path."""

    driver: Any
    target: Index
    """The entries that it moves, in x or in theta."""
    path: str
    domain: Domain
    on_state: bool


def _value_in(first: int, values: Array, years: Array) -> Array:
    return np.take(values, years - first, mode="clip")


def _during(first: int, end: float, years: Array) -> Array:
    return (first <= years) & (years < end)


def _bounded(values: Array, domain: Domain) -> Array:
    least = max(domain.at_least, domain.above + TINY)
    values = values if least == -np.inf else np.where(values < least, least, values)
    return (
        values
        if domain.at_most == np.inf
        else np.where(values > domain.at_most, domain.at_most, values)
    )


class Drivers(Component):
    """A web's drivers, and its fleets' effort paths, which are series too."""

    working = {"held": None, "before_follow": None}  # noqa: RUF012
    """Which entries of x a series holds through the year, and the values before any `Follow`."""

    def __init__(self, layout: Assembly) -> None:
        web, self.stocks, self.fleets = layout.web, layout[Stocks], layout[Fleets]
        given = [driver for _, driver in sorted(web.drivers.items())]
        paths = [
            TimeSeries(
                f"the path of {name}", f"{name}.effort", path.efforts, first_year=path.first_year
            )
            for name, fleet in zip(self.fleets.names, self.fleets.fleets, strict=True)
            if isinstance(path := fleet.behaviour, EffortPath)
        ]
        kinds = (TimeSeries, Uncertainty, Shock, Noise, Follow)
        self.all = [*paths, *(d for kind in kinds for d in given if isinstance(d, kind))]
        self._stacks = {
            d.name: Stack(layout.parameters, [d], [d.name], Entries.single(1)) for d in given
        }
        self._noises = [driver for driver in given if isinstance(driver, Noise)]
        self.streams = [f"{noise.name}: {path}" for noise in self._noises for path in noise.on]
        owners = [noise.name for noise in self._noises for _ in noise.on]
        self.blocks = [Block("noise", self.streams, owners, "level")]
        self._remembered = np.array([stream in web.history.state for stream in self.streams], float)
        self._uncertain = [driver for driver in given if isinstance(driver, Uncertainty)]
        self.drawn_once = [f"{d.name}: {path}" for d in self._uncertain for path in d.on]
        """The streams that keep one value through a run."""
        self.streams = [*self.streams, *self.drawn_once]
        self.in_use, self.random = bool(self.all), bool(self.streams)
        self.series = self._series(web)
        self.changes_theta = bool(given)
        """Whether the parameters may differ from year to year."""
        self.on_state: list[Effect] = []
        self.on_theta: list[Effect] = []
        self._following: list[Effect] = []

    def _series(self, web: FoodWeb) -> dict[str, Callable[[Array], Array]]:
        first = web.first_year or 0
        series: dict[str, Callable[[Array], Array]] = {}
        if self.streams:
            series[STARTED] = partial(_during, first + 1, np.inf)
        for driver in self.all:
            if isinstance(driver, Shock):
                series[f"{driver.name}->on"] = partial(
                    _during, driver.year, driver.year + driver.duration
                )
            elif isinstance(driver, TimeSeries):
                start = starting_year(web, driver)
                series[f"{driver.name}->value"] = partial(_value_in, start, np.array(driver.values))
                if start > first:
                    series[f"{driver.name}->on"] = partial(_during, start, np.inf)
        return series

    def connect(self, layout: Any) -> None:
        bounded = any(isinstance(d, Follow) or getattr(d, "additive", False) for d in self.all)
        numbers = numbers_by_path(layout.web) if bounded or self._uncertain else {}
        for driver in self.all:
            for path in driver.on:
                domain = numbers[path][0].domain if path in numbers else Domain()
                in_x, in_theta = self._locate(layout, driver, path)
                if len(in_x):
                    self.on_state.append(Effect(driver, in_x, path, domain, True))
                if len(in_theta):
                    effects = self._following if isinstance(driver, Follow) else self.on_theta
                    effects.append(Effect(driver, in_theta, path, domain, False))
        self._loadings = {d.name: self._loadings_of(d, layout) for d in self._uncertain}
        self._held = [effect for effect in self.on_state if getattr(effect.driver, "hold", False)]
        for effect in self.on_state:
            owner = layout.state_owners[effect.target.of[0]]
            changes = owner in layout.species or (
                owner in layout.variables and layout.web.processes
            )
            if isinstance(effect.driver, TimeSeries) and changes and not effect.driver.hold:
                self.yearly = True
                if layout.timing.continuous and owner in layout.species:
                    warn(
                        f'{effect.driver._culprit()} sets "{effect.path}" only as each year opens, '
                        "and it moves freely through the year. Give hold=True to keep it there."
                    )

    def _lasting_paths(self, driver: Uncertainty) -> list[str]:
        """The paths that are parameters in every year, and not just starting values."""
        return [effect.path for effect in self.on_theta if effect.driver is driver]

    def _loadings_of(self, driver: Uncertainty, layout: Any) -> dict[str, tuple[Array, Array]]:
        """For each path, some of the inputs and the weights that combine them into its error."""
        # Starting values go last, so that a continued run, which drops them, keeps its other draws.
        paths = list(dict.fromkeys([*self._lasting_paths(driver), *driver.on]))
        places = np.array([layout.stream_places[f"{driver.name}: {path}"] for path in paths])
        rows = zip(paths, driver._cholesky(paths), strict=True)
        return {path: (places[row != 0], row[row != 0]) for path, row in rows}

    def _locate(self, layout: Any, driver: Any, path: str) -> tuple[Index, Index]:
        """The entries of x, and of theta, that a path stands for once a run is under way."""
        name, _, field = path.rpartition(".")
        stocks, place = self.stocks, self.stocks.place.get(name)
        if place is not None and field in ("biomass", "numbers", "recruitment"):
            count = 1 if field == "recruitment" else stocks.counts[place]
            first = layout.states["numbers"].start + stocks.first[place]
            in_x, in_theta = first + np.arange(count), np.zeros(0)
        elif field.startswith("spawners["):
            in_x, in_theta = np.array([layout.state_labels.index(path)]), np.zeros(0)
        else:
            one_year_only = path in self.fleets.varied and not isinstance(driver, TimeSeries)
            slots = layout.slots(f"{path} factor" if one_year_only else path)
            in_x = np.flatnonzero(np.isin(layout.starting_slots, slots))
            in_theta = np.setdiff1d(slots, layout.starting_slots)
        return Index(in_x, layout.state_size), Index(in_theta, len(layout.theta))

    def _drawn(self, state: State) -> Array:
        """This year's AR(1) standard normal for each stream. The block holds last year's."""
        drawn, start = [], 0
        for noise in self._noises:
            count, numbers = len(noise.on), state.values[self._stacks[noise.name].single]
            mine = slice(start, start + count)
            fresh = state.inputs[[state.layout.stream_places[name] for name in self.streams[mine]]]
            own = np.sqrt(1 - numbers.correlation)
            shared = np.sqrt(1 + (count - 1) * numbers.correlation) - own
            fresh = own * fresh + shared * np.sum(fresh) / count
            kept = numbers.autocorrelation * np.maximum(
                state.input(STARTED), self._remembered[mine]
            )
            drawn.append(kept * state.noise[mine] + np.sqrt(1 - kept * kept) * fresh)
            start += count
        return np.concatenate(drawn)

    def apply(self, effects: list[Effect], vector: Array, state: State) -> Array:
        """x, or theta, under this year's drivers."""
        drawn = self._drawn(state) if any(isinstance(e.driver, Noise) for e in effects) else None
        for effect in effects:
            new = self._moved(effect, effect.target.spread(vector), state, drawn)
            vector = effect.target.put(vector, new)
        return vector

    def _moved(self, effect: Effect, old: Array, state: State, drawn: Any) -> Array:
        driver, values = effect.driver, state.values
        if isinstance(driver, TimeSeries):
            new = state.input(f"{driver.name}->value") + np.zeros(len(old))
            return np.where(self._begun(driver, state), new, old)
        if isinstance(driver, Uncertainty):
            places, weights = self._loadings[driver.name][effect.path]
            error = np.sum(state.inputs[places] * weights) if len(places) else 0.0
            error = error * (1 - state.input(STARTED)) if effect.on_state else error
            new = old + error if adds(driver, effect.path) else old * np.exp(error)
            return _bounded(new, effect.domain)
        stack = self._stacks[driver.name]
        if isinstance(driver, Shock):
            return old * np.where(self._begun(driver, state), values[stack.single].factor, 1.0)
        if isinstance(driver, Follow):
            level = self._level(driver.source, state) + np.zeros(1)
            return _bounded(
                old * stack.fields["law"].call(values, "factor", [level]), effect.domain
            )
        sigma, z = (
            values[stack.single].sigma,
            drawn[self.streams.index(f"{driver.name}: {effect.path}")],
        )
        if effect.on_state:
            sigma = sigma * state.input(STARTED)
        if driver.distribution == "uniform":
            from scipy.special import erf

            z = erf(z * np.sqrt(0.5))
        if driver.additive:
            return _bounded(old + sigma * z, effect.domain)
        if driver.distribution != "lognormal":
            return old * np.maximum(1 + sigma * z, 0.0)
        return old * np.exp(sigma * z - sigma * sigma / 2 if driver.bias_correction else sigma * z)

    def _begun(self, driver: Any, state: State) -> Any:
        name = f"{driver.name}->on"
        return state.input(name) > 0 if name in self.series else True

    def _level(self, source: str, state: State) -> Any:
        if source in self.stocks.place:
            return state.biomass_of(source)
        return state.effort_of(source) if source in self.fleets.place else state.value_of(source)

    def before_shocks(self, state: State) -> Array:
        """The vector from which a web that starts in this year arrives at this state."""
        x = state.vector()
        shocks = [effect for effect in self.on_state if isinstance(effect.driver, Shock)]
        factors = self.apply(shocks, np.ones(len(x)), state)
        return x / np.where(factors > 0, factors, 1)

    def arrive(self, state: State) -> State:
        if not self.on_state:
            return state
        return state.with_vector(self.apply(self.on_state, state.vector(), state))

    def derive(self, state: State) -> State:
        if self._held:
            held = np.zeros(state.layout.local.state_size)
            for effect in self._held:
                held = effect.target.put(held, self._begun(effect.driver, state) + np.zeros(1))
            state = state.replace(held=held > 0)
        if self.on_theta:
            values = state.values.with_theta(self.apply(self.on_theta, state.values.theta, state))
            state = self.stocks.derive(state.replace(values=values))
        return self.at_instant(state.replace(before_follow=state.values), {})

    def at_instant(self, state: State, so_far: Ledger) -> State:
        if not self._following:
            return state
        values = state.before_follow
        theta = self.apply(self._following, values.theta, state.replace(values=values))
        return self.stocks.derive(state.replace(values=values.with_theta(theta)))

    def close(self, state: State) -> State:
        return state.replace(noise=self._drawn(state)) if self._noises else state

    @classmethod
    def in_long_run(cls, web: FoodWeb) -> FoodWeb:
        """Noise, uncertainty and shocks go, and each series becomes its last value.

        One on a fleet's effort fixes it. One on a stock or variable stays, to reset it every year.
        """
        stationary, efforts = web._snapshot(), {}
        last: dict[str, float] = {}
        numbers = numbers_by_path(web) if web.drivers else {}
        for name, fleet in web.fleets.items():
            if isinstance(fleet.behaviour, EffortPath):
                efforts[name] = list(fleet.behaviour.efforts)[-1]
        for name, driver in sorted(web.drivers.items()):
            if not isinstance(driver, Follow):
                del stationary._members[name]
            if not isinstance(driver, TimeSeries):
                continue
            value, on_state = list(driver.values)[-1], []
            for path in driver.on:
                owner, _, field = path.rpartition(".")
                if field == "effort" and owner in web.fleets:
                    efforts[owner] = value
                    continue
                if is_starting_value(web, path):
                    on_state.append(path)
                if not (path in on_state and field == "weight"):  # increments follow from those
                    last |= {number.path: value for number in numbers[path]}
            if on_state:
                stationary._members[name] = replace(
                    driver, on=on_state, values=[value], first_year=None
                )
        stationary = stationary.with_parameters(last) if last else stationary
        return stationary.with_effort(efforts) if efforts else stationary

    @classmethod
    def under_plan(cls, web: FoodWeb, plan: Plan) -> FoodWeb:
        """Nothing sets a control. If noise stays, on a control it is an error of implementation."""
        web = web._undriven(plan.controls, TimeSeries | Shock)
        noisy = [path for driver in web.drivers.values() for path in driver.on]
        return web if plan.noisy else web._undriven(noisy, Noise | Uncertainty)

    def before_restart(self, web: FoodWeb) -> FoodWeb:
        """Each series is tied to the year in which it started, and the stocks are now known."""
        web = web._snapshot()
        for member in (web.fleets | web.drivers).values():
            if (tied := with_first_year(web, member)) is not member:
                web._put(tied)
        for driver in self._uncertain:
            if paths := self._lasting_paths(driver):
                web._put(driver._only(paths))
            else:
                web._members.pop(driver.name, None)
        return web
