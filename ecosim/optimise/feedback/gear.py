"""What a unit of each fleet's effort catches, and the most effort that a rule may ask of it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecosim.engine import Layout, advance
from ecosim.errors import InvalidValueError
from ecosim.laws.base import TINY, Array, Domain
from ecosim.optimise.options import by_name
from ecosim.web.feedback_rule import Gear, owner_of

PROBE_RATE = 0.2
MOST_INSTANTANEOUS_RATE = 3.0
"""By default, the most effort fishes its most exposed cohort at this F, or else takes all of it."""


class Catches(NamedTuple):
    """Each fleet's fishing rate on each cohort is `rates` × effort ^ (1 / power), near a state."""

    layout: Layout
    numbers: Array
    weight: Array
    rates: Array
    power: Array
    max_effort: Array

    def gear(self, observes: Sequence[str]) -> Gear:
        """The catch per effort in terms of what a rule observes."""
        layout, biomass = self.layout, self.numbers * self.weight
        catchability = np.zeros((len(self.rates), len(observes)))
        for place, path in enumerate(observes):
            name = owner_of(path)
            if path.endswith(".biomass") and name in layout.species:
                mine = layout.of_cohort == layout.stocks.place[name]
                shares = np.maximum(biomass[mine], TINY)
                catchability[:, place] = self.rates[:, mine] @ shares / shares.sum()
            elif path.endswith(".numbers"):
                cohort = layout.stocks.labels.index(name)
                if f"{layout.cohorts[cohort][0]}.biomass" not in observes:
                    catchability[:, place] = self.rates[:, cohort] * self.weight[cohort]
        for fleet in np.flatnonzero(self.rates.any(axis=1) & ~catchability.any(axis=1)):
            raise InvalidValueError(
                f'the rule must observe a stock that "{layout.fleets[fleet]}" catches. '
                "Add one to observe=."
            )
        return Gear(catchability, self.power, self.max_effort)


def checked_max_effort(given: Any) -> Any:
    """The option as None, one number or a dict by fleet."""
    given = dict(given.items()) if isinstance(given, Mapping | pd.Series) else given
    for limit in given.values() if isinstance(given, dict) else [given]:
        if given is not None and not (np.isscalar(limit) and limit == np.inf):
            Domain(at_least=0).check(limit, "max_effort")
    return given


def catches_per_effort(layout: Layout, x: Array, instrument: str, max_effort: Any) -> Catches:
    """Measure each fleet's gear by fishing for a year from a typical state."""
    fleets, inputs = layout.fleets, layout.inputs(1)[0]

    def rates_at(fleet: int, effort: float) -> Array:
        state = x.copy()
        state[layout.states["capacity"]] = effort * (np.arange(len(fleets)) == fleet)
        state[layout.states["capital"]] = effort
        return advance(layout, state, inputs)[1][layout.outputs["fishing_pressure"]]

    rates = np.zeros((len(fleets), len(layout.cohorts)))
    power, most = np.ones(len(fleets)), np.zeros(len(fleets))
    ceiling = MOST_INSTANTANEOUS_RATE if layout.timing.instantaneous else 1.0
    if instrument == "quota":  # effort that falls short must not save a stock from its quota
        ceiling = max(ceiling, 2.0)
    for fleet, name in enumerate(fleets):
        effort = layout.web.fleets[name].effort or 1.0
        for _ in range(2):  # the second pass is near the rates that matter
            once, less = rates_at(fleet, effort), rates_at(fleet, effort / 2).max(initial=0)
            if not 0 < less < once.max():
                break
            power[fleet] = round(1 / max(np.log2(once.max() / less), 0.05), 6)
            rates[fleet] = once / effort ** (1 / power[fleet])
            effort = (PROBE_RATE / rates[fleet].max()) ** power[fleet]
            most[fleet] = (ceiling / rates[fleet].max()) ** power[fleet]
    given = by_name(max_effort, fleets, np.inf, "fleet", "max_effort")
    y = advance(layout, x, inputs)[1]
    numbers, weight = (y[layout.outputs[name]] for name in ("numbers", "weight"))
    return Catches(layout, numbers, weight, rates, power, np.where(np.isinf(given), most, given))
