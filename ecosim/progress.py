"""The one progress display: a line on a terminal, lines in a log, or a bar in a notebook.

Tasks nest. The innermost is shown, with the time since the outermost began.
"""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from html import escape
from typing import Any

DELAY = 0.5
"""Seconds before a terminal or a notebook shows anything, so that quick work leaves no trace."""
LOG_DELAY = 2.0
"""Seconds before a log gets its first line. The gaps then double, up to a minute."""
BAR = 20

_tasks: list["Task"] = []


@dataclass(eq=False)
class Task:
    """What is being done, and how much of it."""

    doing: str
    total: int | None = None
    done: int = 0
    display: "_Stream | _Notebook | None" = None

    def update(self, done: int, total: int | None) -> None:
        """Set the count. This is the `progress` function that optimisers take."""
        self.done, self.total = done, total
        if isinstance(self.display, _Notebook):
            self.display.show(self)

    def advance(self, count: int = 1) -> None:
        """Count this many more as done."""
        self.update(self.done + count, self.total)

    def __str__(self) -> str:
        doing = "".join(letter if letter.isprintable() else "?" for letter in self.doing)
        return f"{doing}: {self.done:,}/{self.total:,}" if self.total else doing


@contextmanager
def working(
    doing: str,
    total: int | None = None,
    *,
    shown: bool | None = None,
    nested: bool = True,
    since: float | None = None,
) -> Iterator[Task]:
    """Show what the block is doing, on stderr or in a notebook, if it takes a while.

    By default it shows within another task, as in any command, or if a person is watching.
    Without `nested`, it leaves the display to any task that it is part of. `since` is when the
    wait began, by `time.monotonic`, if that was before the block.
    """
    task, outer = Task(doing, total), _tasks[-1:]
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    in_notebook = hasattr(shell, "kernel")
    wanted = outer or in_notebook or _on_terminal() if shown is None else shown
    if not wanted or (outer and not nested):
        yield task
        return
    task.display = outer[0].display if outer else _Notebook() if in_notebook else _Stream(since)
    _tasks.append(task)
    try:
        yield task
    finally:
        _tasks.remove(task)
        if not outer and isinstance(task.display, _Stream):
            task.display.close(task)


def make_way() -> None:
    """Take the display off the terminal for a moment. Call it before printing anything."""
    for task in _tasks[:1]:
        if isinstance(task.display, _Stream):
            task.display.erase()


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


class _Stream:
    """Writes to stderr from a thread, since the work may be one long call."""

    def __init__(self, since: float | None) -> None:
        now = time.monotonic()
        self._terminal, self._began = _on_terminal(), now if since is None else since
        self._due = now + DELAY if self._terminal else self._began + LOG_DELAY
        self._width = 0
        self._lock, self._closed = threading.Lock(), threading.Event()
        threading.Thread(target=self._tick, daemon=True).start()

    def _tick(self) -> None:
        while not self._closed.wait(0.1):
            with self._lock:
                for task in _tasks[-1:] if time.monotonic() >= self._due else ():
                    self._show(task)

    def _show(self, task: Task) -> None:
        spent = time.monotonic() - self._began
        line = f"{task} ({spent:.0f} s)"
        if not self._terminal:
            self._due = time.monotonic() + min(spent, 60)
            self._write(line + "\n")
            return
        if task.total:
            line += f" [{'#' * (BAR * task.done // task.total):-<{BAR}}]"
        line = line[: shutil.get_terminal_size().columns - 1].ljust(self._width)
        self._width = len(line)
        self._write("\r" + line)

    def erase(self) -> None:
        with self._lock:
            self._due = max(self._due, time.monotonic() + DELAY)
            if self._width:
                self._write("\r" + " " * self._width + "\r")
            self._width = 0

    def close(self, task: Task) -> None:
        self._closed.set()
        self.erase()
        if task.total and not self._terminal:
            self._show(task)

    def _write(self, text: str) -> None:
        with suppress(OSError, ValueError, AttributeError):  # stderr may be closed or absent
            sys.stderr.write(text)
            sys.stderr.flush()


class _Notebook:
    """An HTML bar, which needs no ipywidgets."""

    def __init__(self) -> None:
        self._due = time.monotonic() + DELAY
        self._handle: Any = None

    def show(self, task: Task) -> None:
        from IPython.display import HTML, display

        bar = f'<progress max="{task.total}" value="{task.done}"></progress> {escape(str(task))}'
        if self._handle is not None:
            self._handle.update(HTML(bar))
        elif time.monotonic() >= self._due:
            self._handle = display(HTML(bar), display_id=True)
