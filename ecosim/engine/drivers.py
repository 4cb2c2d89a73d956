"""What comes from outside: each year's inputs, and how they move the state and the parameters.

A year's inputs are its number, then a value from each series, then a standard normal from each
random stream. The state's signals hold each noise's current z, then each rule's past biomass.
"""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ecosim.engine.arrays import Index
from ecosim.engine.parameters import Column, Parameters, Values
from ecosim.engine.rules import Rule
from ecosim.laws import EffortPath
from ecosim.laws.base import Array, domains
from ecosim.web import FoodWeb, HarvestControlRule, Noise, Shock, TimeSeries

BLOCK = 64
"""Replicates that share a generator. Changing it changes every seeded result."""


def normals(seed: int, stream: str, years: int, replicates: Array) -> Array:
    """Standard normals, years by replicates. Each depends on its own year and replicate alone."""
    name = np.frombuffer(hashlib.sha256(stream.encode()).digest()[:16], "<u4").tolist()
    drawn = np.empty((years, len(replicates)))
    for block in np.unique(replicates // BLOCK).tolist():
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*name, block)))
        mine = replicates // BLOCK == block
        drawn[:, mine] = generator.standard_normal((years, BLOCK))[:, replicates[mine] % BLOCK]
    return drawn


class Effect(NamedTuple):
    """A driver's hold on one path."""

    driver: Any
    target: Index
    """The entries that it moves, in the state vector or in theta."""
    source: int
    """Its series or, for noise, its signal."""
    on_state: bool


class Drivers:
    """A web's noise, time series, shocks and effort paths, and what its control rules see."""

    def __init__(self, web: FoodWeb, quotas: Sequence[Rule], theta: Parameters) -> None:
        paths = [
            TimeSeries("effort path", f"{name}.effort", fleet.behaviour.efforts)
            for name, fleet in sorted(web.fleets.items())
            if isinstance(fleet.behaviour, EffortPath)
        ]
        given = [driver for _, driver in sorted(web.drivers.items())]
        # Series set values, so they go before the drivers that multiply them.
        self.series: list[Any] = [*paths]
        self.series += [d for kind in (TimeSeries, Shock) for d in given if isinstance(d, kind)]
        self.noises = [d for d in given if isinstance(d, Noise)]
        self._numbers: dict[tuple[str, str], Column] = {
            (driver.name, field): theta.column([driver], [driver.name], field)
            for driver in given
            for field in domains(type(driver))
        }
        self.streams = [f"{noise.name}: {path}" for noise in self.noises for path in noise.on]
        self.signals = list(self.streams)
        self._noise_count = len(self.streams)
        self.random = bool(self.noises)
        self._observers: dict[Rule, tuple[int, slice]] = {}
        for rule in quotas:
            if isinstance(policy := rule.policy, HarvestControlRule):
                past = slice(len(self.signals), len(self.signals) + policy.delay)
                self._observers[rule] = (len(self.streams), past)
                # Named by the stock, so that rival rules are judged on the same errors.
                self.streams.append(f"survey of {policy.species}")
                self.signals += [f"{policy.name}.biomass[-{i + 1}]" for i in range(policy.delay)]
                self.random |= policy.error > 0
        self._first_normal = 1 + len(self.series)
        self.input_size = self._first_normal + len(self.streams)
        self.on_state: list[Effect] = []
        self.on_theta: list[Effect] = []

    def aim(self, locate: Callable[[str, bool], tuple[Index, Index]]) -> None:
        """Find each driver's entries, given a function from a path to those in x and in theta."""
        aims = [(d, path, place) for place, d in enumerate(self.series) for path in d.on]
        noisy = [(noise, path) for noise in self.noises for path in noise.on]
        for driver, path, source in aims + [(*pair, i) for i, pair in enumerate(noisy)]:
            in_x, in_theta = locate(path, not isinstance(driver, TimeSeries))
            if len(in_x):
                self.on_state.append(Effect(driver, in_x, source, on_state=True))
            if len(in_theta):
                self.on_theta.append(Effect(driver, in_theta, source, on_state=False))

    def inputs(self, years: int, seed: int | None, replicates: Array) -> Array:
        """Years by inputs by replicates."""
        table = np.zeros((years, self.input_size, len(replicates)))
        year = np.arange(years)
        table[:, 0] = year[:, None]
        for place, driver in enumerate(self.series, 1):
            if isinstance(driver, Shock):
                values = (driver.year <= year) & (year < driver.year + driver.duration)
            else:
                values = np.take(driver.values, year, mode="clip")
            table[:, place] = values[:, None]
        if seed is not None:
            for place, stream in enumerate(self.streams, self._first_normal):
                table[:, place] = normals(seed, stream, years, replicates)
        return table

    def draw(self, values: Values, signals: Array, inputs: Array) -> Array:
        """The signals with each noise moved on to this year."""
        moved, start = [], 0
        for noise in self.noises:
            count = len(noise.on)
            fresh = inputs[self._first_normal + start : self._first_normal + start + count]
            correlation = values[self._numbers[noise.name, "correlation"]]
            own = np.sqrt(1 - correlation)
            shared = np.sqrt(1 + (count - 1) * correlation) - own
            fresh = own * fresh + shared * np.sum(fresh) / count
            kept = values[self._numbers[noise.name, "autocorrelation"]] * (inputs[0] > 0)
            moved.append(kept * signals[start : start + count] + np.sqrt(1 - kept * kept) * fresh)
            start += count
        return np.concatenate([*moved, signals[start:]])

    def apply(
        self, effects: list[Effect], vector: Array, values: Values, signals: Array, inputs: Array
    ) -> Array:
        """The state vector, or theta, under this year's drivers."""
        for driver, target, source, on_state in effects:
            old = target.spread(vector)
            if isinstance(driver, Noise):
                sigma = values[self._numbers[driver.name, "sigma"]]
                if on_state:
                    sigma = sigma * (inputs[0] > 0)
                new = old * np.exp(sigma * signals[source] - sigma * sigma / 2)
            elif isinstance(driver, Shock):
                factor = values[self._numbers[driver.name, "factor"]]
                new = old * np.where(inputs[1 + source] > 0, factor, 1.0)
            else:
                new = inputs[1 + source] + np.zeros(len(target))
            vector = target.put(vector, new)
        return vector

    def observed(
        self, rule: Rule, values: Values, biomass: Array, signals: Array, inputs: Array
    ) -> Any:
        """The total biomass of a rule's species, as the rule sees it."""
        seen = np.sum(biomass * rule.species)
        if rule not in self._observers:
            return seen
        stream, past = self._observers[rule]
        if past.stop > past.start:
            seen = signals[past.stop - 1]
        error = rule.number(values, "error")
        return seen * np.exp(error * inputs[self._first_normal + stream] - error * error / 2)

    def remember(self, signals: Array | None, biomass: Array) -> Array:
        """The signals with this year's biomass added; with no signals, those of year 0."""
        parts = [np.zeros(self._noise_count) if signals is None else signals[: self._noise_count]]
        for rule, (_, past) in self._observers.items():
            if delay := past.stop - past.start:
                now = np.sum(biomass * rule.species) + np.zeros(delay)
                parts += (
                    [now] if signals is None else [now[:1], signals[past.start : past.stop - 1]]
                )
        return np.concatenate(parts)
