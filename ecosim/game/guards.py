"""What the server refuses: large requests, and guessing."""

import time
from collections import deque
from collections.abc import Callable

from starlette.exceptions import HTTPException

MAX_BODY = 32_000
MAX_WRONG = 10
WINDOW = 60.0
"""An address may send `MAX_WRONG` wrong codes in this many seconds."""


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
