"""The traced year run through the observed years, with exact derivatives."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ecosim.analysis.fitting.driving import catchabilities, intensity_finder
from ecosim.analysis.fitting.observations import Observations, Series
from ecosim.engine import Layout, trace
from ecosim.laws.base import TINY, Array

TRICKLE = 1e-12
"""Stands in for a year without catch, as a share of the largest, so that cpue is defined."""


class History(NamedTuple):
    """A hindcast's results. Each has a row a year, but for the outputs of the year after."""

    predicted: Array
    catch_taken: Array
    biomass: Array
    afterwards: Array


class Hindcast:
    """Predicts the observed series from the values of `paths`.

    `predict(values)` is a CasADi function giving the series, and the share of each driving catch
    that was taken, both with a row a year. An index is predicted as biomass, without its scale.
    """

    def __init__(
        self,
        layout: Layout,
        observations: Observations,
        paths: list[str],
        tie: Mapping[str, str],
        restarts: list[str],
    ) -> None:
        import casadi as ca

        self.layout, self._observations = layout, observations
        self._driven = list(observations.catch)
        scaled = [catchabilities(layout.web, species) for species in self._driven]
        year = trace(layout, free=[*paths, *tie, *(path for group in scaled for path in group)])

        values = ca.SX.sym("values", len(paths))
        theta = ca.SX(layout.theta)
        for k, path in enumerate(paths):
            theta[layout.slots(path).tolist()] = values[k]
        for follower, leader in tie.items():
            theta[layout.slots(follower).tolist()] = theta[int(layout.slots(leader)[0])]
        start = ca.Function("start", [values], [year.start(theta)])
        factors = ca.SX.sym("factors", len(scaled))
        for k, group in enumerate(scaled):
            slots = [int(slot) for path in group for slot in layout.slots(path)]
            theta[slots] = theta[slots] * factors[k]
        x, u, _ = year.step.sx_in()
        step = ca.Function("step", [x, u, values, factors], year.step(x, u, theta))

        observed_year = self._observed_year(step, restarts)
        years = len(observations.values)
        inputs = layout.inputs(years + 1)
        catch = observations.catch.to_numpy()
        catch = np.maximum(catch, TRICKLE * (catch.max(axis=0) + TRICKLE))
        seen = observations.values[restarts].fillna(-1).to_numpy()
        values = ca.MX.sym("values", len(paths))
        # Nested loops, the default, would run each year again at every level of a derivative.
        states, predicted, taken, biomass = observed_year.mapaccum(years, {"base": -1})(
            start(values), inputs[:-1].T, values, catch.T, seen.T
        )
        afterwards = step(states[:, -1], inputs[-1], values, 1)[1]
        self.predict = ca.Function("predict", [values], [predicted.T, taken.T])
        self._history = ca.Function(
            "history", [values], [predicted.T, taken.T, biomass.T, afterwards]
        )

    def history(self, values: Array) -> History:
        """Everything the hindcast gives at these values."""
        return History(*(result.full() for result in self._history(values)))

    def _observed_year(self, step: Any, restarts: list[str]) -> Any:
        """One year: (x, u, values, catch, seen) -> (x_next, predicted, taken, biomass)."""
        import casadi as ca

        layout, series = self.layout, self._observations.series
        arrived, u, values, _ = step.mx_in()
        catch = ca.MX.sym("catch", len(self._driven))
        seen = ca.MX.sym("seen", len(restarts))
        x, forecasts = ca.MX(arrived), {}
        for k, column in enumerate(restarts):
            entry = layout.state_labels.index(series[column].name)
            forecasts[series[column].name] = arrived[entry]
            x[entry] = ca.if_else(seen[k] >= 0, seen[k], arrived[entry])
        factors = ca.MX(0, 1)
        if self._driven:
            factors = intensity_finder(step, layout, self._driven)(x, u, values, catch)
        x_next, y = step(x, u, values, factors)
        predicted = [
            forecasts[s.name] if s.name in forecasts else self._read(s, y, factors)
            for s in series.values()
        ]
        taken = [self._read(Series("catch", name), y, factors) for name in self._driven]
        outputs = [
            x_next,
            ca.vertcat(*predicted),
            ca.vertcat(ca.MX(0, 1), *taken) / catch,
            y[layout.outputs["biomass"]],
        ]
        return ca.Function("year", [arrived, u, values, catch, seen], outputs)

    def _read(self, series: Series, y: Any, factors: Any) -> Any:
        layout = self.layout
        quantity, species, fleet = series
        if not (species and fleet):
            block = y[layout.outputs["biomass" if quantity == "index" else quantity]]
            return block[(layout.species if species else layout.fleets).index(series.subject)]
        catch = y[layout.outputs["link_catch"]][
            layout.declared["link_catch"].axis.labels().index((species, fleet))
        ]
        if quantity == "catch":
            return catch
        effort = self._read(Series("effort", fleet=fleet), y, factors)
        if species in self._driven:
            effort = effort * factors[self._driven.index(species)]
        return catch / (effort + TINY)
