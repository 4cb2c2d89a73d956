"""Collapse thresholds: the probability that the fishery still exists, and the cost of its end."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from ecosim.engine.arrays import stacked
from ecosim.engine.component import Assembly, Axis, Block, Component, Output
from ecosim.engine.components.processes import Processes
from ecosim.engine.state import State
from ecosim.laws.base import TINY, Array
from ecosim.web import Collapse, FoodWeb


def above(biomass: Any, limit: Any, width: Any) -> Any:
    """1 above the limit and 0 at or below it; with a width, a logistic curve in log biomass."""
    distance = np.log(np.maximum(biomass, TINY) / np.maximum(limit, 2 * TINY))
    blurred = 0.5 + 0.5 * np.tanh(distance / np.maximum(2 * width, TINY))
    return np.where(width > 0, blurred, 1.0 * (biomass > limit))


class Collapses(Component):
    """The block `survived` holds, for each threshold, the probability of no collapse so far."""

    value_terms = ("collapse_value",)
    opens_each_season = False  # a dip within the year is no collapse

    def __init__(self, layout: Assembly) -> None:
        declared = layout.web._of_kind(Collapse)
        self.names = names = sorted(declared)
        self.in_use = bool(names)
        self._stacks = [layout[Processes].stacks[name] for name in names]
        self.blocks = [Block("survived", [f"{name}.survival" for name in names], names, "level")]
        axis = Axis.of("collapse", names, declared)
        self.outputs = {
            "survival": Output(axis, opening=True, listed=self.in_use),
            "collapse_value": Output(axis, listed=self.in_use),
        }

    def this_year(self, state: State) -> tuple[Array, Array]:
        """The probability that each threshold has not been crossed, and the penalty that is due."""
        survival, penalties = list(state.survived), []
        for place, stack in enumerate(self._stacks):
            collapse, before = state.values[stack.single], math.prod(survival)
            for name in collapse.species or state.layout.species:
                safe = above(state.biomass_of(name), collapse.below, collapse.width)
                survival[place] = survival[place] * safe
            penalties.append(collapse.penalty * (before - math.prod(survival)))
        return stacked(survival), stacked(penalties)

    def start(self, state: State) -> State:
        return state.replace(survived=np.ones(len(self.names)))

    def limit_effort(self, state: State, effort: Array) -> Array:
        opened = state.opening or state.in_season
        survival = state.survived if opened else self.this_year(state)[0]
        return effort * (math.prod(survival) > 0)

    def open(self, state: State) -> State:
        survival, penalties = self.this_year(state)
        entries = {"survival": survival, "collapse_value": 0.0 - penalties}
        return state.replace(survived=survival, ledger=state.ledger | entries)

    def close(self, state: State) -> State:
        ledger = dict(state.ledger)
        weight = math.prod(state.survived)
        for name in (ledger.keys() & state.layout.value_terms) - {*self.value_terms}:
            ledger[name] = np.where(weight > 0, weight * ledger[name], 0.0)
        return state.replace(ledger=ledger)

    @classmethod
    def in_long_run(cls, web: FoodWeb) -> FoodWeb:
        """The thresholds go, as every state of a fishery that has ended is steady."""
        names = web._of_kind(Collapse)
        if not names:
            return web
        stationary = web._undriven(
            {f"{n}.{field.name}" for n in names for field in fields(Collapse)}
        )
        for name in names:
            del stationary._members[name]
        return stationary
