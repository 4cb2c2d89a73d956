"""40 teams play 20 years of the commons game, each on a connection of its own, over loopback.

A year's delay runs from the teacher's request until the last team has read its result. It includes
the engine, the quota market and saving the game, but no network, and no drawing by a browser.
"""

import http.client
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import psutil

from benchmarks.harness import note

TEAMS, YEARS = 40, 20
ITQS_FROM = 10


def ask(host: str, path: str, key: str = "", body: Any = None) -> Any:
    connection = http.client.HTTPConnection(host)
    content = None if body is None else json.dumps(body)
    headers = {"Authorization": f"Bearer {key}"}
    connection.request("POST" if content else "GET", f"/api/{path}", content, headers)
    reply = connection.getresponse()
    answer = json.loads(reply.read())
    connection.close()
    assert reply.status == 200, answer
    return answer


def send_order(host: str, key: str) -> str:
    """Buy a boat of each fleet in the first years. Gives the stamp of the view that follows."""
    view = ask(host, "team", key)
    order = view["order"] | {"buy": [int(view["year"] < 8)] * len(view["fleets"])}
    ask(host, "order", key, {"turn": view["turn"], "order": order})
    return ask(host, "team", key)["stamp"]


def await_result(host: str, key: str, stamp: str, year: int) -> float:
    view = ask(host, f"team?seen={stamp}", key)
    assert len(view["accounts"]) == year + 1
    return time.perf_counter()


def delays(host: str, secret: str, code: str, server: psutil.Process) -> list[tuple[float, float]]:
    """Each year's delay, and the processor time that the server spent during it."""
    keys = [
        ask(host, "join", body={"code": code, "name": f"Team {n}"})["key"] for n in range(TEAMS)
    ]
    ask(host, "teacher/start", secret, {})
    found = []
    with ThreadPoolExecutor(TEAMS) as teams:
        for year in range(YEARS):
            if year == ITQS_FROM:
                quotas = ask(host, "teacher", secret)["suggested"]["quotas"]
                halved = {name: quota / 2 for name, quota in quotas.items()}
                ask(host, "teacher/rules", secret, {"quotas": halved, "system": "history"})
            stamps = zip(keys, list(teams.map(send_order, [host] * TEAMS, keys)), strict=True)
            polls = [teams.submit(await_result, host, key, stamp, year) for key, stamp in stamps]
            time.sleep(0.1)  # for the polls to arrive
            start, spent = time.perf_counter(), sum(server.cpu_times()[:2])
            ask(host, "teacher/advance", secret, {"turn": [1, year]})
            delay = max(poll.result() for poll in polls) - start
            found.append((delay, sum(server.cpu_times()[:2]) - spent))
    return found


def main(model: str) -> None:
    command = [sys.executable, "-m", "ecosim", "game", model, "--port", "0", "--no-browser"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server,
    ):
        try:
            assert server.stdout
            greeting = server.stdout.readline() + server.stdout.readline()
            pattern = r"http://(\S+)/teacher#secret=(\S+).*code (\w+)"
            host, secret, code = re.findall(pattern, greeting, re.DOTALL)[0]
            found, spent = zip(*delays(host, secret, code, psutil.Process(server.pid)), strict=True)
        finally:
            server.kill()
    note(
        f"{TEAMS} teams, {YEARS} years of {model}",
        f"a year's result reaches the last team in {statistics.median(found):.2f} s, and at worst "
        f"{max(found):.2f} s (target: at most 1 s); the server's processor time was at most "
        f"{max(spent):.2f} s",
        max(found) <= 1,
    )


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "baltic")
