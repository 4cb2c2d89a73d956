"""Figures 3, 4 and 9, of open access, and Figures 6 and 7, of the sole owner's best path."""

from collections.abc import Iterator
from functools import cached_property

import pandas as pd

from ecosim.catalog import baltic
from ecosim.model import Run, simulate
from ecosim.optimise import SoleOwner, Solution
from ecosim.reproduce.study import ROUGHLY, Finding, Study, listed, printed, solved

DISCOUNT = 0.035
YEARS = 40
LONG_RUN = 500
OVERSHOOT = "The zero-profit equilibrium is locally stable, but the fleets overshoot it."
EXAMPLE_DAMAGE = "The paper gives no damage coefficients, and this result rests on them."


def _fate(run: Run) -> str:
    lost = [f"{name} dies out in year {year}" for name, year in run.extinctions.items()]
    return "; ".join(lost) or f"all alive in year {run.years}"


def yearly(run: Run) -> pd.DataFrame:
    money = {name: getattr(run, name).sum(axis=1) for name in ("revenue", "profit", "damage")}
    stocks = [run.biomass.add_prefix("biomass."), run.effort.add_prefix("effort.")]
    return pd.concat([*stocks, pd.DataFrame(money | {"net_value": run.net_value})], axis=1)


class OpenAccessPaths(Study):
    @cached_property
    def runs(self) -> dict[str, Run]:
        cheap = baltic(costs="low", damage=True)
        slow = {f"{name}.behaviour.entry": 1.5e-5 for name in cheap.fleets}
        webs = {
            "high costs": baltic(),
            "low costs": cheap,
            "low costs, seal": baltic("seal", "low"),
            "low costs, independent": baltic("independent", "low"),
            "low costs, slow entry": cheap.with_parameters(slow),
        }
        return {case: simulate(web, LONG_RUN) for case, web in webs.items()}

    def findings(self) -> Iterator[Finding]:
        run = self.runs["high costs"]
        margin = run.profit.iloc[-1].sum() / run.revenue.iloc[-1].sum()
        yield Finding(
            "Figure 3: open access, high costs",
            "settles, with no profit",
            f"stocks {listed(run.biomass.iloc[-1])} t, profit {margin:z.2%} of revenue",
            run.extinctions.empty and abs(margin) < 1e-3,
        )
        yield from self._collapse()

        year = yearly(self.runs["low costs"]).loc[:49]
        yield Finding(
            "Figure 9: 50 years at low costs, with damage",
            "profit goes, and net value turns negative",
            f"profit from {year['profit'].max():,.0f} to {year.loc[49, 'profit']:,.0f}, "
            f"net value {year.loc[49, 'net_value']:,.0f}",
            year["profit"].min() <= 0 and year.loc[49, "net_value"] < 0,
        )
        yield Finding(
            "Where that ends",
            "at a bionomic equilibrium",
            _fate(self.runs["low costs"]),
            self.runs["low costs"].extinctions.empty,
            f"The paper gives no starting state, and shows only 50 years. {OVERSHOOT}",
        )

    def corrected(self) -> Iterator[Finding]:
        years = {"low costs": "70", "low costs, seal": "55", "low costs, slow entry": "340"}
        for case, year in years.items():
            found = self.runs[case].extinctions.reindex(["herring"])
            yield printed(f"The year in which herring die out: {case}", year, found, within=0.1)

    def _collapse(self) -> Iterator[Finding]:
        seal, two = self.runs["low costs, seal"], self.runs["low costs"]
        years = seal.extinctions.reindex(["herring", "cod", "seal"])
        yield Finding(
            "Figure 4: open access, low costs, with seals",
            "prey, predator and top predator go in turn",
            _fate(seal),
            years.notna().all() and years.is_monotonic_increasing,
        )
        yield Finding(
            "The same without seals",
            "can collapse too, less readily",
            _fate(two),
            two.extinctions.min() > years.min(),
        )
        run = self.runs["low costs, independent"]
        yield Finding("The same without interaction", "survives", _fate(run), run.extinctions.empty)
        run = self.runs["low costs, slow entry"]
        yield Finding(
            "The same with entry a tenth as fast as exit",
            "slow enough entry avoids the collapse",
            _fate(run),
            run.extinctions.empty,
            f"The paper gives no rate or horizon, and slower entry only delays it. {OVERSHOOT}",
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        runs = {case: yearly(run) for case, run in self.runs.items()}
        return {"open_access": pd.concat(runs, names=["case"])}


class OptimalPaths(Study):
    @cached_property
    def best(self) -> dict[str, Solution]:
        """The best plans that leave both stocks at least as they began."""
        problems = {
            "constant effort": ("constant", "profit"),
            "path for profit": ("path", "profit"),
            "path for net value": ("path", "net_value"),
        }
        return {
            name: solved(
                SoleOwner(
                    YEARS, DISCOUNT, effort=effort, objective=aim, max_effort=500, keep_stocks=True
                ),
                baltic(damage=True),
            )
            for name, (effort, aim) in problems.items()
        }

    @cached_property
    def summary(self) -> pd.DataFrame:
        rows = {
            name: {f"npv_{of}": best.run.npv(DISCOUNT, of=of) for of in ("profit", "net_value")}
            | dict(best.run.effort.iloc[:YEARS].mean().add_prefix("mean_effort."))
            | dict(best.run.biomass.mean().add_prefix("mean_biomass."))
            for name, best in self.best.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("plan")

    def corrected(self) -> Iterator[Finding]:
        npv = self.summary.loc["constant effort", "npv_profit"]
        yield printed("NPV of the best constant effort", "674820.7", [npv])

    def findings(self) -> Iterator[Finding]:
        constant, private, social = (row for _, row in self.summary.iterrows())
        idle = (self.best["path for profit"].effort < 1).all(axis=1).sum()
        yield Finding(
            "Figure 6: the most profitable path",
            "oscillates, and beats constant effort",
            f"no fishing in {idle} of {YEARS} years; NPV {private['npv_profit']:,.0f}, "
            f"against {constant['npv_profit']:,.0f}",
            idle > YEARS / 4 and private["npv_profit"] > constant["npv_profit"],
        )
        yield Finding(
            "Figure 7: net value, if damage is ignored or counted",
            "from negligible to many times more",
            f"from {private['npv_net_value']:,.0f} to {social['npv_net_value']:,.0f}",
            10 * max(private["npv_net_value"], 0) < social["npv_net_value"],
            EXAMPLE_DAMAGE,
        )
        kept = 100 * social["npv_profit"] / private["npv_profit"]
        yield Finding(
            "Profit kept, if damage is counted",
            "a little over 80%",
            f"{kept:.1f}%",
            80 < kept < 80 * (1 + ROUGHLY),
            EXAMPLE_DAMAGE,
        )
        change = social / private - 1
        passive, trawl = change[["mean_effort.passive", "mean_effort.trawl"]]
        yield Finding(
            "Effort, if damage is counted",
            "moves from trawl to passive",
            f"trawl {trawl:+.0%}, passive {passive:+.0%}",
            trawl < 0 < passive,
            EXAMPLE_DAMAGE,
        )
        herring, cod = change[["mean_biomass.herring", "mean_biomass.cod"]]
        yield Finding(
            "Stocks, if damage is counted",
            "more prey, fewer predators",
            f"herring {herring:+.0%}, cod {cod:+.0%}",
            cod < 0 < herring,
            EXAMPLE_DAMAGE,
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        paths = {name: yearly(best.run) for name, best in self.best.items()}
        return {"optimal_plans": self.summary, "optimal_paths": pd.concat(paths, names=["plan"])}
