"""Reference points for each stock."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ecosim.analysis.steady.landmarks import last_holding, total
from ecosim.analysis.steady.per_recruit import PerRecruit
from ecosim.analysis.steady.search import no_axes, richest_attractor
from ecosim.analysis.steady.setting import fished
from ecosim.analysis.steady.stocks import (
    at_optimum,
    by_fishing_rate,
    first_year,
    fished_stocks,
    rate_at,
    rising_rate,
)
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.tables import shown
from ecosim.display import Result
from ecosim.engine import Layout
from ecosim.errors import InvalidValueError, unknown_name
from ecosim.laws.base import Domain
from ecosim.limits import span_of
from ecosim.optimise import MEY, MSY
from ecosim.web import FoodWeb


@dataclass(frozen=True, eq=False, repr=False)
class ReferencePoints(Result):
    """A row of `table` for each fished stock. F is on its most fished age, or else is Fbar.

    | Columns | Meaning |
    |---|---|
    | `F`, `B` | In the web's first year. F is before any catch quota |
    | `B_unfished` | With no fishing on any stock |
    | `F_msy`, `B_msy`, `catch_msy`, and the same for `mey` | At the whole web's optimum |
    | `landings_msy`, `landings_mey` | The catch less discards, if there are any |
    | `F_collapse` | The F that ends the stock, with the others fished as now |
    | `F_01`, `F_max` | Where yield per recruit has a tenth of its first slope, and where it peaks |
    | `yield_per_recruit`, `spawners_per_recruit` | At `F`; `per_recruit` has the whole curves |
    | `F_spr40`, `SPR`, `SPR_msy` and so on | With `spr=`: F40%, and the SPR at each F |

    From `F_01` on, they need cohorts. NaN marks a point that does not exist. Yield is what is
    landed. `variables` has each variable's value when `unfished`, at `msy` and at `mey`.

    >>> points = es.reference_points(es.catalog.gordon_schaefer())
    >>> points.table.loc["fish", ["F_msy", "B_msy", "F_collapse"]].round(4).tolist()
    [0.25, 500.0, 0.5]
    """

    web: FoodWeb
    table: pd.DataFrame
    per_recruit: pd.DataFrame
    notes: list[str]
    variables: pd.DataFrame = field(default_factory=pd.DataFrame)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The reference points, and any per-recruit curves and variables."""
        more = {"per_recruit": self.per_recruit, "variables": self.variables}
        return {"reference_points": self.table} | {k: t for k, t in more.items() if len(t)}

    def __repr__(self) -> str:
        tables = [self.table.T.rename_axis(columns=None), self.variables.rename_axis(None)]
        lines = [shown(table) for table in tables if len(table)]
        return "\n".join([f'Reference points of "{self.web.name}":', *lines, *self.notes])


def reference_points(
    web: FoodWeb,
    *,
    fbar: Iterable[int] | Mapping[str, Iterable[int]] | None = None,
    spr: float | Iterable[float] = (),
) -> ReferencePoints:
    """Each fished stock's F and biomass at MSY and MEY, its F at collapse, and its F0.1.

    Where one stock's F is varied, its ages keep today's pattern of fishing.

    Args:
        web: The model.
        fbar: `(first, last)` ages, for every stock with cohorts or as `{stock: ages}`. Each F of
            such a stock is then the mean over those ages, as assessments give it.
        spr: Targets for the spawning potential ratio, such as 0.4: spawners per recruit over their
            unfished value.

    Example:
        >>> points = es.reference_points(es.catalog.young_and_old(selective=False))
        >>> print(points.table.loc["fish", "F_msy"].round(4))
        0.5042
    """
    stationary = fished(web, taxed=False)
    stocks, rates = fished_stocks(stationary), first_year(web)["F"]
    with_cohorts = [stock for stock in stocks if stationary.species[stock].cohorts]
    targets = list(spr) if isinstance(spr, Iterable) else [spr]
    for target in targets:
        Domain(above=0, at_least=0, at_most=1).check(target, "spr, a share such as 0.4,")
    if (targets or fbar is not None) and not with_cohorts:
        raise InvalidValueError(
            f'fbar and spr need cohorts, but no fished stock of "{web.name}" has any.'
        )
    ages = _fbar_ages(stationary, with_cohorts, fbar)
    idle = System(stationary.with_effort(dict.fromkeys(stationary.fleets, 0.0)))
    z = richest_attractor(idle, np.empty(0))[None]
    unfished = idle.outputs(z, no_axes(z))
    at_msy, msy_notes = at_optimum(MSY(), stationary, "msy", ages)
    at_mey, mey_notes = at_optimum(MEY(), stationary, "mey", ages)
    optima = at_msy.join(at_mey)
    levels = pd.DataFrame({"unfished": unfished["variables"][0]}, idle.layout.variables)
    levels = levels.assign(msy=optima["value_msy"], mey=optima["value_mey"])
    discarded = any(np.any(link.discard) for *_, link in stationary.links("fishing"))
    table = first_year(web, ages).assign(B_unfished=unfished["biomass"][0])
    table = table.join(optima.filter(regex="^(?!value)" if discarded else "^(F|B|catch)"))
    table = table.loc[stocks].rename_axis("species")
    table["F_collapse"] = [_collapse(stationary, stock, ages) for stock in stocks]

    aged = {s: PerRecruit(stationary, s, ages) for s in with_cohorts}
    curves = pd.DataFrame(columns=["species", "F", "yield_per_recruit", "spawners_per_recruit"])
    if aged:
        curves = pd.concat([each.curve for each in aged.values()], ignore_index=True)
        table = table.join(pd.DataFrame({s: each.points(rates[s]) for s, each in aged.items()}).T)
    if targets:
        known = table[["F", "F_msy", "F_mey"]].T
        shares = {s: each.spawning_potential(targets, known[s]) for s, each in aged.items()}
        table = table.join(pd.DataFrame(shares).T)
    notes = [f"F of {s} is Fbar, the mean of ages {a[0]} to {a[-1]}." for s, a in ages.items()]
    if Layout(web).policies.quotas:
        notes.append("F is what the fleets would fish at if no catch quota stopped them.")
    variables = levels.loc[list(web.variables)].rename_axis("variable")
    return ReferencePoints(web, table, curves, notes + msy_notes + mey_notes, variables)


def _fbar_ages(web: FoodWeb, stocks: list[str], fbar: object) -> dict[str, range]:
    given = (
        fbar if isinstance(fbar, Mapping) else dict.fromkeys(() if fbar is None else stocks, fbar)
    )
    spans = {}
    for stock, ends in given.items():
        if stock not in stocks:
            raise unknown_name("fished stock with cohorts", stock, stocks)
        spans[stock], ages = span_of(ends, "fbar"), web.species[stock].ages
        if spans[stock][0] < ages[0] or spans[stock][-1] > ages[-1]:
            raise InvalidValueError(
                f'fbar is {ends!r}, but "{stock}" has ages {ages[0]} to {ages[-1]}.'
            )
    return spans


def _collapse(web: FoodWeb, stock: str, fbar: Mapping[str, range]) -> float:
    system = System(*by_fishing_rate(web, [stock]))
    biomass = total(system, "biomass", [stock])
    z, p = rising_rate(system)
    sizes = biomass(system.outputs(z, p))
    if (sizes == 0).all():
        return 0.0
    last = last_holding(system, z, p, lambda *at: biomass(system.outputs(*at)) > 0)
    # A stock that has all but gone at half the rate only fades, as under Gompertz growth.
    fades = last and np.interp(last[1][0] / 2, p[:, 0], sizes) < 1e-4 * sizes[0]
    return np.nan if fades else rate_at(system, stock, last, fbar)
