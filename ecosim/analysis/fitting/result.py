"""What a fit returns."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ecosim.analysis.fitting import continuing
from ecosim.analysis.fitting.maximum import Maximum
from ecosim.analysis.fitting.profile import Profile, profile
from ecosim.analysis.fitting.retrospective import Retrospective, retrospective
from ecosim.analysis.fitting.status import QUANTITIES, RATIOS, Status
from ecosim.display import Result
from ecosim.errors import ConvergenceError, InvalidValueError, check_choice
from ecosim.formatting import format_number, format_table
from ecosim.web import FoodWeb

FEW_SPECIES = 3
"""With more, finding MSY is too slow for `tables` to do it unasked."""


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """A web fitted to time series by `fit`. Frames by year are indexed by the data's own years.

    Attributes:
        web: The web with the estimates in place. It starts in the fit's first year, and
            `continued()` gives the one that starts today.
        table: A row for each path, index scale, and sigma of a state-space fit: `estimate`,
            `standard_error`, the 95% interval from `low` to `high`, the `start`, and whether it is
            `identified`.
        correlation: The correlations between the estimates' errors.
        series: What each fitted column measures, such as `"cod.biomass"`.
        observed: The data, years by column.
        predicted: The model's values of the same, gaps included.
        residuals: ln(observed / predicted), or observed - predicted under normal errors.
        sigma: Each column's standard deviation of error, on the scale of its residuals, beyond
            any yearly standard errors.
        errors: `"lognormal"` or `"normal"`.
        biomass: The model's stocks, years by species.
        final_stocks: The stocks after the last year, by path, to give to `with_parameters`.
        log_likelihood: The log density of the data at the estimates.
        aic: 2 k - 2 log_likelihood, where k counts the estimates and the estimated sigmas.
        converged: Whether this is a maximum. If not, the errors, intervals and AIC are NaN.
        warnings: The reasons for doubt, each also given as an `EcosimWarning`.
        seed: What scattered the starts.
        process_sigma: By species, in a state-space fit; 0 where it collapsed.
        process_errors: ln(stock or recruits / their forecast), years by those species.
        observation_errors: Each observation's whole standard deviation, years by column.
        notes: What else is worth knowing, such as another maximum.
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
    process_sigma: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    process_errors: pd.DataFrame = field(default_factory=pd.DataFrame)
    observation_errors: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[str, ...] = ()
    _maximum: Maximum = field(default=None, kw_only=True)  # type: ignore[assignment]

    @property
    def estimates(self) -> pd.Series:
        """The estimates by path."""
        return self.table["estimate"]

    @property
    def standard_errors(self) -> pd.Series:
        """Their standard errors, infinite where other values fit exactly as well."""
        return self.table["standard_error"]

    @cached_property
    def _status(self) -> Status:
        return Status(self._maximum)

    def _checked(self, wanted: str) -> Maximum:
        if not self.converged:
            raise ConvergenceError(f"the fit did not converge, so it gives no {wanted}.")
        return self._maximum

    def intervals(self, quantity: str = "biomass") -> pd.DataFrame:
        """Years by species, each with its `estimate` and 95% interval from `low` to `high`.

        The quantity is `"biomass"`, `"ssb"`, `"F"`, `"B/Bmsy"` or `"F/Fmsy"`. Stocks run to the
        year after the data. F is the fishing rate of the most fished age.
        """
        check_choice("quantity", quantity, QUANTITIES)
        if not self.web.species:
            raise InvalidValueError(f'web "{self.web.name}" has no species, so no {quantity}.')
        return self._status.by_year(quantity)

    @cached_property
    def reference_points(self) -> pd.DataFrame:
        """MSY, Bmsy, Fmsy, today's B/Bmsy and the last year's F/Fmsy, with 95% intervals.

        There are rows for each fished species, at the optimum that `MSY` finds for the whole web.
        """
        return self._status.reference_points()

    def continued(self, *, uncertain: bool = False) -> FoodWeb:
        """The web that goes on from the year after the data, with everything in place.

        That is the estimates, stocks, weights, past spawners, efforts, variables and the position
        in each series. With `uncertain`, it gains an `Uncertainty` in the estimates and today's
        state, and the process error as `Noise`, which every ensemble then draws.

        >>> web = es.catalog.gordon_schaefer()
        >>> data = es.simulate(web, years=20).biomass.add_suffix(".biomass")
        >>> es.fit(web, data, ["fish.growth.r"], starts=1).continued().first_year
        21
        """
        return continuing.continued(
            self._checked("web to go on from"), self.web, uncertain=uncertain
        )

    def profile(self, path: str, values: Iterable[float] | None = None) -> Profile:
        """The profile likelihood of an estimate: the best fit at each of its `values`.

        By default they reach a little beyond its 95% interval on each side.
        """
        return profile(self._checked("profile"), self.web, path, values)

    def retrospective(self, peels: int = 5) -> Retrospective:
        """The fit made again without its last year, its last two, and so on, with Mohn's rho."""
        return retrospective(self._checked("retrospective analysis"), self.web, peels)

    def _has_reference_points(self) -> bool:
        """Whether they exist, and are known already or quick to find."""
        if len(self.web.species) <= FEW_SPECIES:
            with suppress(ConvergenceError, InvalidValueError):
                return not self.reference_points.empty
        return "reference_points" in vars(self)

    def _stock_table(self, quantities: Sequence[str]) -> pd.DataFrame:
        frames = {name: self.intervals(name).stack("species") for name in quantities}
        table = pd.concat(frames, names=["quantity"])
        return table.reorder_levels(["quantity", "species", "year"])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every result as a frame, by name."""
        summary = {name: [getattr(self, name)] for name in ("converged", "log_likelihood", "aic")}
        quantities, more = ["biomass", "F"], {}
        if any(species.cohorts for species in self.web.species.values()):
            quantities.append("ssb")
        if self._has_reference_points():
            quantities, more = [*quantities, *RATIOS], {"reference_points": self.reference_points}
        if self.web.species:
            more["intervals"] = self._stock_table(quantities)
        if len(self.process_sigma):
            more["process_sigma"] = self.process_sigma.to_frame()
            more["process_errors"] = self.process_errors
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
            **more,
        }

    def _notes(self) -> list[str]:
        return [*(f"Warning: {warning}" for warning in self.warnings), *self.notes]

    def __repr__(self) -> str:
        years = self.observed.index
        verdict = f"AIC {self.aic:.2f}" if self.converged else "NOT CONVERGED"
        sigmas = {f"sigma ({self.errors})": self.sigma, "process sigma": self.process_sigma}
        lines = [
            f"Fit of {self.web.name!r} to {self.residuals.count().sum()} observations, "
            f"years {years[0]} to {years[-1]}: {verdict}",
            format_table(self.table.drop(columns="start").rename_axis(None)),
            *(f"{name}: {_listed(values)}" for name, values in sigmas.items() if len(values)),
            *self._notes(),
        ]
        return "\n".join(lines)


def _listed(values: pd.Series) -> str:
    return ", ".join(f"{name} {format_number(value)}" for name, value in values.items())


def result_of(maximum: Maximum, starts: Sequence[float], seed: int) -> Fit:
    """A maximum as tables. `starts` are the values that the user gave."""
    problem, diagnosis = maximum.problem, maximum.diagnosis
    table, correlation = diagnosis.precision.table(), diagnosis.precision.correlation()
    table["start"] = [*starts, *[np.nan] * (len(table) - len(starts))]
    aic, doubts = 2 * diagnosis.parameters - 2 * diagnosis.log_likelihood, diagnosis.doubts
    if diagnosis.failure:
        table[["standard_error", "low", "high"]] = correlation[:] = aic = np.nan
        table["identified"] = False
        doubts = [
            f"the fit did not converge: {diagnosis.failure}. These are not estimates. Check the "
            "units, or try other starting values, more starts or fewer parameters."
        ]
    errors, observations = problem.errors, problem.observations
    values, web = errors.values, problem.with_values(problem.web, maximum.values)
    scales = [table["estimate"].get(f"{column}.scale", 1.0) for column in values]
    predicted = pd.DataFrame(
        maximum.output("predicted")[:-1] * scales, values.index, values.columns
    )
    with np.errstate(all="ignore"):
        residuals = np.log(values / predicted) if errors.lognormal else values - predicted
    deviations = np.sqrt(diagnosis.sigma**2 + errors.yearly_variance) * errors.units
    species = maximum.model.hindcast.layout.species
    biomass = pd.DataFrame(maximum.output("biomass")[:-1], values.index, species)
    process_sigma = pd.Series(diagnosis.process_sigma, name="process_sigma", dtype=float)
    return Fit(
        web=web,
        table=table,
        correlation=correlation,
        series={column: series.name for column, series in observations.series.items()},
        observed=observations.values,
        predicted=predicted,
        residuals=residuals,
        sigma=pd.Series(diagnosis.sigma * errors.units, values.columns, name="sigma"),
        errors="lognormal" if errors.lognormal else "normal",
        biomass=biomass[list(web.species)],
        final_stocks=continuing.final_stocks(maximum, web),
        log_likelihood=diagnosis.log_likelihood,
        aic=aic,
        converged=diagnosis.failure is None,
        warnings=(*observations.notes, *doubts),
        seed=seed,
        process_sigma=process_sigma.rename_axis("species"),
        process_errors=_process_errors(maximum),
        observation_errors=pd.DataFrame(deviations, values.index, values.columns),
        notes=tuple(maximum.notes),
        _maximum=maximum,
    )


def _process_errors(maximum: Maximum) -> pd.DataFrame:
    sigmas, years = maximum.diagnosis.process_sigma, maximum.years[:-1]
    errors = pd.DataFrame(0.0, years, list(sigmas))
    if noisy := list(getattr(maximum.model, "process", ())):
        levels = maximum.output("state")[:, maximum.model.hindcast.reset]
        errors[noisy] = np.log(levels / maximum.output("forecast"))[:-1]
    return errors
