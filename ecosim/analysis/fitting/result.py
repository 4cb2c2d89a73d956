"""What a fit returns."""

from dataclasses import dataclass

import pandas as pd

from ecosim.display import Result
from ecosim.formatting import format_number, format_table
from ecosim.web import FoodWeb


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """A web fitted to time series by `fit`. Frames by year are indexed by the data's own years.

    Attributes:
        web: The web with the estimates in place. Its year 0 is the data's first year.
        table: A row for each path and index scale: `estimate`, `standard_error`, the 95% interval
            from `low` to `high`, the `start`, and whether it is `identified`.
        correlation: The correlations between the estimates' errors.
        series: What each fitted column measures, such as `"cod.biomass"`.
        observed: The data, years by column.
        predicted: The model's values of the same, gaps included.
        residuals: ln(observed / predicted), or observed - predicted under normal errors.
        sigma: Each column's standard deviation of error, on the scale of its residuals.
        errors: `"lognormal"` or `"normal"`.
        biomass: The model's stocks, years by species.
        final_stocks: The stocks after the last year, by path, to give to `with_parameters`.
        log_likelihood: The log density of the data at the estimates.
        aic: 2 k - 2 log_likelihood, where k counts the estimates and the estimated sigmas.
        converged: Whether this is a maximum. If not, the errors, intervals and AIC are NaN.
        warnings: The reasons for doubt, each also given as an `EcosimWarning`.
        seed: What scattered the starts.
    """

    web: FoodWeb
    table: pd.DataFrame
    correlation: pd.DataFrame
    series: dict[str, str]
    observed: pd.DataFrame
    predicted: pd.DataFrame
    residuals: pd.DataFrame
    sigma: pd.Series
    errors: str
    biomass: pd.DataFrame
    final_stocks: pd.Series
    log_likelihood: float
    aic: float
    converged: bool
    warnings: tuple[str, ...]
    seed: int

    @property
    def estimates(self) -> pd.Series:
        """The estimates by path."""
        return self.table["estimate"]

    @property
    def standard_errors(self) -> pd.Series:
        """Their standard errors, infinite where other values fit exactly as well."""
        return self.table["standard_error"]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every result as a frame, by name."""
        summary = {name: [getattr(self, name)] for name in ("converged", "log_likelihood", "aic")}
        return {
            "estimates": self.table,
            "summary": pd.DataFrame(summary),
            "series": pd.DataFrame({"series": self.series, "sigma": self.sigma}).rename_axis(
                "column"
            ),
            "correlation": self.correlation,
            "observed": self.observed,
            "predicted": self.predicted,
            "residuals": self.residuals,
            "biomass": self.biomass,
        }

    def _notes(self) -> list[str]:
        return [f"Warning: {warning}" for warning in self.warnings]

    def __repr__(self) -> str:
        years = self.observed.index
        verdict = f"AIC {self.aic:.2f}" if self.converged else "NOT CONVERGED"
        sigmas = ", ".join(
            f"{column} {format_number(sigma)}" for column, sigma in self.sigma.items()
        )
        lines = [
            f"Fit of {self.web.name!r} to {self.residuals.count().sum()} observations, "
            f"years {years[0]} to {years[-1]}: {verdict}",
            format_table(self.table.drop(columns="start").rename_axis(None)),
            f"sigma ({self.errors}): {sigmas}",
            *self._notes(),
        ]
        return "\n".join(lines)
