"""A compiled loop, called on NumPy arrays where they lie."""

import struct
import sys
from collections import Counter
from collections.abc import Sequence

import casadi as ca
import numpy as np

from ecosim.engine.backends.compiled.driver import driver
from ecosim.engine.backends.compiled.graph import Graph
from ecosim.engine.backends.compiled.listing import VECTORISED, Reader
from ecosim.engine.backends.compiled.machine import Code, Processor, host
from ecosim.engine.backends.compiled.operations import segment_ir
from ecosim.engine.backends.compiled.schedule import Copies, Schedule, Segment, Step
from ecosim.engine.backends.interrupts import raise_if_interrupted
from ecosim.laws.base import Array

MOST_INLINED = 16
"""Calls of exp and its relatives in a year, beyond which they are not written out."""
RARE = 10
"""A segment that runs so many times less often than another is not worth optimising."""
ALIGNMENT = 64


def compile_kernel(function: ca.Function, stateful: bool, vector: bool) -> "Kernel | None":
    """A kernel for this machine, or None if it cannot have one."""
    if (processor := host()) is None:
        return None
    return Kernel(function, stateful, processor, processor.lanes if vector else 1)


class Kernel:
    """Runs a block of a `Loop` as machine code, without the GIL. It keeps no state of its own."""

    most_operations = 100_000_000
    most_runs = most_years = sys.maxsize

    def __init__(
        self, function: ca.Function, stateful: bool, processor: Processor, lanes: int
    ) -> None:
        self.lanes, self._stateful = lanes, stateful
        sizes_in = [function.nnz_in(i) for i in range(function.n_in())]
        sizes_out = [function.nnz_out(i) for i in range(function.n_out())]
        self._sizes = sizes_in + sizes_out
        schedule = Schedule(Graph(Reader().read(function), sizes_in, sizes_out, stateful), stateful)
        self._floats = schedule.size * lanes + ALIGNMENT // 8
        self._driver, self._code = driver(processor, lanes), Code(processor)
        self._tables: list[np.ndarray] = []

        phases = [
            [step for step in steps if isinstance(step, Segment) or step.pairs]
            for steps in (schedule.before, schedule.yearly, schedule.after)
        ]
        yearly = Counter(step for step in phases[1] if isinstance(step, Segment))
        most_often = max(yearly.values(), default=0)
        calls = sum(node.operation in VECTORISED for step in yearly for node in step.nodes)
        rows: dict[Step, tuple[int, ...]] = {}
        for step in dict.fromkeys(step for steps in phases for step in steps):
            if isinstance(step, Copies):
                self._tables.append(table := np.array(step.pairs, dtype=np.int32))
                copy = self._driver.copies[step.kind]
                rows[step] = (copy, table.ctypes.data, len(table), step.array)
            else:
                raise_if_interrupted()
                inline = step in yearly and calls <= MOST_INLINED
                rare = max(yearly[step], 1) * RARE <= most_often
                ir = segment_ir(step, schedule.slots, processor, lanes, inline=inline, rare=rare)
                rows[step] = (self._code.add(ir), 0, 0, 0)
        self._steps = np.array([rows[step] for steps in phases for step in steps], dtype=np.uint64)
        ends = np.cumsum([0, *map(len, phases)]).tolist()
        self._phases = [self._steps.ctypes.data + 4 * 8 * end for end in ends]

    def __call__(
        self, arguments: Sequence[Array], results: Sequence[Array | None], runs: int, years: int
    ) -> None:
        described: list[int] = []
        for array, size in zip([*arguments, *results], self._sizes, strict=True):
            described += (0, 0, 0, 0) if array is None else _describe(array, runs, years, size)
        slots = np.empty(self._floats)
        aligned = -(-slots.ctypes.data // ALIGNMENT) * ALIGNMENT
        shared = not self._stateful and all(len(constants) == 1 for constants in arguments[-1:])
        arrays = struct.pack(f"{len(described)}q", *described)
        self._driver.drive(aligned, *self._phases, arrays, runs, years, 1 if shared else runs)


def _describe(array: Array, runs: int, years: int, size: int) -> tuple[int, ...]:
    """An array as the driver reads it. Machine code checks no bounds, so they are checked here."""
    (own_runs, own_years, entries), strides = array.shape, array.strides
    if own_runs not in (1, runs) or own_years not in (1, years) or entries != size:
        raise ValueError(f"expected shape {(runs, years, size)}; got {array.shape}.")
    return array.ctypes.data, strides[0] * (own_runs > 1), strides[1] * (own_years > 1), strides[2]
