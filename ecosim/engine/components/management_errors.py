"""Errors of observation and of implementation: factors of 1, which drivers multiply."""

import numpy as np

from ecosim.engine.component import Assembly, Component
from ecosim.engine.components.fleets import Fleets
from ecosim.engine.components.stocks import Stocks
from ecosim.engine.parameters import Column
from ecosim.engine.state import State
from ecosim.laws.base import Array
from ecosim.web.patch_paths import without_patch


class ManagementErrors(Component):
    """What policies see of each stock, and how far each fleet departs from what they allow.

    A fleet's factor multiplies its effort, after all limits. A catch quota is multiplied by the
    mean factor of the fleets that fish under it.
    """

    def __init__(self, layout: Assembly) -> None:
        self.stocks, self.fleets = layout[Stocks], layout[Fleets]
        web = layout.web
        driven = {without_patch(web, path) for driver in web.drivers.values() for path in driver.on}

        def factors(names: tuple[str, ...], field: str) -> Column | None:
            used = any(f"{name}.{field}" in driven for name in names)
            return layout.parameters.factors(names, field) if used else None

        self.observation = factors(self.stocks.names, "observation")
        self.implementation = factors(self.fleets.names, "implementation")
        self.in_use = self.implementation is not None

    def limit_effort(self, state: State, effort: Array) -> Array:
        assert self.implementation
        return effort * state.values[self.implementation]

    def open(self, state: State) -> State:
        assert self.implementation
        factor, quotas = state.values[self.implementation], []
        for quota, (rows, *_) in zip(state.quotas, state.quota_covers, strict=True):
            covered = self.fleets.fleet.total(rows) > 0
            quotas.append(quota * np.sum(factor * covered) / max(covered.sum(), 1))
        return state.replace(quotas=tuple(quotas))


def observed(state: State) -> State:
    """The state as policies see it, with each stock multiplied by its error of observation."""
    errors = state.layout[ManagementErrors]
    if errors.observation is None:
        return state
    factor = state.values[errors.observation]
    measured = {"biomass": state.ledger["biomass"] * factor} if "biomass" in state.ledger else {}
    return state.replace(
        numbers=state.numbers * errors.stocks.of_cohort.spread(factor),
        ledger=state.ledger | measured,
    )
