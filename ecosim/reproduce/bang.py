"""Bang & Steinshamn (2022): when it stops paying to spare young predators."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from ecosim.analysis.batch import sweep
from ecosim.catalog import cod_capelin
from ecosim.catalog.cod_capelin import DISCOUNT, SCENARIOS
from ecosim.errors import ConvergenceError
from ecosim.model import Run, simulate
from ecosim.optimise import SoleOwner
from ecosim.reproduce.study import UNEXPLAINED, Finding, Study, listed, printed

OWNER = SoleOwner(years=100, discount=DISCOUNT, effort="constant", starts=1)
GRID = {
    "scenario": list(SCENARIOS),
    "predation": [step / 2 for step in range(9)],
    "conversion": [step / 10 for step in range(8)],
}
PAIRS = {"1 and 2": (1, 2), "3 and 4": (3, 4), "5 and 6": (5, 6), "7 and 8": (7, 8)}
"""Scenarios that differ only in selectivity. The first of each pair spares young cod."""


SELECTIVITIES = ("spare the young", "take them early")


def _switch(advantage: pd.Series) -> float:
    """The predation at which an advantage is gone, interpolated, or infinity if it lasts."""
    lost = np.flatnonzero(advantage <= 0)
    if not lost.size:
        return np.inf
    around = advantage.iloc[max(lost[0] - 1, 0) : lost[0] + 1]
    return float(np.interp(0, -around, around.index))


def _at(levels: pd.Series) -> str:
    return "; ".join(f"{level:.3f}" if np.isfinite(level) else "over 4" for level in levels)


CORRECTED_NPV = {
    (1, 0, 0): 404_705_500,
    (1, 1, 0.5): 385_545_800,
    (1, 3, 0): 347_423_700,
    (2, 0, 0): 396_489_000,
    (2, 3, 0): 349_675_900,
    (8, 1, 0.7): 440_886_300,
}
"""By scenario, predation and conversion, with the two rows of the paper's Table 9 swapped back."""


def _trend(result: str, values: pd.Series, direction: str, why: str = UNEXPLAINED) -> Finding:
    steps = np.diff(values.unstack("predation")) * (1 if direction == "rises" else -1)
    return Finding(
        f"{result} as predation grows, scenarios 1 and 2",
        direction,
        f"in {(steps > 0).sum()} of {steps.size} steps",
        (steps > 0).all(),
        why,
    )


class Bang(Study):
    citation = (
        "Bang & Steinshamn (2022). Spare the young fish? Maybe not. An age-structured "
        "predator-prey analysis. SNF Working Paper 07/22."
    )
    model = "cod_capelin"

    @cached_property
    def optima(self) -> pd.DataFrame:
        """The 576 optimisations."""
        table = sweep(cod_capelin, GRID, optimiser=OWNER, workers=1).set_index(list(GRID))
        if failed := list(table.index[table["converged"].ne(True)]):
            raise ConvergenceError(f"no optimum for (scenario, predation, conversion) {failed}.")
        return table.drop(columns=["case", "error"])

    @cached_property
    def advantage(self) -> dict[str, pd.DataFrame]:
        """What sparing young cod adds to the NPV, in percent: predation by conversion."""
        npv = self.optima["value"]
        return {
            pair: (100 * (npv[spare] / npv[take] - 1)).unstack("conversion")
            for pair, (spare, take) in PAIRS.items()
        }

    @cached_property
    def switches(self) -> pd.DataFrame:
        """The predation at which taking young cod starts to win: conversion by pair."""
        return pd.DataFrame({pair: table.apply(_switch) for pair, table in self.advantage.items()})

    def _replay(self, scenario: int, predation: float, conversion: float) -> Run:
        web, best = (
            cod_capelin(scenario, predation, conversion),
            self.optima.loc[scenario, predation, conversion],
        )
        efforts = {fleet: best[f"mean_effort.{fleet}"] for fleet in web.fleets}
        return simulate(web.with_effort(efforts), OWNER.years)

    @cached_property
    def spawners(self) -> pd.Series:
        """The last SSB of cod in scenarios 1 and 2, at the least and the most conversion."""
        cases = pd.MultiIndex.from_product([(1, 2), GRID["predation"], (0, 0.7)], names=list(GRID))
        return pd.Series([self._replay(*case).ssb["cod"].iloc[-1] for case in cases], cases)

    @cached_property
    def ages(self) -> pd.DataFrame:
        """Figure 4: the last year's numbers and catch, at predation 3 with no conversion."""
        tables = {}
        for scenario in PAIRS["1 and 2"]:
            run = self._replay(scenario, predation=3, conversion=0)
            last = run.catch_at_age.index[-1]
            tables[scenario] = pd.DataFrame(
                {"numbers": run.numbers.loc[last], "caught": run.catch_at_age.loc[last]}
            )
        return pd.concat(tables, names=["scenario", "species", "age"])

    def findings(self) -> Iterator[Finding]:
        yield from self._selectivity()
        yield from self._responses()
        yield from self._ages()

    def _selectivity(self) -> Iterator[Finding]:
        start = pd.Series([table.loc[0].min() for table in self.advantage.values()])
        yield Finding(
            "Gain from sparing young cod without predation, in each pair of scenarios",
            "positive",
            listed(start / 100, ".1%"),
            (start > 0).all(),
        )
        gain, switches = self.advantage["1 and 2"][0], self.switches
        yield Finding(
            "That gain as predation grows, scenarios 1 and 2, no conversion",
            "shrinks, then is a loss",
            f"a loss past predation {_at(switches.loc[[0], '1 and 2'])}",
            gain.is_monotonic_decreasing and gain.iloc[0] > 0 > gain.iloc[-1],
        )
        for pair in ("1 and 2", "3 and 4", "7 and 8"):
            levels = switches[pair]
            yield Finding(
                f"The switch in {pair}, at conversion 0, 0.3 and 0.7",
                "conversion delays it",
                _at(levels[[0, 0.3, 0.7]]),
                levels.is_monotonic_increasing and levels.iloc[-1] > levels.iloc[0],
            )
        for pair, other in (("3 and 4", "1 and 2"), ("7 and 8", "3 and 4")):
            yield Finding(
                f"The switch in {pair}, and in {other}, with no conversion",
                "sooner",
                _at(switches.loc[0, [pair, other]]),
                (switches[pair] < switches[other]).all(),
            )
        least = self.advantage["5 and 6"].min(axis=None)
        yield Finding(
            "The switch in 5 and 6",
            "dearer cod counteracts it",
            f"sparing gains at least {least:.1f}%",
            least > 0,
        )

    def corrected(self) -> Iterator[Finding]:
        for case, npv in CORRECTED_NPV.items():
            result = "NPV in scenario {}, at predation {} and conversion {}".format(*case)
            yield printed(result, str(npv), [self.optima.loc[case, "value"]], within=100)

    def _responses(self) -> Iterator[Finding]:
        npv = self.optima["value"].unstack("conversion")
        idle = npv.xs(0, level="predation")
        change = (idle.max(axis=1) / idle.min(axis=1) - 1).max()
        yield Finding(
            "Effect of conversion on NPV, without predation",
            "none",
            f"at most {change:.4%}",
            change < 1e-8,
        )
        rises = npv.drop(0, level="predation").diff(axis=1).iloc[:, 1:] > 0
        yield Finding(
            "The same, with predation",
            "raises it",
            f"in {rises.sum(axis=None)} of {rises.size} steps",
            rises.all(axis=None),
        )
        optima = self.optima.loc[[1, 2]]
        yield _trend("NPV", optima["value"], "falls")
        yield _trend("Cod effort", optima["mean_effort.cod_fleet"], "rises")
        yield _trend(
            "Cod SSB",
            self.spawners,
            "falls",
            "In scenario 1 at conversion 0.7, the weight that cod gain from more capelin comes to "
            "exceed what the added fishing takes.",
        )
        yield _trend(
            "Cod catch",
            optima["mean_catch.cod"],
            "rises",
            "In scenario 2 with no conversion, the best effort passes that of the largest mean "
            "catch, which then dips by under 0.2%.",
        )
        yield _trend("Capelin catch", optima["mean_catch.capelin"], "falls")

    def _ages(self) -> Iterator[Finding]:
        numbers = self.ages["numbers"].unstack("scenario")
        for species, published in (("cod", "fewer, younger"), ("capelin", "more, older")):
            at_age = numbers.loc[species]
            total = at_age.sum()
            age = at_age.mul(at_age.index, axis=0).sum() / total
            sign = 1 if species == "capelin" else -1
            yield Finding(
                f"Figure 4: {species} if young cod are taken",
                published,
                f"numbers {total[2] / total[1] - 1:+.1%}, mean age {age[2] - age[1]:+.2f}",
                sign * (total[2] - total[1]) > 0 and sign * (age[2] - age[1]) > 0,
            )

    def tables(self) -> dict[str, pd.DataFrame]:
        gain = pd.concat(
            {p: table.stack() for p, table in self.advantage.items()}, names=["scenarios"]
        )
        winner = np.where(gain > 0, *SELECTIVITIES)
        return {
            "optimisations": self.optima,
            "selectivity_map": pd.DataFrame({"gain_from_sparing_percent": gain, "winner": winner}),
            "switches": self.switches.replace(np.inf, np.nan),
            "ages": self.ages,
        }
