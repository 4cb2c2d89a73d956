"""Seats, the teacher's controls, and the saved game."""

import json
import os

import pytest

import ecosim as es
from ecosim.game import keys
from ecosim.game.room import Room
from ecosim.game.routes import _dumps
from ecosim.game.views import teacher_view, team_view


def names(room):
    return [team.name for team in room.record.teams]


def test_teams_take_the_seats_of_computers_and_the_fishery_stays_the_same(open_room):
    room = open_room(seats=2)
    effort = room.game.owned.sum() * room.game.boats.effort
    room.join("  Cod  Squad ")
    assert names(room) == ["Cod Squad", "Puffin (computer)"]
    key, _ = room.join("B"), room.join("C")
    assert room.game.owned.sum() * room.game.boats.effort == pytest.approx(effort)
    assert room.seat_of(key.lower().replace("-", " ")) == 1
    room.start()
    with pytest.raises(es.LimitError, match="every seat is taken"):
        room.join("late")
    room.release(1, "B")
    assert room.seat_of(key) is None and room.seat_of(None) is None
    assert room.seat_of(room.join("late")) == 1
    room.configure({"joining": False})
    with pytest.raises(es.InvalidValueError, match="closed the room"):
        room.join("later")


@pytest.mark.parametrize(
    "name", ["", " ", "x" * 25, "a\0", "\u202eab", "\ud800", 7, "A", "x (Computer)"]
)
def test_a_bad_name_is_refused(open_room, name):
    room = open_room()
    room.join("a")
    with pytest.raises(es.EcosimError, match="name"):
        room.join(name)


def test_bad_moves_are_refused_and_change_nothing(open_room):
    room = open_room()
    room.join("a")
    room.start()
    room.order(0, room.turn, {"send": [1]})
    saved = room.file.path.read_bytes()
    orders = [None, [], {}, {"send": 1}, {"send": [1, 1]}, {"send": [1], "cash": 9}]
    orders += [{"send": [count]} for count in (4, -1, 0.5, "1", True, None, float("nan"))]
    orders += [{"send": [1], "buy": [count]} for count in (-4, 11, 0.5, [1])]
    orders += [{"send": [1], "bids": [bid]} for bid in (-1, "1", float("inf"))]
    rules = [{"taxes": {"cod": 1}}, {"taxes": [1]}, {"quotas": {"fish": -1}}, {"system": "equal"}]
    rules += [{"system": []}, {"reserve": ["moon"]}, {"reserve": "fleet"}]
    settings = [{"seats": 9}, {"years": 0}, {"discount": 0}, {"automatic": 1}, {"x": 1}]
    moves = [(room.order, 0, room.turn, order) for order in orders]
    moves += [(room.govern, rule) for rule in rules] + [(room.configure, s) for s in settings]
    moves += [(room.order, 0, [1, 5], {"send": [2]}), (room.advance, [0, 0]), (room.start,)]
    moves += [(room.finish,), (room.again,), (room.release, 0, "b"), (room.release, 99, "a")]
    for move, *arguments in moves:
        with pytest.raises(es.EcosimError):
            move(*arguments)
        assert room.record.dump() == room.file.path.read_bytes() == saved


def test_a_restart_after_any_move_shows_everyone_the_same(open_room):
    room = open_room(seats=3, years=3)
    moves = [
        lambda: room.join("a"),
        room.start,
        lambda: room.order(0, room.turn, {"send": [1], "buy": [4]}),
        lambda: room.advance(room.turn),
        lambda: room.govern({"quotas": {"fish": 30}, "system": "history", "taxes": {"fish": 0.1}}),
        lambda: room.advance(room.turn),
        lambda: room.advance(room.turn),
        room.again,
        room.start,
    ]
    for move in moves:
        move()
        resumed = open_room(seats=3)
        assert _dumps(teacher_view(resumed)) == _dumps(teacher_view(room))
        assert _dumps(team_view(resumed, 0)) == _dumps(team_view(room, 0))
        assert keys.matches(room.record.secret, resumed.record.secret)
    assert list(room.finished_rounds) == [1] and len(room.record.rounds[0].turns) == 3
    assert os.name == "nt" or room.file.path.stat().st_mode & 0o077 == 0


def test_a_year_that_cannot_be_saved_is_not_played(open_room, monkeypatch):
    room = open_room()
    room.start()

    def full(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(es.EcosimError, match="No space"):
        patch.setattr(os, "fsync", full)
        room.advance(room.turn)
    assert room.turn == open_room().turn == [1, 0]
    room.advance(room.turn)
    assert open_room().turn == [1, 1]


def test_a_saved_game_is_never_replaced(open_room):
    room = open_room(years=5)
    path = room.file.path
    with pytest.raises(es.InvalidValueError, match="another years"):
        open_room(years=6)
    with pytest.raises(es.InvalidValueError, match="another model"):
        Room.open(es.catalog.baltic(), path)
    open_room().join("on another server")
    with pytest.raises(es.InvalidValueError, match="another program"):
        room.join("here")
    saved = json.loads(path.read_text())
    wrong = saved | {"phase": "playing"}
    for content in ("notes", "[]", path.read_text()[:-9], json.dumps(wrong)):
        path.write_text(content)
        with pytest.raises(es.FileFormatError, match="--save"):
            open_room()
        assert path.read_text() == content


def test_years_play_themselves_once_all_have_confirmed_under_the_rules(open_room):
    room = open_room(automatic=True)
    room.join("a"), room.join("b"), room.start()
    room.order(0, [1, 0], {"send": [2]})
    room.govern({"taxes": {"fish": 1}})
    room.order(1, [1, 0], {"send": [2]})
    assert room.turn == [1, 0]
    room.order(0, [1, 0], {"send": [0]})
    assert room.game.years[0].sent[:2, 0].tolist() == [0, 2]
