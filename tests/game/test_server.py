"""Who may see and do what, against a server that these tests start on loopback."""

import http.client
import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from ecosim.cli import main
from ecosim.game import server

for library in ("psutil", "segno", "starlette"):
    pytest.importorskip(library, reason="the game's server needs the extra ecosim[game]")
uvicorn = pytest.importorskip("uvicorn")

from ecosim.game.guards import MAX_WRONG, WINDOW, Attempts  # noqa: E402
from ecosim.game.routes import Site  # noqa: E402


@pytest.fixture
def site(open_room):
    """A room in play, whose teams are Ada and Bo. `ask` gives a status and a body."""
    room = open_room(seed=123456789)
    site = Site(room, ["http://127.0.0.1"])
    site.ada, site.bo, site.secret = room.join("Ada"), room.join("Bo"), room.record.secret
    room.start()
    listener = socket.create_server(("127.0.0.1", 0))

    def ask(path, key="", body=None, **headers):
        connection = http.client.HTTPConnection(*listener.getsockname(), timeout=60)
        body = json.dumps(body).encode() if isinstance(body, dict) else body
        headers["Authorization"] = f"Bearer {key}"
        connection.request("GET" if body is None else "POST", path, body, headers)
        reply = connection.getresponse()
        content = reply.read()
        connection.close()
        return reply.status, json.loads(content) if content[:1] == b"{" else content

    site.ask = ask
    config = uvicorn.Config(
        site.application(["localhost"]), log_config=None, lifespan="off", ws="none"
    )
    running = uvicorn.Server(config)
    thread = threading.Thread(target=running.run, args=[[listener]])
    thread.start()
    yield site
    running.should_exit = running.force_exit = True
    thread.join()


def order(send):
    return {"turn": [1, 0], "order": {"send": [send]}}


def test_a_team_sees_nothing_of_others_or_of_the_true_stock(site):
    before = site.ask("/api/team", site.ada)
    assert site.ask("/api/order", site.bo, order(0) | {"seat": 0})[0] == 200
    assert site.ask("/api/team", site.ada) == before
    assert site.ask("/api/teacher/advance", site.secret, {"turn": [1, 0]})[0] == 200
    view = site.ask("/api/team", site.ada)[1]
    assert view["accounts"][0]["sent"] == 3
    stock = repr(float(site.room.game.biomass[1][0]))[:7]
    for hidden in ("Bo", "computer", site.bo, site.secret, "123456789", stock):
        assert hidden not in json.dumps(view)
    assert stock in json.dumps(site.ask("/api/teacher", site.secret)[1])
    assert site.ask("/api/debrief/1/debrief.html", site.ada)[0] == 400


def test_only_the_secret_opens_the_controls(site):
    for key in ("", site.ada, site.room.record.code):
        assert site.ask("/api/teacher", key)[0] == 401
        assert site.ask("/api/teacher/advance", key, {"turn": [1, 0]})[0] == 401
    assert site.ask("/api/order", site.secret, order(1))[0] == 401
    assert site.ask("/api/debrief/1/debrief.html")[0] == 401
    assert site.room.turn == [1, 0]


def test_a_poll_waits_for_the_year_and_not_for_other_teams(site):
    stamp = site.ask("/api/team", site.ada)[1]["stamp"]
    with ThreadPoolExecutor() as pool:
        poll = pool.submit(site.ask, f"/api/team?seen={stamp}", site.ada)
        site.ask("/api/order", site.bo, order(1))
        site.ask("/api/teacher/advance", site.secret, {"turn": [1, 0]})
        assert poll.result()[1]["year"] == 2
    assert site.ask("/api/order", site.ada, order(1))[1] == {
        "error": "that year has already been played."
    }


def test_wrong_codes_are_rate_limited_but_teams_play_on(site):
    statuses = [
        site.ask("/api/join", body={"code": "AAAAA", "name": "x"})[0] for _ in range(MAX_WRONG + 1)
    ]
    assert statuses == [401] * MAX_WRONG + [429]
    right = {"code": site.room.record.code, "name": "x"}
    assert site.ask("/api/join", body=right)[0] == site.ask("/api/team", "wrong")[0] == 429
    assert site.ask("/api/team", site.ada)[0] == site.ask("/api/teacher", site.secret)[0] == 200


def test_the_limit_is_for_one_address_and_passes():
    now = [0.0]
    attempts = Attempts(lambda: now[0])
    for _ in range(MAX_WRONG):
        attempts.refuse("one", "wrong")
    with pytest.raises(Exception, match="too many wrong codes"):
        attempts.check("one")
    attempts.check("another")
    now[0] += WINDOW
    attempts.check("one")


def test_other_sites_and_malformed_requests_are_refused(site):
    assert site.ask("/", Host="localhost:1")[0] == 200
    assert site.ask("/", Host="other.example")[0] == 403
    assert site.ask("/api/order", site.ada, order(1), Origin="http://other.example")[0] == 403
    assert site.ask("/api/order", site.ada, b" " * 33_000)[0] == 413
    huge = b'{"turn": [1, 0], "order": {"send": [1], "bids": [' + b"9" * 400 + b"]}}"
    for body in (b"", b"[]", b"\xff", b"[" * 30_000, huge):
        assert site.ask("/api/order", site.ada, body)[0] == 400
    assert site.ask("/api/teacher/explode", site.secret, {})[0] == 400
    assert site.ask("/slides.jinja")[0] == site.ask("/room.py")[0] == 404
    assert not site.room.record.teams[0].ready


@pytest.mark.parametrize(("flags", "host"), [([], "127.0.0.1"), (["--network"], "0.0.0.0")])
def test_the_network_is_asked_for(open_room, tmp_path, monkeypatch, capsys, flags, host):
    asked = []

    def taken(address):  # so that nothing is bound
        asked.append(address)
        raise OSError(98, "in use")

    monkeypatch.setattr(socket, "create_server", taken)
    with pytest.raises(SystemExit, match="1"):
        main(["game", "gordon_schaefer", "--save", str(tmp_path / "game.json"), *flags])
    assert asked == [(host, 8766)]
    assert "cannot use port 8766" in capsys.readouterr().err


def test_the_class_is_given_the_busiest_network(monkeypatch):
    hosts = {"lo": "127.0.0.1", "virtual": "192.0.2.1", "wifi": "192.0.2.2", "down": "192.0.2.3"}
    found = {n: [SimpleNamespace(family=socket.AF_INET, address=a)] for n, a in hosts.items()}
    monkeypatch.setattr("psutil.net_if_addrs", lambda: found)
    monkeypatch.setattr("psutil.net_if_stats", lambda: {"down": SimpleNamespace(isup=False)})
    monkeypatch.setattr(
        "psutil.net_io_counters", lambda **_: {"wifi": SimpleNamespace(bytes_recv=9)}
    )
    assert server.network_hosts() == ["192.0.2.2", "192.0.2.1"]
