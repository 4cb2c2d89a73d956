"""Serving a room: on this machine alone, unless the teacher asks for the class's network."""

import contextlib
import ipaddress
import socket
import threading
import webbrowser
from importlib.util import find_spec
from typing import Any

from ecosim.errors import EcosimError
from ecosim.game.room import Room

LOOPBACK, EVERY_ADDRESS = "127.0.0.1", "0.0.0.0"
USUAL_PORT = 8766
SOLO_NAME = "You"


def check_installed() -> None:
    """Raise unless the server's libraries are there."""
    if not all(map(find_spec, ("psutil", "segno", "starlette", "uvicorn"))):
        raise EcosimError(
            'the game needs the extra ecosim[game]. In a copy of ecosim, run: pip install ".[game]"'
        )


def serve(
    room: Room,
    *,
    port: int | None = None,
    network: bool = False,
    solo: bool = False,
    open_browser: bool = True,
) -> None:
    """Serve until Ctrl-C. The port is the game's last by default, and 0 takes any free one."""
    import uvicorn

    from ecosim.game.routes import Site
    from ecosim.serving import listen

    port = (room.record.port or USUAL_PORT) if port is None else port
    with listen(EVERY_ADDRESS if network else LOOPBACK, port) as listener:
        room.use_port(port := listener.getsockname()[1])
        own, record = f"http://{LOOPBACK}:{port}", room.record
        addresses = [f"http://{host}:{port}" for host in network_hosts()] if network else []
        site = Site(room, addresses or [own])
        names = ["localhost"]
        if network:
            names += [socket.gethostname(), f"{socket.gethostname().partition('.')[0]}.local"]

        first_page = teacher = f"{own}/teacher#secret={record.secret}"
        print(f"The teacher's page is at {teacher} (keep this link to yourself)")
        if solo:
            print(f"Play at {(first_page := f'{own}/#key={_solo_key(room)}')}")
        else:
            print(f"Teams join at {' or '.join(addresses or [own])} with the code {record.code}")
            if not addresses:
                hint = "It is on no network." if network else "For a class, add --network."
                print(f"Only this machine can reach the game. {hint}")
        print(f"Every move is saved in {room.file.path}")
        print("Ctrl-C stops the game, and the same command resumes it.", flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[first_page], daemon=True).start()

        class Server(uvicorn.Server):
            async def shutdown(self, sockets: Any = None) -> None:
                site.close()
                await super().shutdown(sockets)

        settings = uvicorn.Config(
            site.application(names),
            log_level="warning",
            lifespan="off",
            ws="none",
            proxy_headers=False,  # or a guesser could claim a new address for each guess
            timeout_graceful_shutdown=2,
        )
        with contextlib.suppress(KeyboardInterrupt):
            Server(settings).run([listener])


def _solo_key(room: Room) -> str:
    key = next((team.key for team in room.record.teams if team.key), None) or room.join(SOLO_NAME)
    if not room.record.rounds:
        room.start()
    return key


def network_hosts() -> list[str]:
    """This machine's addresses on its networks, with the busiest network first."""
    import psutil

    status, traffic = psutil.net_if_stats(), psutil.net_io_counters(pernic=True)
    found = [
        (-getattr(traffic.get(name), "bytes_recv", 0), entry.address)
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if entry.family == socket.AF_INET and getattr(status.get(name), "isup", True)
    ]
    hosts = (ipaddress.IPv4Address(address) for _, address in sorted(found))
    return [str(host) for host in hosts if not (host.is_loopback or host.is_link_local)]
