"""The progress bar, in a terminal or a notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

Advance = Callable[[int], None]

NOTEBOOK_DELAY = 1.0
"""Seconds before a notebook shows the bar, so that a quick call leaves no output."""


def progress_bar(total: int, wanted: bool | None) -> AbstractContextManager[Advance]:
    """Gives a function that counts finished runs. By default only a person watching sees a bar."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    in_notebook = hasattr(shell, "kernel")
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (in_notebook or on_terminal if wanted is None else wanted):
        return nullcontext(lambda count: None)
    return _notebook_bar(total) if in_notebook else _terminal_bar(total, transient=on_terminal)


@contextmanager
def _terminal_bar(total: int, *, transient: bool) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = ("Running", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=transient, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)
        yield lambda count: bar.advance(task, count)


@contextmanager
def _notebook_bar(total: int) -> Iterator[Advance]:
    """Rich's bar would need ipywidgets here."""
    from IPython.display import HTML, display

    began, done, shown = time.perf_counter(), 0, None

    def advance(count: int) -> None:
        nonlocal done, shown
        done += count
        bar = HTML(f'<progress max="{total}" value="{done}"></progress> {done:,}/{total:,}')
        if shown is not None:
            shown.update(bar)
        elif time.perf_counter() - began >= NOTEBOOK_DELAY:
            shown = display(bar, display_id=True)

    yield advance
