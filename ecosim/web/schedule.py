"""The order of a year's stages."""

from collections.abc import Callable, Iterable
from typing import Any

from ecosim.errors import DuplicateNameError, InvalidValueError, check_choice

STAGES = ("recruitment", "predation", "fishing", "ageing", "investment")

Stage = Callable[[Any], Any]


class Schedule:
    """The named stages of a year, in order.

    In each, the stage's function runs, and then every Mesa agent with a method of that name.

    >>> web = es.catalog.gordon_schaefer()
    >>> def storm(state):
    ...     return state.with_biomass("fish", 0.9 * state.biomass_of("fish"))
    >>> web.schedule.insert("storm", storm, before="fishing")
    >>> web.schedule.names
    ('recruitment', 'predation', 'storm', 'fishing', 'ageing', 'investment')
    """

    every_season: tuple[str, ...] = ()
    """The added stages that run in each season, rather than once a year."""

    def __init__(self) -> None:
        self.names: tuple[str, ...] = STAGES
        self.functions: dict[str, Stage] = {}

    def __repr__(self) -> str:
        return f"Schedule({', '.join(self.names)})"

    def insert(
        self,
        name: str,
        function: Stage | None = None,
        *,
        before: str | None = None,
        after: str | None = None,
        every_season: bool = False,
    ) -> None:
        """Add a stage, by default last. `function` takes a `State` and returns a changed one.

        It runs once a year, or with `every_season`, at its place in each season.
        """
        if not isinstance(name, str) or not name.isidentifier():
            raise InvalidValueError(f"a stage's name must be fit for a method; got {name!r}.")
        if name in ("step", "advance", "remove"):
            raise InvalidValueError(f'every Mesa agent has a method "{name}". Choose another name.')
        if name in self.names:
            raise DuplicateNameError(f'there is already a stage "{name}". Choose another name.')
        if before and after:
            raise InvalidValueError(f'give stage "{name}" one of before and after, not both.')
        if function is not None and not callable(function):
            raise InvalidValueError(f'stage "{name}" needs a function; got {function!r}.')
        neighbour = before or after or self.names[-1]
        check_choice("stage", neighbour, self.names)
        place = self.names.index(neighbour) + (before is None)
        self.names = (*self.names[:place], name, *self.names[place:])
        if every_season:
            self.every_season = (*self.every_season, name)
        if function is not None:
            self.functions = {**self.functions, name: function}

    def reorder(self, names: Iterable[str]) -> None:
        """Put all the stages in a new order. Investment needs the year's profit, so stays last."""
        order = tuple(names)
        for name in order:
            check_choice("stage", name, self.names)
        if sorted(order) != sorted(self.names):
            raise InvalidValueError(f"name each stage once: {', '.join(self.names)}.")
        if [name for name in order if name in STAGES][-1] != "investment":
            raise InvalidValueError(
                '"investment" needs the year\'s profit. Put it after the other built-in stages.'
            )
        self.names = order
