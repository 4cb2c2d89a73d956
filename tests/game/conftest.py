import functools

import pytest

import ecosim as es
from ecosim.game import room as rooms
from ecosim.game.boats import Boats, Gear
from ecosim.game.play import Game
from ecosim.game.sea import Sea, playable


@pytest.fixture
def game_on():
    """A game in which a boat is one unit of effort. It costs 10 and sells for 4; upkeep is 0.5."""

    def game(web=None, teams=2, idle=0.0, resale=4.0, survey_error=0.0, size=1.0):
        sea = Sea(playable(web or es.catalog.gordon_schaefer()), seed=7)
        gears = [Gear(fleet, 5 * teams * size, 10, resale, 0.5, idle) for fleet in sea.fleets]
        return Game(sea, Boats.of(gears, teams), teams, 0.05, survey_error)

    return game


@functools.cache
def _fitted(fit=rooms.fit_boats):
    return fit(playable(es.catalog.gordon_schaefer()), 0.05)


@pytest.fixture
def open_room(tmp_path, monkeypatch):
    """Opens, or resumes, a room on Gordon-Schaefer, whose boats are fitted once for all tests."""
    monkeypatch.setattr(rooms, "fit_boats", lambda *_: _fitted())
    return functools.partial(rooms.Room.open, es.catalog.gordon_schaefer(), tmp_path / "game.json")
