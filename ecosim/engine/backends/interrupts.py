"""Making sure that Ctrl-C stops work on CasADi's symbols.

CasADi tries each overload of a call in turn, and clears any exception raised on the way. So it may
drop a `KeyboardInterrupt`, or report it as an error of another kind.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Interrupt(threading.local):
    pending = False


_interrupt = _Interrupt()


def _note_and_raise(*_: Any) -> None:
    _interrupt.pending = True
    raise KeyboardInterrupt


def raise_if_interrupted() -> None:
    """Raise the `KeyboardInterrupt` that CasADi dropped, without waiting for the block to end."""
    if _interrupt.pending:
        raise KeyboardInterrupt from None


@contextmanager
def interruptible() -> Iterator[None]:
    """A block that ends in `KeyboardInterrupt` if Ctrl-C is pressed in it, whatever CasADi does."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    outermost = in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    try:
        if outermost:
            signal.signal(signal.SIGINT, _note_and_raise)
        yield
    finally:
        if outermost:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if _interrupt.pending:
            _interrupt.pending = not outermost
            raise KeyboardInterrupt from None
