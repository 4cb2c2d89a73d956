"""What the servers of the app and the game share. Starlette is imported with this module."""

import ipaddress
import json
import os
import socket
from collections.abc import Collection
from typing import Any

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ecosim.errors import InvalidValueError

HEADERS = {
    "content-security-policy": (
        "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
        "base-uri 'none'; frame-ancestors 'none'"
    ),
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


def listen(host: str, port: int) -> socket.socket:
    """A socket for a server. Port 0 takes any free one."""
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise InvalidValueError(
            f"cannot use port {port}: {os.strerror(error.errno or 0)}. Is ecosim running already? "
            "Choose another with --port, or 0 for any free one."
        ) from None
    # Otherwise each reply's body can wait 40 ms for the browser to acknowledge its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class OwnPagesOnly:
    """Answers only to an IP address or to one of `names`, and only to pages that it served.

    Another site can point a name of its own at this machine, but not an address.
    """

    def __init__(self, app: ASGIApp, names: Collection[str], refusal: str) -> None:
        self.app, self.names, self.refusal = app, {name.lower() for name in names}, refusal

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        headers, answer = Headers(scope=scope), self.app
        host = headers.get("host", "")
        if not self._is_own(host) or headers.get("origin") not in (None, f"http://{host}"):
            answer = PlainTextResponse(self.refusal, 403)
        await answer(scope, receive, with_headers)

    def _is_own(self, host: str) -> bool:
        name = host.partition(":")[0].lower()
        try:
            ipaddress.IPv4Address(name)
        except ValueError:
            return name in self.names
        return True


async def read_object(request: Request, most_bytes: int) -> dict[str, Any]:
    """The JSON object in a request, which is read only as far as `most_bytes`."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_bytes:
            raise HTTPException(413, f"a request may have at most {most_bytes:,} bytes.")
    try:
        data = json.loads(body, parse_int=lambda text: (int if len(text) < 16 else float)(text))
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise HTTPException(400, "a request must be a JSON object.")
    return data
