"""Keeping a result of the worker processes up to date with the page."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import solara

from ecosim.viz.app.workers import JobError, pool

SLOW = 10.0
"""Seconds after which a job counts as slow."""


class Job(NamedTuple):
    """The last result or error, whether a newer one is on its way, and whether that is slow."""

    result: Any = None
    error: str = ""
    busy: bool = True
    slow: bool = False


def use_job(
    function: Callable[..., Any], *arguments: Any, enabled: bool = True, topic: str = ""
) -> Job:
    """Call the function in a worker whenever its arguments change. Only the latest call counts.

    The last result stands in meanwhile, unless it is on another topic, such as another model.
    """
    call = solara.use_memo(lambda: partial(function, *arguments), list(arguments))
    unanswered: tuple[Any, str, Job] = (None, topic, Job())
    (answered, last_topic, job), set_answer = solara.use_state(unanswered, eq=lambda a, b: a is b)
    overdue, set_overdue = solara.use_state(unanswered[0], eq=lambda a, b: a is b)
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
                set_answer((call, topic, outcome))

        def watch() -> None:
            if not replaced.wait(SLOW):
                set_overdue(lambda _: call)  # a bare function would be called

        if enabled and answered is not call:
            for target in (work, watch):
                threading.Thread(target=target, daemon=True).start()
        return replaced.set

    solara.use_effect(start, [call, enabled, answered is call])
    if answered is call:
        return job
    return Job(job.result if last_topic == topic else None, slow=overdue is call)
