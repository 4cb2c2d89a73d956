"""The best settings of a web's policies."""

import itertools
import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecosim.analysis.batch import sweep
from ecosim.analysis.batch.ensembles import COLLAPSE
from ecosim.analysis.regimes.outcomes import npv_column
from ecosim.errors import InfeasibleError, InvalidValueError, check_choice, unknown_name
from ecosim.formatting import format_table
from ecosim.laws.base import Domain
from ecosim.limits import check_discount, check_whole, check_years
from ecosim.model import simulate
from ecosim.optimise import Optimiser, Solution
from ecosim.web import FoodWeb, Species
from ecosim.web.description import numbers_by_path

GENERATIONS = 200
PATIENCE = 30
"""The generations after which a search that has met no safe candidate gives up."""


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class PolicySolution(Solution):
    """A `Solution` with the best `parameters` by path, and their `risk` (NaN if none was limited).

    `run.web` is the web with those values. With `runs=`, `value` is the mean over the ensemble
    and `run` its first replicate.
    """

    parameters: pd.Series
    risk: float
    expected: float

    @property
    def value(self) -> float:
        """The present value of the objective, as a mean over the runs."""
        return self.expected

    def tables(self) -> dict[str, pd.DataFrame]:
        """The best parameters, and then a solution's usual tables."""
        return {"parameters": self.parameters.to_frame()} | super().tables()

    def __repr__(self) -> str:
        risk = "" if np.isnan(self.risk) else f"\nrisk {self.risk:.1%}"
        return f"{super().__repr__()}\n{format_table(self.parameters, header=False)}{risk}"


@dataclass(frozen=True)
class BestPolicy(Optimiser):
    """Choose the `parameters`, given as `{path: (low, high)}`, that maximise NPV.

    Fleets keep their behaviour and the web its policies and noise: only these numbers change.
    With `runs`, the mean NPV of that many replicates is maximised, and every candidate sees the
    same shocks. `max_risk` is the largest share of runs in which any stock may ever fall below its
    `min_biomass`, by default a tenth of its start; `min_biomass` alone allows no such run.

    Quotas and rules have kinks and plateaus, so the search is differential evolution, seeded by
    `seed`. Nothing after `years` counts: choose a horizon that discounting makes long.

    >>> web = es.catalog.gordon_schaefer().with_members(es.LimitedEntry("cap", max_effort=30))
    >>> best = es.BestPolicy({"cap.max_effort": (0, 40)}, years=100, discount=0.05).solve(web)
    >>> round(best.parameters["cap.max_effort"])
    22
    """

    parameters: Mapping[str, tuple[float, float]]
    years: int
    discount: float
    _: KW_ONLY
    objective: str = "net_value"
    runs: int | None = None
    min_biomass: Mapping[str, float] | None = None
    max_risk: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_years(self.years, least=1)
        check_discount(self.discount)
        check_choice("objective", self.objective, ("net_value", "profit", "yield", "tax"))
        check_whole(self.seed, "seed")
        if self.runs is not None:
            check_whole(self.runs, "runs", least=1)
        if self.max_risk is not None:
            Domain(at_least=0, at_most=1).check(self.max_risk, "max_risk")
        if not isinstance(self.min_biomass, Mapping | None):
            raise InvalidValueError(f"min_biomass is by species name; got {self.min_biomass!r}.")
        if not isinstance(self.parameters, Mapping) or not self.parameters:
            raise InvalidValueError(
                f"parameters must be {{path: (low, high)}}; got {self.parameters!r}."
            )
        for path, bounds in self.parameters.items():
            if np.shape(bounds) != (2,):
                raise InvalidValueError(f'give "{path}" a (low, high) to search; got {bounds!r}.')
            Domain().check(bounds[0], f'the low end of "{path}"')
            Domain(above=bounds[0]).check(bounds[1], f'the high end of "{path}"')

    def solve(self, web: FoodWeb) -> PolicySolution:
        """Search the ranges, and report a run of the web with the best values."""
        from scipy.optimize import NonlinearConstraint, differential_evolution

        self._check(web)
        trials = _Trials(self, web)
        generation = itertools.count(1)

        def hopeless(best: np.ndarray, convergence: float) -> bool:
            return next(generation) >= PATIENCE and trials.judge(best)[0].excess > 0

        found = differential_evolution(
            lambda points: [-trial.value for trial in trials.judge(points)],
            list(self.parameters.values()),
            constraints=NonlinearConstraint(trials.excess, -np.inf, 0),
            callback=hopeless,
            maxiter=GENERATIONS,
            tol=1e-6,
            init="sobol",
            polish=False,
            vectorized=True,
            updating="deferred",
            seed=self.seed,
        )
        [(value, risk, excess)] = trials.judge(found.x)
        if excess > 0:
            raise InfeasibleError(trials.why_not(risk))
        best = pd.Series(found.x, index=pd.Index(self.parameters, name="path"), name="value")
        run = simulate(web.with_parameters(best), self.years, seed=self.seed)
        return PolicySolution(
            web=web,
            run=run,
            effort=run.effort.iloc[:-1],
            expected=float(value) if self.runs else run.npv(self.discount, of=self.objective),
            converged=bool(found.success),
            objective=self.objective,
            discount=self.discount,
            parameters=best,
            risk=float(risk) if self._limits_risk else np.nan,
        )

    @property
    def _limits_risk(self) -> bool:
        """Whether low stocks count against a candidate."""
        return self.max_risk is not None or bool(self.min_biomass)

    def _check(self, web: FoodWeb) -> None:
        numbers = numbers_by_path(web)
        for path, bounds in self.parameters.items():
            if path not in numbers:
                raise unknown_name("parameter", path, numbers, f'web "{web.name}"')
            for bound in bounds:
                numbers[path][0].domain.check(bound, f'the range of "{path}"')
        for name, floor in (self.min_biomass or {}).items():
            web.node(name, Species)
            Domain(at_least=0).check(floor, f'min_biomass for "{name}"')


class _Trial(NamedTuple):
    value: float
    risk: float
    excess: float
    """Zero if the risk is allowed. It grows with the depth of the breaches, to show the way out."""


@dataclass
class _Trials:
    """Runs each generation of candidates as one batch, and remembers how they did."""

    search: BestPolicy
    web: FoodWeb
    known: dict[tuple[float, ...], _Trial] = field(default_factory=dict)
    error: str = ""

    def judge(self, points: np.ndarray) -> list[_Trial]:
        """The trial of each column of parameter values."""
        wanted = [tuple(row) for row in points.reshape(len(self.search.parameters), -1).T]
        if new := [point for point in dict.fromkeys(wanted) if point not in self.known]:
            self.known |= zip(new, self._run(new), strict=True)
        return [self.known[point] for point in wanted]

    def excess(self, points: np.ndarray) -> np.ndarray:
        return np.reshape([trial.excess for trial in self.judge(points)], (1, *points.shape[1:]))

    def _run(self, points: list[tuple[float, ...]]) -> list[_Trial]:
        search, count = self.search, self.search.runs or 1
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "every case failed")  # a later generation may not
            runs = sweep(
                self.web,
                pd.DataFrame(points, columns=list(search.parameters)),
                years=search.years,
                discount=search.discount,
                runs=count,
                seed=search.seed,
                progress=False,
            )
        failed = (runs["error"] != "").to_numpy()
        self.error = next(iter(runs["error"][failed]), self.error)
        depth = self._depth(runs)
        columns = (
            runs.get(npv_column(search.objective), failed * np.nan),
            depth > 0,
            depth,
            failed,
        )
        value, risk, depth, failed = np.reshape(columns, (4, -1, count)).mean(axis=2)
        excess = np.where(risk > (search.max_risk or 0), risk + depth, 0.0)
        # An impossible candidate, such as a limit above its trigger, is worse than any other.
        excess[failed > 0], risk[failed > 0] = np.inf, np.inf
        return list(map(_Trial, value, risk, excess))

    def _depth(self, runs: pd.DataFrame) -> np.ndarray:
        """For each run, the largest share of its floor by which a stock ever falls short."""
        depth = np.zeros(len(runs))
        floors = self.search.min_biomass or {}
        for name in floors or (self.web.species if self.search._limits_risk else ()):
            if f"lowest_biomass.{name}" in runs:  # unless every run failed
                floor = floors[name] if floors else COLLAPSE * runs[f"start_biomass.{name}"]
                depth = np.fmax(depth, (floor - runs[f"lowest_biomass.{name}"]) / floor)
        return np.asarray(depth)

    def why_not(self, risk: float) -> str:
        if np.isinf(risk):
            return f"no values in these ranges can be run: {self.error}"
        return (
            f"no values in these ranges keep the risk within {self.search.max_risk or 0:.1%}; the "
            f"least found is {risk:.1%}. Widen the ranges, or ease max_risk or min_biomass."
        )
