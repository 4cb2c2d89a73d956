"""All that a room knows, as one JSON file. It holds moves, not results: the years are replayed."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ecosim.errors import FileFormatError, InvalidValueError
from ecosim.files import atomic_path, is_file
from ecosim.game.boats import Fitted, Gear
from ecosim.game.orders import Order
from ecosim.game.rules import Rules
from ecosim.io.text import read_bytes
from ecosim.laws.base import Domain
from ecosim.limits import check_whole

FORMAT = "ecosim game 1"
MAX_SEATS = 100
MAX_YEARS = 60
MAX_BYTES = 100_000_000


@dataclass(frozen=True)
class Settings:
    """What the teacher chooses.

    Attributes:
        seats: The least number of teams. Computers take the seats that nobody does.
        areas: The equal parts into which a web with no patches is cut.
        survey_error: The standard deviation of the log of a survey.
        automatic: Whether a year is played as soon as every team has sent its order.
        joining: Whether the code admits new teams.
    """

    seats: int = 6
    years: int = 20
    areas: int = 1
    discount: float = 0.05
    survey_error: float = 0.2
    automatic: bool = False
    joining: bool = True

    def __post_init__(self) -> None:
        check_whole(self.seats, "the number of seats", 1, MAX_SEATS)
        check_whole(self.years, "the number of years", 1, MAX_YEARS)
        Domain(at_least=0, at_most=1).check(self.discount, "the discount rate")
        Domain(at_least=0, at_most=2).check(self.survey_error, "the survey error")
        if not isinstance(self.automatic, bool) or not isinstance(self.joining, bool):
            raise InvalidValueError("automatic and joining are each true or false.")


@dataclass
class Team:
    """A seat. Without a `key`, the computer plays it. It is `ready` once it has sent an order."""

    name: str
    key: str | None = None
    order: Order | None = None
    ready: bool = False


@dataclass(frozen=True)
class Turn:
    """The rules and orders of a year that has been played."""

    rules: Rules
    orders: list[Order]


@dataclass
class Round:
    """One game in a room, from its first year."""

    seed: int
    names: list[str]
    turns: list[Turn] = field(default_factory=list)


@dataclass
class Record:
    """A room. `command` is what it was opened with, so that the same command resumes it."""

    model: str
    command: dict[str, Any]
    fitted: Fitted
    settings: Settings
    seed: int
    code: str
    secret: str
    port: int = 0
    phase: str = "lobby"
    """Then "playing", then "over"."""
    teams: list[Team] = field(default_factory=list)
    rules: Rules = field(default_factory=Rules)
    rounds: list[Round] = field(default_factory=list)

    def dump(self) -> bytes:
        return json.dumps({"format": FORMAT} | vars(self), default=vars).encode()

    @classmethod
    def parse(cls, content: bytes) -> "Record":
        data = json.loads(content)
        if (found := data.pop("format")) != FORMAT:
            raise ValueError(f"its format is {found!r:.40}")
        gears, taxes, quotas = data["fitted"]
        data["fitted"] = Fitted([Gear(**gear) for gear in gears], taxes, quotas)
        data["settings"], data["rules"] = Settings(**data["settings"]), Rules(**data["rules"])
        data["teams"] = [
            Team(**team | {"order": team["order"] and Order(**team["order"])})
            for team in data["teams"]
        ]
        data["rounds"] = [
            Round(**played | {"turns": [*map(_turn, played["turns"])]}) for played in data["rounds"]
        ]
        return cls(**data)


def _turn(data: dict[str, Any]) -> Turn:
    return Turn(Rules(**data["rules"]), [Order(**order) for order in data["orders"]])


class SaveFile:
    """A record's place on disk. Only its owner can read it, as it holds the keys."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.content = read_bytes(path, MAX_BYTES) if is_file(path) else b""
        """What was last read or written."""

    def read(self) -> Record:
        """The record as it was last saved."""
        try:
            return Record.parse(self.content)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise FileFormatError(
                f'"{self.path}" is not a saved game that this version can read ({error}). '
                "Name another file with --save."
            ) from None

    def write(self, record: Record) -> None:
        """Replace the file in one step, once the new one is on the disk."""
        if is_file(self.path) and self.path.read_bytes() != self.content:
            raise InvalidValueError(
                f'another program has changed "{self.path}". Run one server for each saved game.'
            )
        content = record.dump()
        with atomic_path(self.path) as scratch:
            scratch.touch(0o600)
            with scratch.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        self.content = content
