"""Many runs of one web side by side, along an array axis.

How a web is run depends on the web alone, and no operation mixes runs, so a run's numbers are the
same to the last bit whatever else is in its batch.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from ecosim.engine.backends.tracing import TracedYear, agents_in, trace
from ecosim.engine.batched_program import ArrayProgram, Bound, NoArrayFormError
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


class Batch:
    """A web's traced year, cut down to some `outputs`, with the numbers at `paths` left to vary.

    Raises `TraceError` if the web cannot be traced.
    """

    def __init__(self, web: FoodWeb, paths: Sequence[str], outputs: Sequence[str]) -> None:
        self._layout = layout = Layout(web)
        self._paths = paths
        self._random = layout.random or _varies_a_survey_error(web, paths)
        self._rows = [row for name in outputs for row in layout.shown_rows(name)]
        self._programs = {layout.substeps: _programs(layout, paths, self._rows)}

    @property
    def gains_from_width(self) -> bool:
        """Whether a run costs less the more runs are beside it."""
        return isinstance(self._programs[self._layout.substeps][1], ArrayProgram)

    def floats_per_run(self, years: int) -> int:
        """Roughly the numbers that `years` holds for each run."""
        layout = self._layout
        _, step = self._programs[layout.substeps]
        return step.rows + 2 * self._random * layout.input_size * (years + 1)

    def years(
        self, values: Array, years: int, seed: int | None, replicates: Array
    ) -> Iterator[Array]:
        """The outputs of years 0..n as rows by runs, given `values` as paths by runs.

        Species and fleets are in declared order. The array is reused, so copy what you keep. A run
        that fails, or that must be stepped alone, gives NaN or infinity.
        """
        substeps = self._substeps(values)
        groups = {int(count): np.flatnonzero(substeps == count) for count in np.unique(substeps)}
        histories = [
            self._years(count, values[:, runs], years, seed, replicates[runs])
            for count, runs in groups.items()
        ]
        if len(histories) == 1:
            yield from histories[0]
            return
        whole = np.empty((len(self._rows), len(replicates)))
        for parts in zip(*histories, strict=True):
            for runs, part in zip(groups.values(), parts, strict=True):
                whole[:, runs] = part
            yield whole

    def _substeps(self, values: Array) -> Array:
        """The steps a year that each run would get alone. A faster ODE needs more."""
        layout = self._layout
        if not layout.timing.continuous or layout.web.substeps or not self._paths:
            return np.full(values.shape[1], layout.substeps)
        cases, case_of_run = np.unique(values, axis=1, return_inverse=True)
        thetas = (_with_values(layout, layout.theta.copy(), self._paths, case) for case in cases.T)
        return np.array([layout.substeps_for(theta) for theta in thetas])[case_of_run.ravel()]

    def _years(
        self, substeps: int, values: Array, years: int, seed: int | None, replicates: Array
    ) -> Iterator[Array]:
        layout, count = self._layout, len(replicates)
        if substeps not in self._programs:
            finer = layout.with_substeps(substeps)
            self._programs[substeps] = _programs(finer, self._paths, self._rows)
        # NumPy takes short cuts on a single number that round differently.
        runs = np.arange(count) if count > 1 else np.zeros(2, dtype=int)
        if self._random:
            schedule = layout.inputs(years + 1, seed, replicates[runs])  # type: ignore[arg-type]
        else:
            schedule = layout.inputs(years + 1)[..., None]
        first, yearly = (program.bind(values[:, runs]) for program in self._programs[substeps])
        first.step()
        yearly.state[...] = first.outputs
        for given in schedule:
            yearly.inputs[...] = given
            yearly.step()
            yield yearly.outputs[:, :count]


def _with_values(layout: Layout, theta: Any, paths: Sequence[str], values: Any) -> Any:
    for i, path in enumerate(paths):
        theta[layout.slots(path).tolist()] = values[i]
    return theta


def _programs(layout: Layout, paths: Sequence[str], rows: list[int]) -> tuple["Program", "Program"]:
    """The programs of the starting state and of a year, with every other number built in."""
    year = trace(layout, free=paths)
    refines = layout.timing.continuous and layout.web.substeps is None
    key = (year.key, layout.theta.tobytes())
    return _compiled(_Request(key, tuple(paths), tuple(rows), refines, year))


@dataclass(frozen=True)
class _Request:
    """What a pair of programs depends on, so that repeated calls on one web share them."""

    key: Hashable
    paths: tuple[str, ...]
    rows: tuple[int, ...]
    refines: bool
    year: TracedYear = field(compare=False)


@lru_cache(maxsize=8)
def _compiled(request: _Request) -> tuple["Program", "Program"]:
    import casadi

    year, layout, paths, rows = request.year, request.year.layout, request.paths, request.rows
    values = casadi.SX.sym("values", len(paths))
    theta = _with_values(layout, casadi.SX(layout.theta), paths, values)
    start = year.start(theta)
    state = casadi.SX.sym("state", start.numel())
    inputs = casadi.SX.sym("inputs", layout.input_size)

    # An entry that no year changes, such as a fixed effort, is as good as a parameter.
    after, _ = year.step(state, inputs, theta)
    moving = [i for i in range(state.numel()) if not casadi.is_equal(after[i], state[i])]
    moving.reverse()  # with the oldest first, each cohort can overwrite the one it replaces
    before = casadi.SX(start)
    before[moving, 0] = state[moving, 0]
    after, result = year.step(before, inputs, theta)
    if request.refines:
        # A stock that seems to empty may only need finer steps, which the scheduler tries.
        emptied = casadi.mmin(result[layout.outputs["left"], 0]) < 0
        result = result + casadi.if_else(emptied, np.nan, 0)
    nothing = casadi.SX(0, 1)
    return (
        _program([nothing, nothing, values], [start[moving, 0], nothing]),
        _program([state[moving, 0], inputs, values], [result[[*rows], 0], after[moving, 0]]),
    )


def _program(arguments: list[Any], results: list[Any]) -> "Program":
    import casadi

    function = casadi.Function("batch", arguments, [*map(casadi.densify, results)], {"cse": True})
    try:
        return ArrayProgram(function)
    except NoArrayFormError:
        return _OneByOne(function)


class _OneByOne:
    """Stands in for an `ArrayProgram`, with CasADi itself looping over the runs."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self.rows = function.nnz_in() + function.nnz_out()

    def bind(self, steady: Array) -> Bound:
        function, width = self._function, steady.shape[1]
        state, inputs, fixed = (np.zeros((width, function.nnz_in(i))) for i in range(3))
        outputs, after = (np.zeros((width, function.nnz_out(i))) for i in range(2))
        fixed[...] = steady.T
        buffer, evaluate = function.map(width).buffer()

        def step() -> None:
            for i, array in enumerate((state, inputs, fixed)):
                buffer.set_arg(i, array.ravel().data)
            for i, array in enumerate((outputs, after)):
                buffer.set_res(i, array.ravel().data)
            evaluate()
            state[...] = after

        return Bound(state.T, inputs.T, outputs.T, step)


Program = ArrayProgram | _OneByOne
