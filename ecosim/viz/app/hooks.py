"""Keeping a result of the worker processes up to date with the page."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import solara

from ecosim.viz.app.workers import JobError, pool


class Job(NamedTuple):
    """The last result or error, and whether a newer one is on its way."""

    result: Any = None
    error: str = ""
    busy: bool = True


def use_job(function: Callable[..., Any], *arguments: Any, enabled: bool = True) -> Job:
    """Call the function in a worker whenever its arguments change. Only the latest call counts."""
    call = solara.use_memo(lambda: partial(function, *arguments), list(arguments))
    unanswered: tuple[Any, Job] = (None, Job())
    (answered, job), set_answer = solara.use_state(unanswered, eq=lambda a, b: a is b)
    # One at a time, so that a burst of changes does not take a process for each.
    turn = solara.use_memo(threading.Lock, [])

    def start() -> Callable[[], None]:
        replaced = threading.Event()

        def work() -> None:
            with turn:
                try:
                    outcome = Job(pool.run(call, lambda: not replaced.is_set()), busy=False)
                except JobError as error:
                    outcome = Job(error=str(error), busy=False)
            if not replaced.is_set():
                set_answer((call, outcome))

        if enabled and answered is not call:
            threading.Thread(target=work, daemon=True).start()
        return replaced.set

    solara.use_effect(start, [call, enabled])
    return job if answered is call else Job(job.result)
