"""Timing a piece of work beside its baseline, and printing the line."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class Target(NamedTuple):
    """How many times faster than its baseline a piece of work must be."""

    speedup: float
    text: str


def faster(times: float) -> Target:
    return Target(times, f"at least {times:g} times faster")


def within(times: float) -> Target:
    return Target(1 / times, f"at most {times:g} times its time")


def seconds(function: Callable[[], object], repeat: int = 3) -> float:
    """The best wall time of a few calls."""
    times = []
    for _ in range(repeat):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turn(
    ours: Callable[[], object], theirs: Callable[[], object], repeat: int
) -> tuple[float, float]:
    """Time the two in turn, and give the pair with the median ratio.

    A shared machine's speed can halve within seconds, so each one's best time is not comparable.
    """
    pairs = [(seconds(ours, 1), seconds(theirs, 1)) for _ in range(repeat)]
    return sorted(pairs, key=lambda pair: pair[0] / pair[1])[repeat // 2]


def note(work: str, text: str, met: bool | None = None) -> None:
    """Print one result, with whether it meets its target if it has one."""
    verdict = {True: "met", False: "MISSED", None: ""}[None if met is None else bool(met)]
    print(f"{verdict:7}{work}: {text}", flush=True)


def public_data(work: str, *folders: str) -> Path | None:
    """A folder of public data. If it is not there, say that the work is skipped."""
    if (folder := Path(os.environ.get("ECOSIM_TEST_DATA", ""), *folders)).is_dir():
        return folder.resolve()
    note(work, "skipped; set ECOSIM_TEST_DATA to the folder of public data sets")
    return None


def report(
    work: str, baseline: str, ours: float, theirs: float, target: Target, first: float | None = None
) -> None:
    """Print ecosim's time as a ratio to the baseline's, and that of its `first` call."""
    speedup = theirs / ours
    ratio = (
        f"{speedup:.1f} times faster"
        if "faster" in target.text
        else f"{1 / speedup:.2f} times its time"
    )
    text = f"{ours:.3g} s against {theirs:.3g} s for {baseline}; {ratio} (target: {target.text})"
    text += "" if first is None else f"; first call {first:.3g} s"
    note(work, text, speedup >= target.speedup)
