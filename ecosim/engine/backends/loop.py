"""A CasADi function repeated over runs and years, and the choice of what evaluates it.

A loop is interpreted by CasADi until the work asked of it, in one call or over many, would have
cost as much as compiling it. Work is counted in operations, not seconds, so a script makes the
same choices each time that it runs. `ECOSIM_COMPILE=always` or `never` overrides the choice.

A scalar kernel gives CasADi's numbers exactly. A vector kernel has its own exp, log and pow, which
may round differently in the last place, but alike in every lane.
"""

import os
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import casadi as ca

from ecosim.engine.backends.compiled.listing import Survey, survey
from ecosim.engine.backends.compiled.machine import host
from ecosim.engine.backends.interpreted import Interpreter
from ecosim.engine.backends.interrupts import interruptible
from ecosim.errors import InvalidValueError, check_choice
from ecosim.laws.base import Array

# Costs, in operations of CasADi's evaluator. Each of those takes 2 to 5 ns.
COMPILING_ANYTHING = 20_000_000
COMPILING_AN_OPERATION = 25_000
INTERPRETING_A_CALL = 2000
INTERPRETING_A_YEAR = 50
STARTING_A_THREAD = 2_000_000

FEWEST_RUNS_IN_LANES = 3

_compiling = threading.Lock()


class Backend(Protocol):
    """Runs a block of runs and years, which is short enough for Ctrl-C to be heard after it."""

    lanes: int
    most_operations: int
    most_runs: int
    most_years: int

    def __call__(
        self, arguments: Sequence[Array], results: Sequence[Array | None], runs: int, years: int
    ) -> None: ...


def compile_setting() -> str:
    """When to compile: `auto`, `always` or `never`."""
    setting = os.environ.get("ECOSIM_COMPILE") or "auto"
    check_choice("ECOSIM_COMPILE setting", setting, ("auto", "always", "never"))
    return setting


def may_compile() -> bool:
    """Whether kernels are allowed, and can run on this machine."""
    return compile_setting() != "never" and host() is not None


class Loop:
    """A function whose last argument is the same in every year.

    If it is `stateful`, its first result is the next year's first argument. A *kernel* is its
    compiled form. A vector kernel takes several runs at once, one in each SIMD *lane*.
    """

    def __init__(self, function: ca.Function, *, stateful: bool) -> None:
        self.function, self.stateful = function, stateful
        self.survey: Survey = survey(function)
        self.interpreter = Interpreter(function, stateful)
        self._kernels: dict[bool, Backend | None] = {}
        self._work = {False: 0, True: 0}

    def backend(self, runs: int, years: int, *, reproducible: bool = False) -> Backend:
        """What should do this much work, compiled now if that pays.

        With `reproducible`, the numbers depend neither on the amount of work nor on earlier calls.
        """
        setting, found = compile_setting(), self.survey
        if setting == "never" or not found.compilable:
            return self.interpreter
        needs_vector = reproducible and found.rounds_differently_in_lanes
        vector = needs_vector or runs >= FEWEST_RUNS_IN_LANES
        if vector not in self._kernels:
            work = runs * years * (found.executed + INTERPRETING_A_YEAR) + INTERPRETING_A_CALL
            self._work[vector] += work
            price = COMPILING_ANYTHING + COMPILING_AN_OPERATION * found.written
            if needs_vector or setting == "always" or self._work[vector] >= price:
                self._compile(vector)
        kernel = self._kernels.get(vector) or self._kernels.get(False)
        if kernel is None and setting == "always":
            raise InvalidValueError(
                "ECOSIM_COMPILE is always, but llvmlite is missing or cannot run on this machine. "
                "Install it, or unset the variable."
            )
        return kernel or self.interpreter

    def _compile(self, vector: bool) -> None:
        from ecosim.engine.backends.compiled.kernel import compile_kernel

        with _compiling, interruptible():
            if vector not in self._kernels:
                self._kernels[vector] = compile_kernel(self.function, self.stateful, vector)


@lru_cache(maxsize=256)
def shared_loop(function: ca.Function, stateful: bool) -> Loop:
    """The one loop of a function, so that all its callers share its kernels."""
    with interruptible():
        return Loop(function, stateful=stateful)


@dataclass(frozen=True)
class Task:
    """A loop's arguments and results, as arrays of runs by years by entries.

    An argument with one run or one year serves them all. A stateful loop updates its first
    argument in place. A result that is None is not kept.
    """

    loop: Loop
    arguments: Sequence[Array]
    results: Sequence[Array | None]
    runs: int
    years: int

    def perform(self, backend: Backend, threads: int = 1) -> None:
        """Fill in the results, block by block."""
        if not (self.runs and self.years):
            return
        each_year, lanes = self.loop.survey.executed + INTERPRETING_A_YEAR, backend.lanes
        years = max(1, min(self.years, backend.most_years, backend.most_operations // each_year))
        runs = min(backend.most_runs, lanes * (backend.most_operations // (each_year * years) or 1))
        if backend is self.loop.interpreter:
            threads = 1
        threads = min(threads, self.runs * self.years * each_year // (lanes * STARTING_A_THREAD))
        if threads > 1:  # several blocks each, in case one core is busy
            runs = min(runs, lanes * -(-self.runs // (4 * threads * lanes)))
        if runs >= self.runs and years == self.years:
            backend(self.arguments, self.results, self.runs, self.years)
            return

        stop = threading.Event()

        def some_runs(first_run: int) -> None:
            these = range(first_run, min(first_run + runs, self.runs))
            for first_year in range(0, self.years, years):
                if stop.is_set():
                    return
                span = range(first_year, min(first_year + years, self.years))
                arguments = [_block(array, these, span) for array in self.arguments]
                results = [r if r is None else _block(r, these, span) for r in self.results]
                backend(arguments, results, len(these), len(span))

        if threads <= 1:
            for first_run in range(0, self.runs, runs):
                some_runs(first_run)
            return
        with ThreadPoolExecutor(threads, "ecosim") as pool:
            try:
                for block in [pool.submit(some_runs, first) for first in range(0, self.runs, runs)]:
                    while not block.done():  # on Windows, a wait with no end ignores Ctrl-C
                        wait([block], timeout=0.1)
                    block.result()
            finally:
                stop.set()


def _block(array: Array, runs: range, years: range) -> Array:
    return array[
        slice(runs.start, runs.stop) if array.shape[0] > 1 else slice(None),
        slice(years.start, years.stop) if array.shape[1] > 1 else slice(None),
    ]
