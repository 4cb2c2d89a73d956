"""Appendix B: the type of a predator-prey equilibrium, by where it lies."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from ecosim.analysis.steady import StabilityMap, equilibria, stability_map
from ecosim.catalog import baltic
from ecosim.reproduce.study import Finding, Study
from ecosim.web import FoodWeb

VIEWS = {"all stocks": (2_800_000, 600_000), "low stocks": (40_000, 3000)}
"""The largest herring and cod stocks of each map."""
CELLS = 100


def unfished() -> FoodWeb:
    return baltic().with_effort({"passive": 0, "trawl": 0})


def published_type(herring: pd.Series, cod: pd.Series) -> np.ndarray:
    """The paper's conditions B10-B18, multiplied out so that no denominator changes sign."""
    number = baltic().parameters()
    bx, by = (number[f"{s}.growth.r"] / number[f"{s}.growth.K"] for s in ("herring", "cod"))
    d, c = (number[f"herring->cod.response.{name}"] for name in ("demand", "support"))
    x, y = herring, cod
    saddle = y > bx / d * x**2 + bx / (d * by * c) * x
    stable = y * (d - 1 / c - by * x) < bx * x**2
    focus = abs(y * (d + 1 / c + by * x) - bx * x**2) < 2 * y * np.sqrt(d / c)
    return np.select(
        [saddle, stable & focus, stable, focus],
        ["saddle", "stable focus", "stable node", "unstable focus"],
        "unstable node",
    )


class Stability(Study):
    @cached_property
    def maps(self) -> dict[str, StabilityMap]:
        """Each point is held by whatever efforts it takes, with one fleet for each stock."""
        web = baltic().with_effort({"passive": 100, "trawl": 100})
        web.remove_link("cod", "trawl")
        centres = (np.arange(CELLS) + 0.5) / CELLS
        return {
            view: stability_map(
                web,
                {"herring.biomass": herring * centres, "cod.biomass": cod * centres},
                adjust=["passive.effort", "trawl.effort"],
                dynamics="ode",
            )
            for view, (herring, cod) in VIEWS.items()
        }

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The points that some fishing can hold, with both readings of their type."""
        table = pd.concat(view.table for view in self.maps.values())
        table = table.loc[table["type"] != "not found", ["biomass.herring", "biomass.cod", "type"]]
        table["published_type"] = published_type(table["biomass.herring"], table["biomass.cod"])
        return table.reset_index(drop=True)

    def findings(self) -> Iterator[Finding]:
        cells = self.cells
        same = cells["type"] == cells["published_type"]
        yield Finding(
            "Appendix B: the type of each equilibrium",
            "conditions B10-B18",
            f"the same at {same.sum():,} of {len(same):,} points",
            same.all(),
        )
        unstable = cells[cells["type"].str.startswith("unstable")]
        herring, cod = unstable[["biomass.herring", "biomass.cod"]].max()
        yield Finding(
            "Unstable nodes and foci",
            "exist, if both stocks are low",
            f"up to {herring:,.0f} t of herring and {cod:,.0f} t of cod",
            unstable["type"].nunique() == 2
            and max(herring / VIEWS["all stocks"][0], cod / VIEWS["all stocks"][1]) < 0.1,
        )
        inner = [point for point in equilibria(unfished(), dynamics="ode") if point.interior]
        yield Finding(
            "Two inner equilibria, unfished",
            "one stable, one not",
            "; ".join(point.type for point in inner),
            sorted(point.stable for point in inner) == [False, True],
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"equilibrium_types": self.cells}
