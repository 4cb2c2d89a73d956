"""Reference points for each stock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecosim.analysis.steady.frames import shown
from ecosim.analysis.steady.landmarks import brink, total
from ecosim.analysis.steady.per_recruit import per_recruit
from ecosim.analysis.steady.search import fullest, no_axes
from ecosim.analysis.steady.setting import fished
from ecosim.analysis.steady.stocks import (
    at_optimum,
    by_fishing_rate,
    fished_stocks,
    present_rates,
    rate_at,
    rising_rate,
)
from ecosim.analysis.steady.system import System
from ecosim.display import Result
from ecosim.optimise import MEY, MSY
from ecosim.web import FoodWeb


@dataclass(frozen=True, eq=False, repr=False)
class ReferencePoints(Result):
    """A row of `table` for each fished stock. F is the fishing rate on its most fished age.

    | Columns | Meaning |
    |---|---|
    | `F`, `B` | As the web starts |
    | `B_unfished` | With no fishing on any stock |
    | `F_msy`, `B_msy`, `catch_msy`, and the same for `mey` | At the whole web's optimum |
    | `F_collapse` | The F that ends the stock, with the others fished as now |
    | `F_01`, `F_max` | Where yield per recruit has a tenth of its first slope, and where it peaks |
    | `yield_per_recruit`, `spawners_per_recruit` | At `F`; `per_recruit` has the whole curves |

    The last four need cohorts. NaN marks a point that does not exist.

    >>> points = es.reference_points(es.catalog.gordon_schaefer())
    >>> points.table.loc["fish", ["F_msy", "B_msy", "F_collapse"]].round(4).tolist()
    [0.25, 500.0, 0.5]
    """

    web: FoodWeb
    table: pd.DataFrame
    per_recruit: pd.DataFrame
    notes: list[str]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The reference points, and any per-recruit curves."""
        curves = {"per_recruit": self.per_recruit} if len(self.per_recruit) else {}
        return {"reference_points": self.table, **curves}

    def __repr__(self) -> str:
        table = shown(self.table.T.rename_axis(columns=None))
        return "\n".join([f'Reference points of "{self.web.name}":', table, *self.notes])


def reference_points(web: FoodWeb) -> ReferencePoints:
    """Each fished stock's F and biomass at MSY and MEY, its F at collapse, and its F0.1.

    Where one stock's F is varied, its ages keep today's pattern of fishing.

    >>> points = es.reference_points(es.catalog.young_and_old(selective=False))
    >>> print(points.table.loc["fish", "F_msy"].round(4))
    0.5042
    """
    calm = fished(web, taxed=False)
    stocks, rates = fished_stocks(calm), present_rates(calm)
    idle = System(calm.with_effort(dict.fromkeys(calm.fleets, 0.0)))
    z = np.vstack([idle.start, fullest(idle, np.empty(0))])
    biomass = idle.outputs(z, no_axes(z))["biomass"]
    table = pd.DataFrame(biomass.T, idle.layout.species, ["B", "B_unfished"])
    table.insert(0, "F", pd.Series(rates))
    at_msy, msy_notes = at_optimum(MSY(), calm, "msy")
    at_mey, mey_notes = at_optimum(MEY(), calm, "mey")
    table = table.join([at_msy, at_mey]).loc[stocks].rename_axis("species")
    table["F_collapse"] = [_collapse(calm, stock) for stock in stocks]

    aged = {s: per_recruit(calm, s, rates[s]) for s in stocks if calm.species[s].cohorts}
    curves = pd.DataFrame(columns=["species", "F", "yield_per_recruit", "spawners_per_recruit"])
    if aged:
        curves = pd.concat([curve for curve, _ in aged.values()], ignore_index=True)
        table = table.join(pd.DataFrame({s: marks for s, (_, marks) in aged.items()}).T)
    return ReferencePoints(web, table, curves, msy_notes + mey_notes)


def _collapse(web: FoodWeb, stock: str) -> float:
    system = System(*by_fishing_rate(web, [stock]))
    biomass = total(system, "biomass", [stock])
    z, p = rising_rate(system)
    sizes = biomass(system.outputs(z, p))
    if (sizes == 0).all():
        return 0.0
    last = brink(system, z, p, lambda *at: biomass(system.outputs(*at)) > 0)
    # A stock that has all but gone at half the rate only fades, as under Gompertz growth.
    fades = last and np.interp(last[1][0] / 2, p[:, 0], sizes) < 1e-4 * sizes[0]
    return np.nan if fades else rate_at(system, stock, last)
