"""Stocks, fishing rates and their ratios to MSY, with intervals by the delta method."""

import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecosim.analysis.fitting.hindcast import pressure_rows
from ecosim.analysis.fitting.maximum import Maximum
from ecosim.analysis.fitting.unknowns import values_at
from ecosim.engine import Layout, advance
from ecosim.errors import ConvergenceError, EcosimWarning, InfeasibleError, InvalidValueError
from ecosim.laws.base import Array
from ecosim.optimise import MSY, Solution
from ecosim.web import FoodWeb

RATIOS = {"B/Bmsy": ("biomass", "Bmsy"), "F/Fmsy": ("F", "Fmsy")}
QUANTITIES = ("biomass", "ssb", "F", *RATIOS)
POINTS = ("MSY", "Bmsy", "Fmsy")
DIFFERENCE = 5e-3
"""The step in each coordinate of the central differences of the reference points."""


class Logarithm(NamedTuple):
    """Estimates, their logarithms' derivatives by the coordinates, and any further variance."""

    estimate: Array
    jacobian: Array
    variance: Array | float = 0.0

    def over(self, other: "Logarithm") -> "Logarithm":
        """The ratio to something that depends on the coordinates alone."""
        with np.errstate(all="ignore"):
            ratio = self.estimate / np.where(other.estimate > 0, other.estimate, np.nan)
        return Logarithm(ratio, self.jacobian - other.jacobian, self.variance)


class Status:
    """What follows from a maximum. The reference points are worked out when first needed."""

    def __init__(self, maximum: Maximum) -> None:
        self._maximum, self._layout = maximum, maximum.model.hindcast.layout
        self._diagnosis = maximum.diagnosis

    def by_year(self, quantity: str) -> pd.DataFrame:
        """Years by (species, estimate or end of the interval)."""
        maximum, is_rate = self._maximum, quantity.startswith("F")
        if quantity in RATIOS:
            output, point = RATIOS[quantity]
            parts = self._interval(self._output(output).over(self._points[point]))
        else:
            parts = self._interval(self._output(quantity))
        frames = {
            name: pd.DataFrame({key: part[:, self._place(name)] for key, part in parts.items()})
            for name in maximum.problem.web.species
        }
        table = pd.concat(frames, axis=1, names=["species", None]).set_axis(maximum.years)
        return table.iloc[:-1] if is_rate else table  # today's fishing is yet to come

    def reference_points(self) -> pd.DataFrame:
        """A row for each fished species and point, then today's B/Bmsy and the last F/Fmsy."""
        points = {name: self._interval(self._points[name]) for name in POINTS}
        latest = {name: self.by_year(name).iloc[-1] for name in RATIOS}
        fished = {name for name, _, _ in self._layout.web.links("fishing")}
        rows = {}
        for species in (name for name in self._maximum.problem.web.species if name in fished):
            for name, parts in points.items():
                rows[species, name] = {key: at[self._place(species)] for key, at in parts.items()}
            rows |= {(species, name): row[species].to_dict() for name, row in latest.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["species", "quantity"])

    def _place(self, species: str) -> int:
        return self._layout.species.index(species)

    def _interval(self, of: Logarithm) -> dict[str, Array]:
        precision = self._diagnosis.precision
        variance = precision.variance(of.jacobian) + of.variance
        return precision.interval(
            of.estimate, variance * (np.nan if self._diagnosis.failure else 1)
        )

    def _output(self, name: str) -> Logarithm:
        diagnosis, rows = self._diagnosis, self._maximum.rows(name)
        estimate = diagnosis.outputs[:, rows]
        size = np.where(estimate > 0, estimate, np.inf)
        variance = 0.0 if diagnosis.covariance is None else diagnosis.covariance[:, rows, rows]
        jacobian = diagnosis.jacobian[:, rows] / size[..., None]
        return Logarithm(estimate, jacobian, np.maximum(variance, 0) / size**2)

    @cached_property
    def _points(self) -> dict[str, Logarithm]:
        maximum, z = self._maximum, self._diagnosis.precision.z
        problem, model = maximum.problem, maximum.model
        if self._diagnosis.failure:
            raise ConvergenceError("the fit did not converge, so it has no reference points.")
        if not problem.driven.links("fishing"):
            raise InvalidValueError(f'nothing is fished in "{problem.web.name}", so it has no MSY.')
        best = _solved(MSY(), problem.with_values(problem.driven, maximum.values))
        web, estimates = problem.driven.with_effort(best.effort), self._measured(best)
        jacobian = np.zeros((*estimates.shape, len(z)))
        for k, step in enumerate(DIFFERENCE * np.eye(len(problem.unknowns), len(z))):
            ends = [np.clip(z + sign * step, *model.limits) for sign in (-1, 1)]
            webs = (problem.with_values(web, values_at(model.unknowns, end)) for end in ends)
            less, more = (self._measured(_solved(MSY(starts=1), one)) for one in webs)
            jacobian[..., k] = (more - less) / (ends[1] - ends[0])[k]
        jacobian /= np.where(estimates > 0, estimates, np.inf)[..., None]
        return dict(zip(POINTS, map(Logarithm, estimates, jacobian), strict=True))

    def _measured(self, best: Solution) -> Array:
        """The catch, biomass and F of each species at a steady optimum."""
        layout = Layout(best.run.web)
        y = advance(layout, layout.start(), layout.inputs(1)[0])[1]
        rates = [y[rows].max() for rows in pressure_rows(layout)]
        return np.array([y[layout.outputs["catch"]], y[layout.outputs["biomass"]], rates])


def _solved(optimiser: MSY, web: FoodWeb) -> Solution:
    with warnings.catch_warnings(action="ignore", category=EcosimWarning):
        try:
            best = optimiser.solve(web)
        except InfeasibleError as error:
            raise ConvergenceError(f"the fitted web has no MSY: {error}") from None
    if not best.converged:
        raise ConvergenceError("the search for the fitted web's MSY did not converge.")
    return best
