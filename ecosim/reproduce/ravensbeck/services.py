"""Figures 5, 8 and 10: steady states with damage and non-market values, at efforts tied 1:1."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ecosim.analysis.steady import YieldCurve, follow_equilibrium, yield_curve
from ecosim.catalog import baltic
from ecosim.laws import PowerDamage, PowerValue
from ecosim.optimise import MEY, MSY
from ecosim.reproduce.study import ROUGHLY, Finding, Study, listed, printed, solved
from ecosim.web import FoodWeb

TIED = {"passive": 1, "trawl": 1}
AIMS = {
    "net value": MEY(effort_ratio=TIED, starts=1),
    "profit": MEY(objective="profit", effort_ratio=TIED, starts=1),
    "yield": MSY(effort_ratio=TIED, starts=1),
}
VARIANTS = ("independent", "two", "seal")


def _optima(web: FoodWeb) -> pd.DataFrame:
    """The steady state at the total effort that is best for each aim."""
    efforts = pd.Series({aim: solved(best, web).effort.sum() for aim, best in AIMS.items()})
    rows = [_state(web, effort) for effort in efforts]
    return pd.DataFrame(rows, index=efforts.index.rename("aim"))


def _state(web: FoodWeb, effort: float) -> pd.Series:
    return yield_curve(web, TIED, effort=[0, effort]).table.iloc[1]


def _collapse(web: FoodWeb) -> float:
    """The total effort past which no steady state holds every species."""
    branch = follow_equilibrium(web, {"passive.effort": 0.5, "trawl.effort": 0.5}, 0, 1200)
    return branch.events.query("event in ('fold', 'extinction')")["value"].iloc[0]


def _with_forage_damage(size: float) -> FoodWeb:
    """Habitat damage to the forage stock, in proportion to each fleet's damage cost."""
    web = baltic("forage")
    number = baltic(damage=True).parameters()
    for fleet in TIED:
        scale, exponent = number[[f"{fleet}.damage.scale", f"{fleet}.damage.exponent"]]
        web.add_habitat_damage(fleet, "forage", PowerDamage(size * scale, exponent))
    return web


class Services(Study):
    @cached_property
    def webs(self) -> dict[str, FoodWeb]:
        damaged = {variant: baltic(variant, "low", damage=True) for variant in VARIANTS}
        return damaged | {
            "forage": baltic("forage"),
            "damaged forage": self._forage_halved_at_msy(),
            "non-market": self._valued_alive(),
        }

    @cached_property
    def curves(self) -> dict[str, YieldCurve]:
        return {case: yield_curve(web, TIED) for case, web in self.webs.items()}

    @cached_property
    def optima(self) -> dict[str, pd.DataFrame]:
        return {case: _optima(web) for case, web in self.webs.items()}

    @staticmethod
    def _forage_halved_at_msy() -> FoodWeb:
        from scipy.optimize import brentq

        web = baltic("forage")
        effort = solved(AIMS["yield"], web).effort.sum()
        half = yield_curve(web, TIED).table["biomass.forage"].iloc[0] / 2
        # This size halves the habitat, which comes near to halving the stock.
        halving = 1 / _state(baltic(damage=True), effort)["damage"]

        def excess(share: float) -> float:
            return _state(_with_forage_damage(share * halving), effort)["biomass.forage"] - half

        return _with_forage_damage(halving * brentq(excess, 0.5, 1.5, xtol=1e-6))

    @staticmethod
    def _valued_alive() -> FoodWeb:
        """Unfished, the three species are worth equal parts of the most that fishing can earn."""
        web = baltic("seal", "low")
        curve = yield_curve(web, TIED).table
        worth = curve["revenue"].max() / len(web.species)
        return web.with_members(
            *(
                replace(s, nonmarket=PowerValue(worth / np.sqrt(curve[f"biomass.{name}"][0]), 0.5))
                for name, s in web.species.items()
            )
        )

    def findings(self) -> Iterator[Finding]:
        yield from self._calibration()
        yield from self._damage()
        yield from self._forage()
        yield from self._nonmarket()

    def corrected(self) -> Iterator[Finding]:
        msy = self.optima["two"].loc["yield", ["effort", "yield"]]
        yield printed("MSY with efforts tied: vessels, yield", "391.6, 291675", msy)

    def _calibration(self) -> Iterator[Finding]:
        curve = self.curves["two"].table.set_index("effort")
        ratio = curve["catch.herring"].idxmax() / curve["catch.cod"].idxmax()
        yield printed("Effort of herring's MSY over cod's, fleets tied 1:1", "about 1.0", [ratio])
        high, low = (
            100 * table["profit"].max() / table["revenue"].max()
            for table in (yield_curve(baltic(), TIED).table, curve)
        )
        yield Finding(
            "Most profit as a share of most revenue, at high and low costs",
            "up to 20%; up to 60-65%",
            f"{high:.1f}%; {low:.1f}%",
            abs(high - 20) <= 1 and 59 <= low <= 66,
            "The paper gives round figures, and does not say at which efforts they are taken.",
        )

    def _damage(self) -> Iterator[Finding]:
        effort = pd.DataFrame({variant: self.optima[variant]["effort"] for variant in VARIANTS})
        for aim in ("yield", "profit"):
            yield Finding(
                f"Vessels for the most {aim}: no interaction, two species, with seals",
                "fewer with interaction",
                listed(effort.loc[aim]),
                (np.diff(effort.loc[aim]) < 0).all(),
            )
        yield Finding(
            "Figure 5: vessels for the most net value, profit and yield",
            "rise in that order, in each model",
            f"with two species, {listed(effort['two'])}",
            (np.diff(effort, axis=0) > 0).all(),
        )

    def _forage(self) -> Iterator[Finding]:
        whole, damaged = self.optima["forage"], self.optima["damaged forage"]
        web = self.webs["damaged forage"]
        msy, mey = whole.loc["yield"], whole.loc["profit"]
        weak = (
            "With Table 1's c = 30, halving the forage stock costs its predators little. The "
            "paper does not state the form of its damage; here it shrinks the habitat."
        )
        loss = 1 - _state(web, msy["effort"])["revenue"] / msy["revenue"]
        yield Finding(
            "Figure 8: revenue at MSY effort, if damage halves the forage stock",
            "significantly lower",
            f"{loss:.0%} lower",
            loss > ROUGHLY,
            weak,
        )
        before, after = (_collapse(w) / msy["effort"] - 1 for w in (self.webs["forage"], web))
        yield Finding(
            "The first loss of a species, with that damage",
            "just above MSY effort",
            f"{after:.0%} above it, against {before:.0%} without",
            0 < after < ROUGHLY,
            weak,
        )
        kept = _state(web, mey["effort"])["profit"] / damaged.loc["profit", "profit"]
        yield Finding(
            "The undamaged MEY effort, with that damage",
            "still a good guide",
            f"earns {kept:.1%} of the most",
            kept > 1 - ROUGHLY,
        )

    def _nonmarket(self) -> Iterator[Finding]:
        best = self.optima["non-market"]
        yield Finding(
            "Figure 10: vessels for the most net value, with non-market values",
            "fewer than for profit",
            f"{best.loc['net value', 'effort']:.0f}, against {best.loc['profit', 'effort']:.0f}",
            best.loc["net value", "effort"] < best.loc["profit", "effort"],
        )
        kept = best.loc["profit", "net_value"] / best.loc["net value", "net_value"]
        yield Finding("Net value that MEY keeps", "most", f"{kept:.0%}", kept > 0.5)

        unfished, msy = self.curves["non-market"].table.iloc[0], best.loc["yield"]
        lost = 1 - msy["nonmarket"] / unfished["nonmarket"]
        stocks = ["biomass.herring", "biomass.cod", "biomass.seal"]
        yield Finding(
            "Non-market value that MSY loses",
            "most",
            f"{lost:.0%}",
            lost > 0.5,
            "The paper's value nears zero at MSY, from coefficients that it does not give. Under "
            "its equations C21-C23 a value falls no faster than its stock, and at MSY herring, cod "
            f"and seals keep {listed(msy[stocks] / unfished[stocks], '.0%')}.",
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        curves = {case: curve.table.set_index("effort") for case, curve in self.curves.items()}
        return {
            "steady_optima": pd.concat(self.optima, names=["case"]),
            "steady_curves": pd.concat(curves, names=["case"]),
        }
