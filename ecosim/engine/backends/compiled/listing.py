"""Reading the instructions of a CasADi SX function."""

import struct
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import casadi as ca

NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}
NAMES[ca.OP_CONSTPOW] = "pow"

VECTORISED = frozenset({"exp", "expm1", "log", "log1p", "pow", "tanh"})
"""Functions that have vector forms of their own, in place of the C library's."""
NOT_COMPILED = frozenset({"erfinv", "printme", "parameter", "lift"})
UNKNOWN_SIZE = 100_000
"""Stands in for the operations of a function that does not list them, such as a solver."""


class Survey(NamedTuple):
    """How many operations a function has `written`, and how many a call has `executed`.

    Only the latter counts copies, and each call of another function.
    """

    written: int
    executed: int
    compilable: bool
    rounds_differently_in_lanes: bool


def survey(function: ca.Function, known: dict[int, Survey] | None = None) -> Survey:
    """Size up a function, far more quickly than listing it."""
    known = {} if known is None else known
    if not function.is_a("SXFunction"):
        return Survey(UNKNOWN_SIZE, UNKNOWN_SIZE, False, False)
    codes = list(map(function.instruction_id, range(function.n_instructions())))
    names = {NAMES[code] for code in set(codes)}
    executed, callees = len(codes), {}
    computed = len(codes) - codes.count(ca.OP_INPUT) - codes.count(ca.OP_OUTPUT)
    if "call" in names:
        nodes = function.instructions_sx()
        for callee in (nodes[k].which_function() for k, c in enumerate(codes) if c == ca.OP_CALL):
            if (key := hash(callee)) not in known:
                known[key] = survey(callee, known)
            callees[key] = known[key]
            executed += known[key].executed
    return Survey(
        computed + sum(callee.written for callee in callees.values()),
        executed,
        names.isdisjoint(NOT_COMPILED) and all(callee.compilable for callee in callees.values()),
        bool(names & VECTORISED) or any(c.rounds_differently_in_lanes for c in callees.values()),
    )


@dataclass(frozen=True, eq=False)
class Listing:
    """A function whose values are numbered in order: its arguments' entries, then all it computes.

    An instruction is an operation's name and its operands, `"const"` and the number's bytes, or
    another listing and its arguments. Such a call gives a value for each of that one's results.
    """

    instructions: tuple[tuple[Any, Any], ...]
    results: tuple[int, ...]


class Reader:
    """Lists functions. Those with the same instructions share a listing, so are compiled once."""

    def __init__(self) -> None:
        self._by_address: dict[int, Listing] = {}
        self._by_content: dict[tuple[Any, ...], Listing] = {}

    def read(self, function: ca.Function) -> Listing:
        """The function's listing."""
        if (address := hash(function)) not in self._by_address:
            content = self._content(function)
            key = (function.nnz_in(), content)
            self._by_address[address] = self._by_content.setdefault(key, Listing(*content))
        return self._by_address[address]

    def _content(self, function: ca.Function) -> tuple[Any, Any]:
        argument_starts = [0, *accumulate(map(function.nnz_in, range(function.n_in())))]
        result_starts = [0, *accumulate(map(function.nnz_out, range(function.n_out())))]
        count, results = argument_starts[-1], [0] * result_starts[-1]
        nodes = function.instructions_sx() if function.find_functions() else None
        instructions: list[tuple[Any, Any]] = []
        registers: dict[int, int] = {}
        for k in range(function.n_instructions()):
            name = NAMES[function.instruction_id(k)]
            sources, targets = function.instruction_input(k), function.instruction_output(k)
            if name == "input":
                registers[targets[0]] = argument_starts[sources[0]] + sources[1]
            elif name == "output":
                results[result_starts[targets[0]] + targets[1]] = registers[sources[0]]
            else:
                operands = tuple([registers[source] for source in sources])
                if name == "const":
                    instructions.append((name, struct.pack("d", function.instruction_constant(k))))
                elif nodes is not None and name == "call":
                    instructions.append((self.read(nodes[k].which_function()), operands))
                else:
                    instructions.append((name, operands))
                for target in targets:
                    registers[target] = count
                    count += 1
        return tuple(instructions), tuple(results)
