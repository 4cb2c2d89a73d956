"""Many runs of one web side by side, each reduced to a few statistics as the years go by.

How a web is run depends on the web alone, and no operation mixes runs, so a run's numbers are the
same to the last bit whatever else is in its batch, and however many threads share the work.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ecosim.engine.backends.tracing import agents_in, trace
from ecosim.engine.layout import Layout
from ecosim.laws.base import Array
from ecosim.web import FoodWeb


def is_random(web: FoodWeb, paths: Iterable[str] = ()) -> bool:
    """Whether a seed can make a difference to the web, for some values at these paths."""
    if agents_in(web) or _varies_a_survey_error(web, paths):
        return True
    return bool(web.drivers or web.policies) and Layout(web).random


def _varies_a_survey_error(web: FoodWeb, paths: Iterable[str]) -> bool:
    return not {f"{name}.error" for name in web.policies}.isdisjoint(paths)


class Statistic(NamedTuple):
    """One of the `REDUCTIONS` of an output, for its entry at a place in tables or for their sum."""

    reduction: str
    output: str
    place: int | None = None


class Weights(NamedTuple):
    """What a year counts for. In n years stocks are measured n + 1 times, and flows n times."""

    first: Any
    """1 in year 0."""
    flow: Any
    """1 in every year but the last, which has only its opening stocks."""
    discounted: Any
    """The same, times the discount factor."""


class Reduction(NamedTuple):
    """A statistic of a whole `series` of years, and as an `update` of its value so far."""

    series: Callable[[Array, Weights], float]
    update: Callable[[Any, Any, Weights], Any]


REDUCTIONS = {
    "start": Reduction(
        lambda values, _: values[0], lambda so_far, now, year: np.where(year.first, now, so_far)
    ),
    "final": Reduction(lambda values, _: values[-1], lambda _, now, __: now),
    "lowest": Reduction(  # after the start
        lambda values, _: values[len(values) > 1 :].min(),
        lambda so_far, now, year: np.where(year.first, np.inf, np.minimum(now, so_far)),
    ),
    "total": Reduction(
        lambda values, years: values[: len(years.flow) - 1].sum(),
        lambda so_far, now, year: so_far + year.flow * now,
    ),
    "present": Reduction(
        lambda values, years: values[: len(years.flow) - 1] @ years.discounted[:-1],
        lambda so_far, now, year: so_far + year.discounted * now,
    ),
}


def weights_of(years: int, discount: float) -> Weights:
    """The weights of years 0 to `years`."""
    year = np.arange(years + 1.0)
    return Weights(
        1.0 * (year == 0), 1.0 * (year < years), (year < years) * (1 + discount) ** -year
    )


class Batch:
    """A web's traced year, with the numbers at `paths` left to vary from run to run.

    It keeps some `statistics` of each run, and the outputs named in `yearly` year by year.
    Raises `TraceError` if the web cannot be traced.
    """

    def __init__(
        self,
        web: FoodWeb,
        paths: Sequence[str],
        statistics: Sequence[Statistic],
        yearly: Sequence[str] = (),
    ) -> None:
        self._layout = layout = Layout(web)
        self._paths = paths
        self._random = layout.random or _varies_a_survey_error(web, paths)
        shown = {name: layout.shown_rows(name) for name in {s.output for s in statistics}}
        refines = layout.timing.continuous and layout.web.substeps is None
        self._plan = _Plan(
            tuple(tuple(layout.slots(path).tolist()) for path in paths),
            tuple(
                (reduction, tuple(shown[name] if place is None else [shown[name][place]]))
                for reduction, name, place in statistics
            ),
            tuple(row for name in yearly for row in layout.shown_rows(name)),
            tuple(range(layout.output_size)[layout.outputs["left"]] if refines else ()),
        )
        self._functions: dict[int, _Functions] = {}
        self.operations = self._traced(layout.substeps).operations
        """Roughly the arithmetic in one year of one run."""

    def _traced(self, substeps: int) -> "_Functions":
        if substeps not in self._functions:
            year = trace(self._layout.with_substeps(substeps), free=self._paths, for_runs=True)
            self._functions[substeps] = _functions(year.step, year.start, self._plan)
        return self._functions[substeps]

    def floats_per_run(self, years: int) -> int:
        """Roughly the numbers that `run` holds for each run, beside its results."""
        layout = self._layout
        inputs = self._random * (2 * layout.input_size + len(Weights._fields)) * (years + 1)
        return 2 * (layout.state_size + len(self._paths) + len(self._plan.statistics)) + inputs

    def run(
        self,
        values: Array,
        years: int,
        discount: float,
        seed: int | None,
        replicates: Array,
        threads: int = 1,
    ) -> tuple[Array, Array]:
        """Given runs by paths: runs by statistics, and runs by years 0..n by yearly entries.

        Species and fleets are in declared order. A run that fails, or that must be stepped alone,
        has NaN or infinity among its statistics.
        """
        weights, substeps = np.transpose(weights_of(years, discount)), self._substeps(values)

        def some(count: int, runs: Any) -> tuple[Array, Array]:
            inputs = self._inputs(weights, seed, replicates[runs])
            return self._run(self._traced(int(count)), values[runs], inputs, threads)

        if (substeps == substeps[0]).all():
            return some(substeps[0], slice(None))
        statistics = np.empty((len(values), len(self._plan.statistics)))
        yearly = np.empty((len(values), years + 1, len(self._plan.yearly)))
        for count in np.unique(substeps):
            statistics[substeps == count], yearly[substeps == count] = some(
                count, substeps == count
            )
        return statistics, yearly

    def _substeps(self, values: Array) -> Array:
        """The steps a year that each run would get alone. A faster ODE needs more."""
        layout = self._layout
        if not layout.timing.continuous or layout.web.substeps or not self._paths:
            return np.full(len(values), layout.substeps)
        cases, case_of_run = np.unique(values, axis=0, return_inverse=True)
        thetas = (_with_values(layout.theta.copy(), self._plan.slots, case) for case in cases)
        return np.array([layout.substeps_for(theta) for theta in thetas])[case_of_run.ravel()]

    def _inputs(self, weights: Array, seed: int | None, replicates: Array) -> Array:
        if not self._random:
            return np.hstack([self._layout.inputs(len(weights)), weights])
        drawn = self._layout.inputs(len(weights), seed, replicates)  # type: ignore[arg-type]
        repeated = np.broadcast_to(weights[..., None], (*weights.shape, len(replicates)))
        return np.moveaxis(np.concatenate([drawn, repeated], axis=1), -1, 0)

    def _run(
        self, functions: "_Functions", values: Array, inputs: Array, threads: int
    ) -> tuple[Array, Array]:
        from ecosim.engine.backends.evaluator import Evaluator
        from ecosim.engine.rollout import Rollout

        theta, count = self._layout.theta, len(self._plan.statistics)
        start = np.tile(Evaluator(functions.start)(values[0], theta)[0], (len(values), 1))
        (start[:, functions.varying],) = Evaluator(functions.varied_start, reproducible=True)(
            values, theta[functions.read]
        )
        rollout = Rollout(functions.step, reproducible=True, threads=threads)
        yearly, final, _ = rollout.run(start, inputs, theta, overwrite_start=True)
        statistics = final[:, :count]
        statistics[~np.isfinite(np.einsum("ij->i", final))] = np.nan
        return statistics, yearly


class _Plan(NamedTuple):
    """The slots of theta that vary, and the rows of y that are reduced, kept and watched."""

    slots: tuple[tuple[int, ...], ...]
    statistics: tuple[tuple[str, tuple[int, ...]], ...]
    yearly: tuple[int, ...]
    shares_left: tuple[int, ...]


class _Functions(NamedTuple):
    """A run's `start(values, theta)` and `step`, on a state of [statistics, alarm, values, x].

    The alarm turns to NaN if a stock empties, so that the run is repeated with finer steps.
    `varied_start` gives just the `varying` entries of the start, which differ among runs, from the
    entries of theta that they `read`.
    """

    start: Any
    varying: Array
    read: Array
    varied_start: Any
    step: Any
    operations: int


def _with_values(theta: Any, slots: Sequence[Sequence[int]], values: Any) -> Any:
    for i, group in enumerate(slots):
        theta[list(group)] = values[i]
    return theta


@lru_cache(maxsize=64)
def _functions(step: Any, start: Any, plan: _Plan) -> _Functions:
    import casadi as ca

    from ecosim.engine.backends.interrupts import interruptible
    from ecosim.engine.backends.loop import shared_loop
    from ecosim.engine.backends.symbols import Symbolic, column

    with interruptible():
        sizes = len(plan.statistics), 1, len(plan.slots), len(Weights._fields)
        statistics, alarm, values, weights = (ca.SX.sym("v", size) for size in sizes)
        x, inputs, theta = (ca.SX.sym("v", step.size1_in(index)) for index in range(3))
        varied = _with_values(ca.SX(theta), plan.slots, values)
        after, y = step(x, inputs, varied)
        year, outputs = Weights(*Symbolic(weights)), Symbolic(y)
        updated = [
            column(REDUCTIONS[reduction].update(so_far, outputs[np.array(rows, int)].sum(), year))
            for so_far, (reduction, rows) in zip(Symbolic(statistics), plan.statistics, strict=True)
        ]
        # A stock that seems to empty may only need finer steps, which the scheduler tries.
        emptied = outputs[list(plan.shares_left)].min().column < 0 if plan.shares_left else False
        first = ca.densify(ca.vertcat(ca.SX(len(updated) + 1, 1), values, start(varied)))
        following = ca.vertcat(*updated, ca.if_else(emptied, np.nan, alarm), values, after)
        batched = ca.Function(
            "batch",
            [ca.vertcat(statistics, alarm, values, x), ca.vertcat(inputs, weights), theta],
            [following, outputs[np.array(plan.yearly, int)].column],
        )
        operations = shared_loop(batched, True).survey.executed
        varying = np.flatnonzero(ca.sum2(ca.DM(ca.jacobian_sparsity(first, values), 1)).full())
        entries = Symbolic(first)[varying].column
        read = np.flatnonzero(ca.which_depends(entries, theta, 1, False))
        whole = ca.Function("start", [values, theta], [first])
        part = ca.Function("start", [values, Symbolic(theta)[read].column], [entries])
        return _Functions(whole, varying, read, part, batched, operations)
