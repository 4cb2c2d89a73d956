"""A web's links of one kind, in an order that does not depend on how they were declared."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from ecosim.engine.arrays import Index
from ecosim.engine.component import Assembly, Axis
from ecosim.web import FoodWeb


def link_kinds(web: FoodWeb) -> set[str]:
    """The kinds of edge that a web has, so that a large one is not searched for each other kind."""
    return set().union(*chain.from_iterable(map(dict.values, web.graph._pred.values())))


class Links:
    """The links of one kind, ordered by target and then source."""

    def __init__(self, layout: Assembly, targets: Sequence[str], kind: str) -> None:
        self._web, self._kind = layout.web, kind
        self.sources: list[str] = []
        self.targets: list[str] = []
        self.parts: list[Any] = []
        incoming = layout.web.graph._pred  # several times faster than the public view
        for target in targets if kind in layout.link_kinds else ():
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
    return Index(np.fromiter(map(place.__getitem__, names), np.intp, len(names)), len(place))
