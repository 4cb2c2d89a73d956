import functools

import pytest

import ecosim as es
from ecosim.game import room as rooms
from ecosim.game.boats import OWNERS_BOATS, Boats, Gear
from ecosim.game.grounds import playable
from ecosim.game.play import Game
from ecosim.game.sea import Sea


@pytest.fixture
def game_on():
    """Teams with two boats of one unit of effort, which cost 10, sell for 4, and 0.5 to keep."""

    def game(web=None, teams=2, idle=0.0, areas=1):
        sea = Sea(playable(web or es.catalog.gordon_schaefer(), areas), seed=7)
        gears = [Gear(fleet, OWNERS_BOATS * teams, 10, 4, 0.5, idle) for fleet in sea.fleets]
        game = Game(sea, Boats.of(gears, teams), teams, 0.05)
        game.owned[:] = 2
        return game

    return game


@functools.cache
def _fitted(fit=rooms.fit_boats):
    return fit(playable(es.catalog.gordon_schaefer()), 0.05)


@pytest.fixture
def open_room(tmp_path, monkeypatch):
    """Opens, or resumes, a room on Gordon-Schaefer, whose boats are fitted once for all tests."""
    monkeypatch.setattr(rooms, "fit_boats", lambda *_: _fitted())
    return functools.partial(
        rooms.Room.open, es.catalog.gordon_schaefer(), tmp_path / "game.json", areas=1
    )
