"""A web's links of one kind, in an order that does not depend on how they were declared."""

from collections.abc import Sequence
from itertools import chain, repeat
from operator import contains
from typing import Any

from ecosim.engine.arrays import Index
from ecosim.engine.component import Axis
from ecosim.web import FoodWeb


class Links:
    """The links of one kind, ordered by target and then source."""

    def __init__(self, web: FoodWeb, targets: Sequence[str], kind: str) -> None:
        self._web, self._kind = web, kind
        self.sources: list[str] = []
        self.targets: list[str] = []
        self.parts: list[Any] = []
        incoming = web.graph._pred  # several times faster than the public view
        # Scanning a large web edge by edge, for a kind that it lacks, would take longer.
        present = any(
            map(contains, chain.from_iterable(map(dict.values, incoming.values())), repeat(kind))
        )
        for target in targets if present else ():
            edges = incoming[target]
            sources = sorted([source for source, edge in edges.items() if kind in edge])
            self.sources += sources
            self.targets += [target] * len(sources)
            self.parts += [edges[source][kind] for source in sources]

    def __len__(self) -> int:
        return len(self.parts)

    def _ends(self) -> list[tuple[str, str]]:
        return list(zip(self.sources, self.targets, strict=True))

    @property
    def axis(self) -> Axis:
        """The links as the columns of a table."""
        return Axis(("source", "target"), len(self), self._ends, self._declared)

    def _declared(self) -> list[tuple[str, str]]:
        return [(source, target) for source, target, _ in self._web.links(self._kind)]

    def __getitem__(self, place: int) -> str:
        """A link's path, spelt only when it is needed."""
        return f"{self.sources[place]}->{self.targets[place]}"


def places(names: list[str], place: dict[str, int]) -> Index:
    """Where each of some names stands among the species or fleets."""
    return Index(map(place.__getitem__, names), len(place))
