"""A web's links of one kind, in an order that does not depend on how they were declared."""

from functools import cached_property
from typing import Any

from ecosim.engine.arrays import Index
from ecosim.web import FoodWeb


class Links:
    """The links of one kind, ordered by target and then source."""

    def __init__(self, web: FoodWeb, targets: list[str], kind: str) -> None:
        self.sources: list[str] = []
        self.targets: list[str] = []
        self.parts: list[Any] = []
        incoming = web.graph._pred  # several times faster than the public view
        for target in targets:
            edges = incoming[target]
            sources = sorted([source for source, edge in edges.items() if kind in edge])
            self.sources += sources
            self.targets += [target] * len(sources)
            self.parts += [edges[source][kind] for source in sources]

    def __len__(self) -> int:
        return len(self.parts)

    @cached_property
    def ends(self) -> tuple[tuple[str, str], ...]:
        """Each link's source and target."""
        return tuple(zip(self.sources, self.targets, strict=True))

    def __getitem__(self, place: int) -> str:
        """A link's path, spelt only when it is needed."""
        return f"{self.sources[place]}->{self.targets[place]}"


def places(names: list[str], place: dict[str, int]) -> Index:
    """Where each of some names stands among the species or fleets."""
    return Index(map(place.__getitem__, names), len(place))
