"""What a web that was made from another remembers of it."""

from dataclasses import dataclass, field

from ecosim.laws.base import Domain
from ecosim.limits import check_whole


@dataclass(frozen=True)
class History:
    """The part of a web's starting point that its parameters do not hold.

    Attributes:
        years: The years run before the web's first, so that random streams go on from there.
        state: Starting values that have no path, such as past spawners, by their label.
        in_long_run: The names of the user's own stages, policies and processes that see a late
            year in place of the real one.
    """

    years: int = 0
    state: dict[str, float] = field(default_factory=dict)
    in_long_run: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_whole(self.years, "history: years", most=10**7)
        for label, value in self.state.items():
            Domain().check(value, f'history: "{label}"')
