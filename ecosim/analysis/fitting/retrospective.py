"""Retrospective analysis: the fit as it would have been made in earlier years."""

from dataclasses import dataclass, replace

import pandas as pd

from ecosim.analysis.fitting.maximum import Maximum, solve
from ecosim.analysis.fitting.status import Status
from ecosim.display import Result
from ecosim.errors import ConvergenceError, InvalidValueError
from ecosim.limits import check_whole
from ecosim.progress import working
from ecosim.web import FoodWeb


@dataclass(frozen=True, repr=False, eq=False)
class Retrospective(Result):
    """Fits that leave out the latest years, one more each time, from `Fit.retrospective`.

    Attributes:
        web: The fitted web.
        mohns_rho: By species, the mean of (last biomass of a shorter fit) / (the whole fit's in
            that year) - 1. Above 0, past assessments were too hopeful.
        estimates: Paths by the last year of data.
        biomass: Years by (species, last year of data).
        interval: The whole fit's `intervals("biomass")`.
        notes: The fits that failed, which are left out.
    """

    web: FoodWeb
    mohns_rho: pd.Series
    estimates: pd.DataFrame
    biomass: pd.DataFrame
    interval: pd.DataFrame
    notes: list[str]


def retrospective(maximum: Maximum, web: FoodWeb, peels: int) -> Retrospective:
    """Fit again without the last 1 to `peels` years, starting from the estimates."""
    years, problem = maximum.years[:-1], maximum.problem.starting_from(maximum.values)
    check_whole(peels, "peels", 1, max(1, len(years) - 3))
    fits, notes = {years[-1]: maximum}, []
    with working("Fitting shorter series", peels) as task:
        for last in years[-2 : -2 - peels : -1]:
            try:
                shorter = solve(
                    replace(problem, observations=problem.observations.until(last)), 1, 0
                )
                failure = shorter.diagnosis.failure and f"{shorter.diagnosis.failure}."
            except (ConvergenceError, InvalidValueError) as error:
                failure = str(error)
            if failure:
                notes.append(f"The fit that ends in {last} is left out: {failure}")
            else:
                fits[last] = shorter
            task.advance()
    intervals = {last: Status(fit).by_year("biomass").loc[:last] for last, fit in fits.items()}
    stocks = {last: table.xs("estimate", axis=1, level=1) for last, table in intervals.items()}
    whole = stocks[years[-1]]
    errors = [stocks[last].loc[last] / whole.loc[last] - 1 for last in list(fits)[1:]]
    rho = pd.DataFrame(errors, columns=whole.columns, dtype=float).mean().rename("mohns_rho")
    estimates = {last: fit.diagnosis.precision.table()["estimate"] for last, fit in fits.items()}
    biomass = pd.concat(stocks, axis=1, names=["last_year"]).swaplevel(axis=1)[list(whole)]
    return Retrospective(web, rho, pd.DataFrame(estimates), biomass, intervals[years[-1]], notes)
