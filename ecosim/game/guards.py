"""What the server refuses: other sites' pages, large requests, and guessing."""

import ipaddress
import json
import time
from collections import deque
from collections.abc import Callable, Collection
from typing import Any

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY = 32_000
MAX_WRONG = 10
WINDOW = 60.0
"""An address may send `MAX_WRONG` wrong codes in this many seconds."""

HEADERS = {
    "content-security-policy": (
        "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'"
    ),
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


class OwnPagesOnly:
    """Answers only to an IP address or to one of `names`, and only to pages that it served.

    Another site can point a name of its own at this machine, but not an address.
    """

    def __init__(self, app: ASGIApp, names: Collection[str]) -> None:
        self.app, self.names = app, {name.lower() for name in names}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        headers, answer = Headers(scope=scope), self.app
        host = headers.get("host", "")
        if not self._is_own(host) or headers.get("origin") not in (None, f"http://{host}"):
            answer = PlainTextResponse("Open the address that the teacher shows.", 403)
        await answer(scope, receive, with_headers)

    def _is_own(self, host: str) -> bool:
        name = host.partition(":")[0].lower()
        try:
            ipaddress.IPv4Address(name)
        except ValueError:
            return name in self.names
        return True


class Attempts:
    """The recent wrong codes from each address."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._wrong: dict[str, deque[float]] = {}

    def check(self, address: str) -> None:
        """Raise if the address has used up its attempts."""
        times = self._wrong.get(address, deque())
        if len(times) == MAX_WRONG and (wait := times[0] + WINDOW - self._clock()) > 0:
            seconds = str(int(wait) + 1)
            text = f"too many wrong codes. Try again in {seconds} seconds."
            raise HTTPException(429, text, {"retry-after": seconds})

    def refuse(self, address: str, text: str) -> HTTPException:
        """Count a wrong code, and give the error to raise."""
        self.check(address)
        now = self._clock()
        self._wrong = {a: times for a, times in self._wrong.items() if times[-1] > now - WINDOW}
        self._wrong.setdefault(address, deque(maxlen=MAX_WRONG)).append(now)
        return HTTPException(401, text)


async def read_object(request: Request) -> dict[str, Any]:
    """The JSON object in a request, which is read only as far as `MAX_BODY` bytes."""
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MAX_BODY:
            raise HTTPException(413, f"a request may have at most {MAX_BODY:,} bytes.")
    try:
        data = json.loads(body, parse_int=lambda text: (int if len(text) < 16 else float)(text))
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise HTTPException(400, "a request must be a JSON object.")
    return data
