"""Skonhoft: what fishing each age on its own gains over fishing all alike."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecosim.analysis.steady import equilibria, yield_curve
from ecosim.catalog import young_and_old
from ecosim.model import Run, simulate
from ecosim.optimise import MEY, MSY
from ecosim.reproduce.study import UNEXPLAINED, Finding, Study, listed, printed, solved
from ecosim.web import FoodWeb

FULL_EFFORT = 100
"""The effort that takes every fish: 1 / q."""


class Row(NamedTuple):
    """A row of the paper's Table 1 or 2, and how its case differs from Table A1."""

    published: str
    selective: bool
    old_weight: float = 3
    old_cost: float = 10
    discount: float = 0.05


COLUMNS = ["f1", "f2", "X1", "X2", "B", "H"]
TABLE_1 = {
    "uniform": Row("0.50, 0.50, 623, 336, 2253, 1127", selective=False),
    "uniform, w2 = 2.3": Row("0.55, 0.55, 604, 278, 1847, 1016", selective=False, old_weight=2.3),
    "selective": Row("0.00, 1.00, 656, 459, 2690, 1378", selective=True),
    "selective, w2 = 2.3": Row("0.16, 1.00, 635, 374, 2129, 1061", selective=True, old_weight=2.3),
}
TABLE_2 = {
    "selective": Row("0.00, 1.00, 656, 459, 2690, 1378", selective=True),
    "selective, c2 = 30": Row("0.84, 0.00, 577, 211, 1786, 973", selective=True, old_cost=30),
    "selective, δ = 0.10": Row("0.00, 1.00, 656, 459, 2690, 1378", selective=True, discount=0.1),
    "uniform": Row("0.48, 0.48, 633, 368, 2369, 1125", selective=False),
    "uniform, c = 30": Row("0.40, 0.40, 660, 478, 2755, 1102", selective=False, old_cost=30),
    "uniform, δ = 0.10": Row("0.50, 0.50, 623, 336, 2253, 1127", selective=False, discount=0.1),
}
TABLE_A2 = {  # X1, X2, B and H for each f
    0.0: "789, 1840, 7099, 0",
    0.1: "759, 1293, 5397, 540",
    0.2: "728, 926, 4236, 847",
    0.3: "695, 668, 3394, 1018",
    0.4: "660, 478, 2555, 1102",
    0.5: "623, 336, 2253, 1127",
    0.6: "584, 227, 1850, 1110",
    0.7: "542, 144, 1517, 1062",
    0.8: "489, 81, 1240, 992",
    0.9: "451, 34, 1003, 902",
    1.0: "400, 0, 800, 800",
}
CORRECTED_TABLE_1 = {"uniform": "0.5042, 1126.96", "uniform, w2 = 2.3": "0.5657, 1016.31"}
CORRECTED_TABLE_2 = {  # from the paper's conditions 16-19
    "selective": "0.0000, 0.4926",
    "selective, c2 = 30": "0.6458, 0.0000",
    "selective, δ = 0.10": "0.0000, 0.5337",
    "uniform": "0.3606, 0.3606",
    "uniform, c = 30": "0.1667, 0.1667",
    "uniform, δ = 0.10": "0.3908, 0.3908",
}
MISPRINTS = {
    0.4: "A misprint: the row's own X1 and X2 give B = 2755, which Table 2 prints for this f.",
    0.8: "A misprint: the row's own B and X2 give X1 = 498.",
}


def _web(row: Row) -> FoodWeb:
    cost = "old.cost" if row.selective else "uniform.cost"
    changes = {cost: row.old_cost, "fish[2].weight": row.old_weight}
    return young_and_old(row.selective).with_parameters(changes)


def _state(run: Run) -> dict[str, float]:
    """The paper's columns, from a run that starts in a steady state."""
    fractions = run.effort.loc[0] / FULL_EFFORT
    return {
        "f1": fractions.iloc[0],
        "f2": fractions.iloc[-1],
        "X1": run.numbers.loc[0, ("fish", 1)],
        "X2": run.numbers.loc[0, ("fish", 2)],
        "B": run.biomass.loc[0, "fish"],
        "H": run.catch.loc[0, "fish"],
        "profit": run.profit.loc[0].sum(),
    }


def _table(runs: dict, index: str) -> pd.DataFrame:
    return pd.DataFrame(map(_state, runs.values()), pd.Index(runs, name=index))


class Skonhoft(Study):
    citation = (
        "Skonhoft. Perfect selectivity vs. biomass harvesting in an age-structured fishery "
        "population model. What is the gain?"
    )
    model = "young_and_old"

    @cached_property
    def table_a2(self) -> pd.DataFrame:
        web = young_and_old(selective=False)
        points = {f: equilibria(web.with_effort({"uniform": f * FULL_EFFORT}))[0] for f in TABLE_A2}
        runs = {f: simulate(point.web, years=1) for f, point in points.items()}
        return _table(runs, "f")[COLUMNS[2:]]

    @cached_property
    def table_1(self) -> pd.DataFrame:
        runs = {name: solved(MSY(), _web(row)).run for name, row in TABLE_1.items()}
        return _table(runs, "case")[COLUMNS]

    @cached_property
    def table_2(self) -> pd.DataFrame:
        runs = {name: solved(MEY(row.discount), _web(row)).run for name, row in TABLE_2.items()}
        return _table(runs, "case")

    @cached_property
    def curves(self) -> dict[str, pd.DataFrame]:
        """Sustainable yield. The selective curve fishes the old up to f = 1, and then the young."""
        efforts = np.linspace(0, FULL_EFFORT, 101)

        def curve(web: FoodWeb, fleet: str) -> pd.DataFrame:
            table = yield_curve(web, fleet, effort=efforts).table
            return table[[*(f"effort.{name}" for name in web.fleets), "biomass", "yield"]]

        old = curve(young_and_old().with_effort({"young": 0}), "old")
        young = curve(young_and_old().with_effort({"old": FULL_EFFORT}), "young")
        return {
            "uniform": curve(young_and_old(selective=False), "uniform"),
            "selective": pd.concat([old, young.iloc[1:]], ignore_index=True),
        }

    def findings(self) -> Iterator[Finding]:
        for f, published in TABLE_A2.items():
            result, why = f"Table A2, f = {f}: X1, X2, B, H", MISPRINTS.get(f, UNEXPLAINED)
            yield printed(result, published, self.table_a2.loc[f], why=why)
        yield from self._msy()
        yield from self._mey()
        yield from self._lessons()

    def corrected(self) -> Iterator[Finding]:
        table = self.table_a2
        yield printed("Table A2: B at f = 0.4", "2755", [table.loc[0.4, "B"]])
        yield printed("Table A2: X1 at f = 0.8", "498", [table.loc[0.8, "X1"]])
        for name, values in CORRECTED_TABLE_1.items():
            yield printed(f"Table 1, {name}: f, MSY", values, self.table_1.loc[name, ["f1", "H"]])
        for name, values in CORRECTED_TABLE_2.items():
            yield printed(f"Table 2, {name}: f1, f2", values, self.table_2.loc[name, ["f1", "f2"]])

    def _msy(self) -> Iterator[Finding]:
        coarse = (
            "The printed f is a rounder number near the flat peak, and the stocks are those at it."
        )
        for name, row in TABLE_1.items():
            *state, msy = self.table_1.loc[name]
            published, _, published_msy = row.published.rpartition(", ")
            yield printed(f"Table 1, {name}: MSY", published_msy, [msy])
            why = UNEXPLAINED if row.selective else coarse
            yield printed(f"Table 1, {name}: f1, f2, X1, X2, B", published, state, why=why)
        msy = self.table_1["H"]
        gains = [100 * (msy[f"selective{w}"] / msy[f"uniform{w}"] - 1) for w in ("", ", w2 = 2.3")]
        yield printed("Gain in MSY from selectivity (%), for w2 = 3 and 2.3", "23, 5", gains)

        uniform, selective = (curve.sort_values("biomass") for curve in self.curves.values())
        inner = uniform.iloc[1:-1]
        gain = (
            np.interp(inner["biomass"], selective["biomass"], selective["yield"]) - inner["yield"]
        )
        yield Finding(
            "Selective yield less uniform, at the same biomass",
            "positive between the ends",
            f"from {gain.min():.1f} to {gain.max():.1f}",
            gain.min() > 0,
        )

    def _mey(self) -> Iterator[Finding]:
        why = "Table 2 does not follow from Table A1 and the paper's own conditions 16-19."
        for name, row in TABLE_2.items():
            result = f"Table 2, {name}: {', '.join(COLUMNS)}"
            yield printed(result, row.published, self.table_2.loc[name, COLUMNS], why=why)

        best, msy = self.table_2.loc["selective", COLUMNS[:2]], self.table_1.loc["selective"]
        cheap = solved(MEY(0.05), young_and_old().with_parameters({"young.cost": 1, "old.cost": 1}))
        yield Finding(
            "Selective MEY: f1, f2",
            "the same as at MSY",
            f"{listed(best, '.2f')}, against {listed(msy[best.index], '.2f')}",
            np.allclose(best, msy[best.index], atol=0.01),
            f"It holds if both costs are 1: f is {listed(cheap.effort / FULL_EFFORT, '.2f')}.",
        )

    def _lessons(self) -> Iterator[Finding]:
        mey = self.table_2
        base, dear = mey.loc["selective"], mey.loc["selective, c2 = 30"]
        yield Finding(
            "A dearer old fleet",
            "moves all fishing to the young",
            f"f1, f2 from {listed(base[:2], '.2f')} to {listed(dear[:2], '.2f')}",
            max(base["f1"], dear["f2"]) < 1e-4 < min(base["f2"], dear["f1"]),
        )
        yield Finding(
            "Biomass, with that dearer fleet",
            "falls",
            f"from {base['B']:.0f} to {dear['B']:.0f}",
            dear["B"] < base["B"],
        )
        yield Finding(
            "Profit, selective and uniform",
            "higher if selective",
            listed(mey.loc[["selective", "uniform"], "profit"]),
            base["profit"] > mey.loc["uniform", "profit"],
            "One unit of uniform effort fishes both ages, which costs the selective fleets two. "
            "The paper's own Table 2 implies profits of 378 and 645.",
        )
        rates = list(mey.loc[["uniform, c = 30", "uniform", "uniform, δ = 0.10"], "f1"])
        yield Finding(
            "Uniform f: dearer, baseline and more impatient",
            "rises in that order, as in a biomass model",
            listed(rates, ".2f"),
            rates[0] < rates[1] < rates[2],
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "table_1_msy": self.table_1,
            "table_2_mey": self.table_2,
            "table_a2_uniform": self.table_a2,
        } | {f"yield_curve_{name}": curve for name, curve in self.curves.items()}
