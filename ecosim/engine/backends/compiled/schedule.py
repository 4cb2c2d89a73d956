"""Laying a graph out as steps on one array of slots, which holds a number for each lane.

A step is a segment of straight-line code, or a table of copies. Short segments keep the time to
compile in proportion to the operations. Copies pass a call's arguments and results, so the called
code exists once, however many calls there are.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

from ecosim.engine.backends.compiled.graph import Call, Graph, Node, Scope

SEGMENT_LENGTH = 400


@dataclass(eq=False)
class Segment:
    """Operations that are compiled together."""

    nodes: list[Node] = field(default_factory=list)


@dataclass(eq=False)
class Copies:
    """Pairs to `move` (slot, slot), or to `gather` from or `scatter` to an array (entry, slot).

    Arrays are numbered as the function's arguments, and then its results.
    """

    kind: str
    pairs: list[tuple[int, int]]
    array: int = 0


Step = Segment | Copies


class Schedule:
    """The steps `before` the first year of a run, in each year, and `after` the last."""

    def __init__(self, graph: Graph, stateful: bool) -> None:
        self.slots: dict[Node, int] = {}
        """Where each value lives that is needed outside its own segment."""
        self.size = 0
        self._uses: Counter[Node] = Counter()
        self._last_use: dict[Node, float] = {}
        self._position: dict[Node, int] = {}
        self._segments: list[Segment] = []

        arguments, results = graph.arguments, graph.results
        state, following = (arguments[0], results[0]) if stateful else ([], [])
        self._find_uses(graph.run)
        self._find_uses(graph.year)
        self._use((node for nodes in results for node in nodes), math.inf)
        for old, new in zip(state, following, strict=True):
            self._overwrite_if_safe(old, new)

        numbered = list(enumerate(arguments))
        once = numbered[:stateful] + numbered[stateful:][-1:]
        self.before: list[Step] = [self._transfer("gather", *array) for array in once]
        self.before += self._steps(graph.run)
        self.yearly: list[Step] = [self._transfer("gather", *a) for a in numbered[stateful:-1]]
        self.yearly += self._steps(graph.year)
        for array, nodes in list(enumerate(results, len(arguments)))[stateful:]:
            self.yearly.append(self._transfer("scatter", array, nodes))
        self.after: list[Step] = []
        if stateful:
            self.yearly.append(self._moves(zip(following, state, strict=True)))
            self.yearly.append(self._transfer("scatter", len(arguments), state))
            self.after.append(self._transfer("scatter", 0, state))

        for segment in self._segments:
            own = set(segment.nodes)
            for operand in (operand for node in segment.nodes for operand in node.needs):
                if operand not in own and operand.operation != "const":
                    self._slot(operand)

    def _find_uses(self, scope: Scope) -> None:
        for position, item in enumerate(scope.body):
            if isinstance(item, Call):
                used = [argument for argument, _ in _passed(item)]
                if item is item.scope.calls[0]:
                    self._find_uses(item.scope)
                    self._use(item.scope.results, math.inf)
            else:
                used = list(item.needs) if item.live else []
                self._position[item] = position
            for node in used:  # an inner scope may read it again at any later call
                self._use([node], position if node.scope is scope else math.inf)

    def _use(self, nodes: Iterable[Node], position: float) -> None:
        for node in nodes:
            self._uses[node] += 1
            self._last_use[node] = max(position, self._last_use.get(node, 0))

    def _slot(self, node: Node) -> int:
        if node not in self.slots:
            self.slots[node] = self.size
            self.size += 1
        return self.slots[node]

    def _overwrite_if_safe(self, old: Node, new: Node) -> None:
        """Spare a copy, by computing a parameter's next value into its slot once it is dead."""
        unplaced = old not in self.slots and new not in self.slots
        dead = self._last_use.get(old, 0) <= self._position.get(new, -1)
        if unplaced and dead and new.scope is old.scope:
            self.slots[new] = self._slot(old)

    def _chain(self, scope: Scope) -> None:
        """Leave in place each result whose only use is as an argument of the next call."""
        for earlier, later in pairwise(scope.calls):
            sources = dict(zip(earlier.results, scope.results, strict=True))
            for argument, parameter in _passed(later):
                if argument in sources and self._uses[argument] == 1:
                    result = sources[argument]
                    self._overwrite_if_safe(parameter, result)
                    if self.slots.get(result, -1) == self._slot(parameter):
                        self.slots[argument] = self.slots[result]

    def _steps(self, scope: Scope) -> list[Step]:
        steps: list[Step] = []
        called: dict[Scope, list[Step]] = {}
        segment = None
        for item in scope.body:
            if isinstance(item, Node):
                if not item.live:
                    continue
                if segment is None or len(segment.nodes) == SEGMENT_LENGTH:
                    steps.append(segment := Segment())
                    self._segments.append(segment)
                segment.nodes.append(item)
            elif any(result.live for result in item.results):
                if item.scope not in called:
                    self._chain(item.scope)
                    called[item.scope] = self._steps(item.scope)
                returned = self._moves(zip(item.scope.results, item.results, strict=True))
                steps += [self._moves(_passed(item)), *called[item.scope], returned]
                segment = None
        return steps

    def _moves(self, pairs: Iterable[tuple[Node, Node]]) -> Copies:
        slots = [(self._slot(source), self._slot(to)) for source, to in pairs if to.live]
        return Copies("move", [(source, to) for source, to in slots if source != to])

    def _transfer(self, kind: str, array: int, nodes: list[Node]) -> Copies:
        return Copies(kind, [(i, self._slot(n)) for i, n in enumerate(nodes) if n.live], array)


def _passed(call: Call) -> list[tuple[Node, Node]]:
    """A call's (argument, parameter) pairs, for the parameters that are used."""
    pairs = zip(call.arguments, call.scope.parameters, strict=True)
    return [(argument, parameter) for argument, parameter in pairs if parameter.live]
