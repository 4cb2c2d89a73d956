"""A function as a graph of operations, each in the outermost scope that has all its operands.

The scopes are the run, the year, and one for each function that is called more than once, such as
the rates of a continuous web. So what depends only on constants is computed once a run, and what
is the same in all of a year's calls once a year. Equal operations are merged.
"""

import struct
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

from ecosim.engine.backends.compiled.listing import Listing


@dataclass(eq=False, slots=True)
class Scope:
    """Code that runs as a whole, whenever its `parameters` have been given new values."""

    depth: int
    body: list["Node | Call"] = field(default_factory=list)
    parameters: list["Node"] = field(default_factory=list)
    results: list["Node"] = field(default_factory=list)
    calls: list["Call"] = field(default_factory=list)
    """The places that call this scope, in order."""


@dataclass(eq=False, slots=True)
class Node:
    """A value: a `"const"`, a `"parameter"`, a call's `"result"`, or that of an operation.

    `needs` holds an operation's operands. For a result it is the value in the called scope, and for
    a parameter the argument of each call.
    """

    operation: str
    scope: Scope
    needs: Sequence["Node"] = ()
    number: float = 0.0
    live: bool = False


@dataclass(eq=False, slots=True)
class Call:
    """A run of a scope, with an argument for each parameter and a node for each result."""

    scope: Scope
    arguments: list[Node]
    results: list[Node]


class Graph:
    """A loop's function. `arguments` and `results` have a list of nodes for each of its own."""

    def __init__(
        self, listing: Listing, sizes_in: Sequence[int], sizes_out: Sequence[int], stateful: bool
    ) -> None:
        self.run, self.year = Scope(0), Scope(1)
        self._known: dict[Any, Node] = {}
        self.arguments = [
            [Node("parameter", self.year) for _ in range(size)] for size in sizes_in[:-1]
        ]
        self.arguments += [[Node("parameter", self.run) for _ in range(n)] for n in sizes_in[-1:]]
        state = self.arguments[0] if stateful else []
        for entry, node in enumerate(state):
            if listing.results[entry] == entry:  # no year changes it, as with a fixed effort
                node.scope = self.run

        results = self._add(
            listing, [node for nodes in self.arguments for node in nodes], self.year
        )
        for entry, node in enumerate(state):
            if results[entry].operation == "parameter" and results[entry] is not node:
                # Its source may be overwritten first, when the state moves on.
                results[entry] = self._place("assign", (results[entry],), self.year)
        self.results = [results[a:b] for a, b in pairwise([0, *accumulate(sizes_out)])]
        _mark_live([*state, *results])

    def _add(self, listing: Listing, arguments: list[Node], scope: Scope) -> list[Node]:
        """Add a listing's operations, and give its results."""
        values = list(arguments)
        sites = defaultdict(list)
        for operation, operands in listing.instructions:
            if isinstance(operation, Listing):
                sites[operation].append(operands)
        routines: dict[Listing, _Routine] = {}
        for operation, operands in listing.instructions:
            if operation == "const":
                values.append(self._constant(operands))
                continue
            given = [values[operand] for operand in operands]
            if isinstance(operation, str):
                values.append(self._operation(operation, tuple(given)))
            elif len(sites[operation]) == 1:
                values += self._add(operation, given, scope)
            else:
                if operation not in routines:
                    routines[operation] = self._routine(operation, sites[operation], given, scope)
                values += routines[operation].call(given, scope)
        return [values[result] for result in listing.results]

    def _routine(
        self, listing: Listing, sites: list[tuple[int, ...]], first: list[Node], caller: Scope
    ) -> "_Routine":
        """A scope for a listing, whose parameters are the arguments that differ among its calls."""
        scope = Scope(caller.depth + 1)
        varying = [i for i, column in enumerate(zip(*sites, strict=True)) if len(set(column)) > 1]
        arguments = list(first)
        for index in varying:
            arguments[index] = Node("parameter", scope, [])
            scope.parameters.append(arguments[index])
        results = self._add(listing, arguments, scope)
        computed = (n for n in results if n.scope is scope and n.operation != "parameter")
        scope.results = list(dict.fromkeys(computed))
        return _Routine(scope, varying, results)

    def _constant(self, packed: bytes) -> Node:
        if packed not in self._known:
            self._known[packed] = self._place("const", (), self.run)
            (self._known[packed].number,) = struct.unpack("d", packed)
        return self._known[packed]

    def _operation(self, name: str, operands: tuple[Node, ...]) -> Node:
        if name == "add" and (choice := _as_choice(*operands) or _as_choice(*operands[::-1])):
            name, operands = "where", choice
        if (node := self._known.get((name, operands))) is None:
            scope = max((operand.scope for operand in operands), key=lambda scope: scope.depth)
            node = self._known[name, operands] = self._place(name, operands, scope)
        return node

    @staticmethod
    def _place(name: str, operands: tuple[Node, ...], scope: Scope) -> Node:
        scope.body.append(node := Node(name, scope, operands))
        return node


@dataclass(frozen=True)
class _Routine:
    scope: Scope
    varying: list[int]
    results: list[Node]

    def call(self, given: list[Node], caller: Scope) -> list[Node]:
        """Add a call to the caller's body, and give all the listing's results."""
        scope, arguments = self.scope, [given[index] for index in self.varying]
        call = Call(scope, arguments, [Node("result", caller, (node,)) for node in scope.results])
        caller.body.append(call)
        scope.calls.append(call)
        for parameter, argument in zip(scope.parameters, arguments, strict=True):
            parameter.needs += [argument]  # type: ignore[operator]
        outside = dict(zip(scope.parameters + scope.results, arguments + call.results, strict=True))
        return [outside.get(node, node) for node in self.results]


def _as_choice(first: Node, second: Node) -> tuple[Node, ...]:
    """CasADi writes a choice as (a if c else 0) + (b if not c else 0). Give its (c, a, b)."""
    if first.operation == second.operation == "if_else_zero":
        (condition, yes), (opposite, no) = first.needs, second.needs
        if opposite.operation == "not" and opposite.needs[0] is condition:
            return condition, yes, no
    return ()


def _mark_live(wanted: list[Node]) -> None:
    while wanted:
        if not (node := wanted.pop()).live:
            node.live = True
            wanted += node.needs
