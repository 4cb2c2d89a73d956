"""Özgün, Öztürk & Küçükşenel: MSY and MEY under three functional responses."""

from collections.abc import Iterator
from functools import cached_property

import pandas as pd

from ecosim.catalog import generations
from ecosim.catalog.generations import RESPONSES, TARGETS
from ecosim.model import Run, simulate
from ecosim.optimise import MEY, MSY, Optimiser, Solution
from ecosim.reproduce.study import ROUGHLY, Finding, Study, listed, printed, solved
from ecosim.web import FoodWeb

YEARS = 40
PRINTED_FRACTIONS = (0.01, 0.99, 0.99, 0.99)
READING = (
    "The paper does not say how its shares m spread predation over the ages, "
    "so its model may differ from this one."
)


def _with_fractions_as_efforts(response: str) -> FoodWeb:
    """The model of the MSY problem, which chooses the fractions fished directly."""
    changes = {}
    for fleet, (species, age) in TARGETS.items():
        link = f"{species}->{fleet}"
        changes[f"{link}.catchability[{age}]"] = 1
        changes[f"{link}.harvest.effort_elasticity"] = 1
        changes[f"{link}.harvest.share_elasticity"] = 0
    return generations(response).with_parameters(changes)


def fractions_fished(run: Run) -> pd.DataFrame:
    """The paper's h: each year's catch of a target, as a share of the fish that predation left."""
    fractions = {}
    for fleet, (species, age) in TARGETS.items():
        caught = run.catch_at_age[species, age]
        escaped = (
            run.numbers[species, age + 1].shift(-1) / run.web.species[species].cohorts[age].survival
        )
        fractions[fleet] = caught / (caught + escaped.loc[caught.index])
    return pd.DataFrame(fractions)


def _spread(values: pd.DataFrame) -> float:
    """The widest relative gap within any column."""
    return (values.max() / values.min() - 1).max()


class Ozgun(Study):
    citation = (
        "Özgün, Öztürk & Küçükşenel. Optimal harvesting of a prey-predator fishery: "
        "an overlapping generations analysis."
    )
    model = "generations"

    @cached_property
    def optima(self) -> dict[tuple[str, str], Solution]:
        """The steady state of each aim and response."""
        optima: dict[tuple[str, str], Solution] = {}
        for response in RESPONSES:
            problems: dict[str, tuple[Optimiser, FoodWeb]] = {
                "MSY": (
                    MSY(min_effort=0.01, max_effort=0.99),
                    _with_fractions_as_efforts(response),
                ),
                "MEY": (MEY(), generations(response)),
                "MEY with by-catch": (MEY(), generations(response, bycatch=True)),
            }
            optima |= {(aim, response): solved(*problem) for aim, problem in problems.items()}
        return optima

    @cached_property
    def paths(self) -> dict[tuple[str, str], Run]:
        """The approach to each steady state, from the model's start."""
        return {
            key: simulate(best.web.with_effort(best.effort), YEARS)
            for key, best in self.optima.items()
        }

    @cached_property
    def steady(self) -> pd.DataFrame:
        rows = [
            {"value": best.value, **best.biomass, **fractions_fished(best.run).loc[0]}
            for best in self.optima.values()
        ]
        index = pd.MultiIndex.from_tuples(self.optima, names=["aim", "response"])
        return pd.DataFrame(rows, index).sort_index(level="aim", sort_remaining=False)

    def findings(self) -> Iterator[Finding]:
        yield from self._msy()
        yield from self._mey()
        yield from self._paths()

    def corrected(self) -> Iterator[Finding]:
        for aim, column, values in (
            ("MSY", "young_predator", "0.669, 0.639, 0.628"),
            ("MSY", "value", "2203.6, 2155.6, 2143.0"),
            ("MEY", "value", "1671.6, 1627.2, 1616.7"),
            ("MEY with by-catch", "value", "1844.8, 1795.7, 1783.0"),
        ):
            yield printed(f"{aim}, by response: {column}", values, self.steady.loc[aim, column])

    def _msy(self) -> Iterator[Finding]:
        msy = self.steady.loc["MSY"]
        for response, row in msy.iterrows():
            others = row[["young_prey", "old_prey", "old_predator"]]
            result = f"MSY, {response}: h of young prey, old prey, old predators"
            yield printed(result, "0.01, 0.99, 0.99", others)

            efforts = dict(zip(TARGETS, PRINTED_FRACTIONS, strict=True))
            run = simulate(_with_fractions_as_efforts(response).with_effort(efforts), years=150)
            why = (
                f"The printed rates yield {run.catch.iloc[-1].sum():,.1f} here, and these "
                f"{row['value']:,.1f}. {READING}"
            )
            result = f"MSY, {response}: h of young predators"
            yield printed(result, "0.99", [row["young_predator"]], why=why)
        yield Finding(
            "MSY under holling, beddington and ratio",
            "similar",
            listed(msy["value"], ",.1f"),
            _spread(msy[["value"]]) < ROUGHLY,
        )

    def _mey(self) -> Iterator[Finding]:
        mey, bycatch = self.steady.loc["MEY"], self.steady.loc["MEY with by-catch"]
        for species in ("prey", "predator"):
            yield Finding(
                f"Biomass of {species} at MEY, in that order",
                "least under holling",
                listed(mey[species]),
                mey[species].idxmin() == "holling",
                f"Holling predators do not hinder each other, so they eat and gain most. {READING}",
            )
        rates, rates_with_bycatch = (table[list(TARGETS)].mean(axis=1) for table in (mey, bycatch))
        yield Finding(
            "Mean h at MEY, in that order",
            "least under holling",
            listed(rates, ".3f"),
            rates.idxmin() == "holling",
            f"Holling lowers h on prey but raises it on predators. {READING}",
        )
        gap = _spread(mey[["value", "prey", "predator"]].assign(h=rates).drop("holling"))
        yield Finding(
            "MEY under beddington and ratio: profit, stocks and mean h",
            "very close",
            f"at most {gap:.1%} apart",
            gap < ROUGHLY,
        )
        yield Finding(
            "Profit at MEY with by-catch",
            "higher under each response",
            f"{listed(bycatch['value'], ',.1f')}, against {listed(mey['value'], ',.1f')}",
            (bycatch["value"] > mey["value"]).all(),
        )
        yield Finding(
            "Mean h at MEY with by-catch",
            "higher under each response",
            f"{listed(rates_with_bycatch, '.3f')}, against {listed(rates, '.3f')}",
            (rates_with_bycatch > rates).all(),
        )

    def _paths(self) -> Iterator[Finding]:
        gap = max(
            (run.biomass.loc[25:] / self.optima[key].biomass - 1).abs().max(axis=None)
            for key, run in self.paths.items()
        )
        yield Finding(
            "Stocks from period 25, on all nine paths",
            "steady",
            f"within {gap:.2%} of steady",
            gap < 0.01,
        )
        rise = pd.DataFrame(
            run.biomass.iloc[-1] > run.biomass.iloc[0] for run in self.paths.values()
        )
        yield Finding(
            "Stocks on the way there",
            "both rise",
            f"prey on {rise['prey'].sum()} paths, predators on {rise['predator'].sum()}",
            rise.all(axis=None),
            "The paper gives no starting state. Here the prey starts above its steady state.",
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        paths = {
            key: run.biomass.add_prefix("biomass.").join(fractions_fished(run).add_prefix("h."))
            for key, run in self.paths.items()
        }
        names = {species: f"biomass.{species}" for species in ("prey", "predator")}
        return {
            "steady_states": self.steady.rename(columns=names | {f: f"h.{f}" for f in TARGETS}),
            "paths": pd.concat(paths, names=["aim", "response"]),
        }
