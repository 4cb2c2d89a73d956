"""A worker process: it reads jobs from its parent and writes back their results."""

import contextlib
import os
import pickle
import sys
import traceback
import warnings
from importlib import import_module

import cloudpickle

from ecosim.errors import EcosimError, EcosimWarning


def _answer(request: bytes) -> bytes:
    try:
        return cloudpickle.dumps((pickle.loads(request)(), None))
    except EcosimError as error:
        failure = str(error)
    except Exception as error:  # a user's own law can raise anything
        traceback.print_exc()
        failure = f"{type(error).__name__}: {error}"
    return pickle.dumps((None, failure))


def main() -> None:
    """Answer until the parent closes the pipe."""
    # Solvers and users' laws may print, which must not mix with the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    warnings.simplefilter("ignore", EcosimWarning)  # the page shows the results' own notes
    for module in ("ecosim.viz.app.game", "casadi"):  # while it waits for its first job
        import_module(module)
    with contextlib.suppress(EOFError, BrokenPipeError), replies:
        reply = b"ready"
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            reply = _answer(pickle.load(sys.stdin.buffer))
