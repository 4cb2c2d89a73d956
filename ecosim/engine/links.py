"""A web's links of one kind, in an order that does not depend on how they were declared."""

from typing import Any

from ecosim.engine.arrays import Index


class Links:
    """The links of one kind, ordered by target and then source."""

    def __init__(self, links: list[tuple[str, str, Any]]) -> None:
        links = sorted(links, key=lambda link: (link[1], link[0]))
        self.sources = [source for source, _, _ in links]
        self.targets = [target for _, target, _ in links]
        self.parts = [part for _, _, part in links]
        self.paths = [f"{source}->{target}" for source, target, _ in links]

    def __len__(self) -> int:
        return len(self.parts)

    @property
    def ends(self) -> tuple[tuple[str, str], ...]:
        """Each link's source and target."""
        return tuple(zip(self.sources, self.targets, strict=True))


def places(names: list[str], place: dict[str, int]) -> Index:
    """Where each of some names stands among the species or fleets."""
    return Index([place[name] for name in names], len(place))
