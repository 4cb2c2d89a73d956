"""A room: its teams, the teacher's controls, and a file in which every change is saved first."""

import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecosim.errors import DuplicateNameError, FileFormatError, InvalidValueError, LimitError
from ecosim.game import keys
from ecosim.game.boats import Boats, fit_boats
from ecosim.game.computer import computer_name, computer_order
from ecosim.game.grounds import playable, usual_areas
from ecosim.game.orders import Order
from ecosim.game.play import Game
from ecosim.game.record import MAX_SEATS, Record, Round, SaveFile, Settings, Team, Turn
from ecosim.game.rules import Rules, fields_of
from ecosim.game.sea import Sea
from ecosim.io.modelfile import from_text, to_text
from ecosim.limits import check_whole
from ecosim.web import FoodWeb

MAX_NAME = 24
PHASES = {
    "lobby": "the game has not started",
    "playing": "the game is under way",
    "over": "the game is over",
}


class Room:
    """Every method that changes the room either saves the change, or raises and changes nothing."""

    def __init__(self, record: Record, file: SaveFile) -> None:
        self.record, self.file = record, file
        web = from_text(record.model, f'the model in "{file.path}"')
        self.web = playable(web, record.settings.areas)
        self.game = self._current_game()

    @classmethod
    def open(cls, web: FoodWeb, path: Path, *, seed: int | None = None, **options: Any) -> "Room":
        """Resume the game saved at `path`, or else open a new one. Options are `Settings`."""
        model, file, settings = to_text(web), SaveFile(path), Settings(**options)
        command = options | ({} if seed is None else {"seed": seed})
        if file.content:
            return cls._resume(file, model, command)
        seed = secrets.randbits(32) if seed is None else seed
        if "areas" not in options:
            settings = replace(settings, areas=usual_areas(web))
        fitted = fit_boats(playable(web), settings.discount)
        code, secret = keys.new_code(), keys.new_key()
        room = cls(Record(model, command, fitted, settings, seed, code, secret), file)
        with room._saving("lobby"):
            room._fill_seats()
        return room

    @classmethod
    def _resume(cls, file: SaveFile, model: str, command: dict[str, Any]) -> "Room":
        record = file.read()
        other = [name for name, value in command.items() if record.command.get(name) != value]
        if to_text(from_text(record.model)) != to_text(from_text(model)):
            other = ["model"]
        if other:
            raise InvalidValueError(
                f'"{file.path}" holds a game that was opened with another '
                f"{other[0].replace('_', ' ')}. To resume it, repeat the command that opened it. "
                "For a new game, name another file with --save."
            )
        try:
            return cls(record, file)
        except (LookupError, TypeError, ValueError) as error:
            raise FileFormatError(
                f'the game in "{file.path}" is damaged ({error}). Name another file with --save.'
            ) from error

    def replay(self, played: Round) -> Game:
        """A round's game, from its moves."""
        settings, seats = self.record.settings, len(played.names)
        boats, sea = Boats.of(self.record.fitted.gears, seats), Sea(self.web, played.seed)
        game = Game(sea, boats, seats, settings.discount, settings.survey_error)
        for turn in played.turns:
            game.play(turn.orders, turn.rules)
        return game

    def _current_game(self) -> Game:
        """In the lobby, it is the game that would start now."""
        record = self.record
        if record.phase != "lobby":
            return self.replay(record.rounds[-1])
        return self.replay(self._next_round())

    def _next_round(self) -> Round:
        names = [team.name for team in self.record.teams]
        return Round(self.record.seed + len(self.record.rounds), names or ["nobody"])

    @contextmanager
    def _saving(self, *phases: str) -> Iterator[Record]:
        if phases and self.record.phase not in phases:
            raise InvalidValueError(f"{PHASES[self.record.phase]}, so that cannot be done now.")
        try:
            yield self.record
            self.file.write(self.record)
        except BaseException:
            if self.file.content and self.record.dump() != self.file.content:
                self.record = self.file.read()
                self.game = self._current_game()
            raise

    @property
    def turn(self) -> list[int]:
        """The round, and the years played in it. A move names them, so a late one is refused."""
        return [len(self.record.rounds), len(self.game.years)]

    @property
    def finished_rounds(self) -> range:
        """The numbers of the rounds that have a debrief."""
        return range(1, len(self.record.rounds) + (self.record.phase != "playing"))

    def _check_turn(self, turn: object) -> None:
        if turn != self.turn:
            raise InvalidValueError("that year has already been played.")

    def use_port(self, port: int) -> None:
        """Remember the port, at which the phones will look for the game after a restart."""
        with self._saving() as record:
            record.port = port

    # What teams do.

    def seat_of(self, key: object) -> int | None:
        """The seat that a key opens, if any."""
        teams = enumerate(self.record.teams)
        return next((seat for seat, team in teams if keys.matches(key, team.key)), None)

    def join(self, name: object) -> str:
        """Seat a new team in a computer's place, or in the lobby add a seat. Gives its key."""
        with self._saving("lobby", "playing") as record:
            if not record.settings.joining:
                raise InvalidValueError("the teacher has closed the room to new teams.")
            team, teams = Team(self._free_name(name), keys.new_key()), record.teams
            seat = next((i for i, other in enumerate(teams) if other.key is None), len(teams))
            if seat == len(teams) and (record.phase == "playing" or seat == MAX_SEATS):
                raise LimitError("every seat is taken. Join one of the teams.")
            self._seat(seat, team)
        return str(team.key)

    def _free_name(self, name: object) -> str:
        name = " ".join(unicodedata.normalize("NFC", name).split()) if isinstance(name, str) else ""
        if not 0 < len(name) <= MAX_NAME or not name.isprintable():
            raise InvalidValueError(f"give your team a name of 1 to {MAX_NAME} plain characters.")
        taken = (team.name.casefold() for team in self.record.teams)
        if name.casefold() in taken or name.casefold().endswith("(computer)"):
            raise DuplicateNameError(
                "that name is taken. If the team is yours, rejoin with its key, which the teacher "
                "can look up."
            )
        return name

    def order(self, seat: int, turn: object, given: Any) -> None:
        """Take a team's order for this year, in place of any earlier one."""
        with self._saving("playing") as record:
            self._check_turn(turn)
            team = record.teams[seat]
            team.order, team.ready = Order.read(given, self.game.sea, self.game.owned[seat]), True
            self._play_if_ready()

    # What the teacher does.

    def configure(self, changes: Any) -> None:
        """Change some settings. The discount rate sized the boats, so it stays."""
        with self._saving() as record:
            free = {"automatic", "joining", "years"}
            free |= {"seats"} if record.phase == "lobby" else set()
            for name in fields_of(changes, Settings, "the settings").keys() - free:
                raise InvalidValueError(f"the {name.replace('_', ' ')} cannot be changed now.")
            settings = replace(record.settings, **changes)
            if record.phase == "playing" and settings.years <= len(self.game.years):
                raise InvalidValueError("those years have been played. End the game instead.")
            record.settings = settings
            if record.phase == "lobby":
                self._fill_seats()
            elif record.phase == "playing":
                self._play_if_ready()

    def govern(self, given: Any) -> None:
        """Change the rules, from the year that is being decided. Teams must confirm their order."""
        with self._saving("lobby", "playing") as record:
            rules = Rules.read(given, self.game.sea.fished, self.game.sea.areas)
            if rules != record.rules:
                record.rules = rules
                for team in record.teams:
                    team.ready = False

    def release(self, seat: Any, name: object) -> None:
        """Hand a team's seat to the computer. Its key no longer works."""
        with self._saving("lobby", "playing") as record:
            check_whole(seat, "the seat")
            if [team.name for team in record.teams[seat : seat + 1]] != [name]:
                raise InvalidValueError("that team has left its seat.")
            self._seat(seat, Team(computer_name(seat)))
            if record.phase == "playing":
                self._play_if_ready()

    def start(self) -> None:
        """Begin the first year."""
        with self._saving("lobby") as record:
            record.rounds.append(self._next_round())
            record.phase = "playing"

    def advance(self, turn: object) -> None:
        """Play the year. A team that has sent no order does as it did last year."""
        with self._saving("playing"):
            self._check_turn(turn)
            self._play()

    def finish(self) -> None:
        """End the game before its last year."""
        with self._saving("playing") as record:
            if not self.game.years:
                raise InvalidValueError("play at least one year first.")
            record.phase = "over"

    def again(self) -> None:
        """Take the same teams back to the lobby. Earlier rounds keep their debriefs."""
        with self._saving("over") as record:
            record.phase, record.rules = "lobby", Rules()
            record.teams = [Team(team.name, team.key) for team in record.teams]
            self._fill_seats()

    def _seat(self, seat: int, team: Team) -> None:
        self.record.teams[seat : seat + 1] = [team]
        if self.record.phase == "lobby":
            self._fill_seats()
        else:
            self.record.rounds[-1].names[seat] = team.name

    def _fill_seats(self) -> None:
        record = self.record
        people = [team for team in record.teams if team.key]
        empty = range(len(people), record.settings.seats)
        record.teams = [*people, *(Team(computer_name(seat)) for seat in empty)]
        self.game = self._current_game()

    def _play_if_ready(self) -> None:
        ready = [team.ready for team in self.record.teams if team.key]
        if self.record.settings.automatic and ready and all(ready):
            self._play()

    def _play(self) -> None:
        record, game = self.record, self.game
        orders = [
            (team.order or game.standing_order(seat, record.rules))
            if team.key
            else computer_order(game, seat, record.rules)
            for seat, team in enumerate(record.teams)
        ]
        record.rounds[-1].turns.append(Turn(record.rules, orders))
        game.play(orders, record.rules)
        record.teams = [Team(team.name, team.key) for team in record.teams]
        if len(game.years) >= record.settings.years:
            record.phase = "over"
