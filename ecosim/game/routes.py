"""The server's addresses. Pages are static, and ask for their view by long polling.

A request for a view says which one it has `seen`, and is answered once there is another. All but
the debrief runs on the event loop, so moves happen one at a time.
"""

import asyncio
import contextlib
import hashlib
import json
from collections.abc import Callable, Collection, Sequence
from importlib.resources import files
from pathlib import PurePath
from typing import Any

import numpy as np
import segno
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from ecosim.errors import EcosimError, check_choice
from ecosim.game import keys
from ecosim.game.guards import MAX_BODY, Attempts
from ecosim.game.room import Room
from ecosim.game.slides import Debriefs
from ecosim.game.views import View, teacher_view, team_stamp, team_view
from ecosim.serving import OwnPagesOnly, read_object

PATIENCE = 25.0
"""The seconds after which a poll is answered anyway, before a phone or a proxy gives up on it."""
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def _dumps(data: Any) -> str:
    def plain(item: Any) -> Any:
        return item.tolist() if isinstance(item, np.ndarray | np.generic) else vars(item)

    return json.dumps(data, default=plain, allow_nan=False)


def _json(data: Any, status: int = 200, headers: Any = None) -> Response:
    return Response(_dumps(data), status, headers, "application/json")


async def _refusal(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _json({"error": error.detail}, error.status_code, error.headers)
    return _json({"error": str(error)}, 400)


def _address(request: Request) -> str:
    return request.client.host if request.client else ""


def _key(request: Request) -> str:
    return request.headers.get("authorization", "").removeprefix("Bearer ")


class Site:
    """A room on the web. `addresses` are where the class can reach it, the likeliest first."""

    def __init__(self, room: Room, addresses: Sequence[str]) -> None:
        self.room, self.attempts, self.debriefs = room, Attempts(), Debriefs(room)
        self._changed, self._closing = asyncio.Event(), False
        link = segno.make(f"{addresses[0]}/#code={room.record.code}")
        self._invitation = {"addresses": addresses, "qr": link.svg_data_uri(light="white")}
        self._pages = {
            file.name: file.read_bytes()
            for file in files("ecosim.game").joinpath("pages").iterdir()
            if PurePath(file.name).suffix in TYPES
        }

    def application(self, names: Collection[str]) -> ASGIApp:
        """The ASGI application, which answers to IP addresses and these host names."""
        routes = [
            Route("/api/join", self.join, methods=["POST"]),
            Route("/api/team", self.team),
            Route("/api/order", self.order, methods=["POST"]),
            Route("/api/teacher", self.teacher),
            Route("/api/teacher/{action}", self.control, methods=["POST"]),
            Route("/api/debrief/{round:int}/{part}", self.debrief),
            Route("/", self.page),
            Route("/{name}", self.page),
        ]
        refusals: Any = dict.fromkeys((HTTPException, EcosimError, ClientDisconnect), _refusal)
        site = Starlette(routes=routes, exception_handlers=refusals)
        return OwnPagesOnly(site, names, "Open the address that the teacher shows.")

    def close(self) -> None:
        """Answer the polls that are waiting, so that the server can stop."""
        self._closing = True
        self._announce()

    def _announce(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    # A right key always works, or one guesser could lock out a class that shares an address.

    def _seat(self, request: Request) -> int:
        if (seat := self.room.seat_of(_key(request))) is None:
            raise self.attempts.refuse(_address(request), "no team has that key.")
        return seat

    def _check_teacher(self, request: Request) -> None:
        if not keys.matches(_key(request), self.room.record.secret):
            raise self.attempts.refuse(_address(request), "that is not the teacher's secret.")

    async def _poll(
        self, request: Request, stamp: Callable[[], Any], view: Callable[[], View]
    ) -> Response:
        def now() -> str:
            return hashlib.sha256(_dumps(stamp()).encode()).hexdigest()[:16]

        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(PATIENCE):
                while now() == request.query_params.get("seen") and not self._closing:
                    await self._changed.wait()
        return _json(view() | {"stamp": now()})

    async def page(self, request: Request) -> Response:
        name = request.path_params.get("name", "team")
        name += "" if "." in name else ".html"
        if name not in self._pages:
            raise HTTPException(404, "there is no such page.")
        return Response(self._pages[name], media_type=TYPES[PurePath(name).suffix])

    async def join(self, request: Request) -> Response:
        given = await read_object(request, MAX_BODY)
        self.attempts.check(_address(request))
        if not keys.matches(given.get("code"), self.room.record.code):
            raise self.attempts.refuse(_address(request), "that is not the room's code.")
        key = self.room.join(given.get("name"))
        self._announce()
        return _json({"key": key})

    async def team(self, request: Request) -> Response:
        # The seat is looked up afresh, as the teacher may give it away while the poll waits.
        return await self._poll(
            request,
            lambda: team_stamp(self.room, self._seat(request)),
            lambda: team_view(self.room, self._seat(request)),
        )

    async def order(self, request: Request) -> Response:
        given = await read_object(request, MAX_BODY)
        self.room.order(self._seat(request), given.get("turn"), given.get("order"))
        self._announce()
        return _json({})

    async def teacher(self, request: Request) -> Response:
        self._check_teacher(request)
        room = self.room
        return await self._poll(
            request,
            lambda: [team_stamp(room, 0), room.record.teams, self._invitation],
            lambda: teacher_view(room) | self._invitation,
        )

    async def control(self, request: Request) -> Response:
        self._check_teacher(request)
        room, given, action = (
            self.room,
            await read_object(request, MAX_BODY),
            request.path_params["action"],
        )
        actions: dict[str, Callable[[], None]] = {
            "settings": lambda: room.configure(given),
            "rules": lambda: room.govern(given),
            "release": lambda: room.release(given.get("seat"), given.get("name")),
            "advance": lambda: room.advance(given.get("turn")),
            "start": room.start,
            "finish": room.finish,
            "again": room.again,
        }
        check_choice("action", action, actions)
        actions[action]()
        self._announce()
        if room.record.phase == "over":
            self.debriefs.prepare(len(room.record.rounds))
        return _json({})

    async def debrief(self, request: Request) -> Response:
        if self.room.seat_of(_key(request)) is None:
            self._check_teacher(request)
        work = self.debriefs.prepare(request.path_params["round"])
        if not work.done():
            return _json({"working": True}, 202)
        parts = work.result()
        check_choice("part of the debrief", part := request.path_params["part"], parts)
        return Response(parts[part], media_type="application/octet-stream")
