"""Whether a folder's saved runs belong to this call, and whether more may be added to them.

There are two kinds of evidence. The record's fingerprints identify the request, but cannot see all
that a user's code reads, and may themselves change with the software. Recomputing a few saved runs
shows whether the numbers are still the same, whatever the cause.

| Software | Fingerprints | Recomputed runs | Outcome |
|---|---|---|---|
| any | match | agree | resumed |
| the same | match | differ | refused, since the user's code was edited |
| changed | match | differ | read with a warning, and not added to |
| changed | differ | agree | resumed with a warning |
| otherwise | differ | | refused |
"""

import hashlib
import platform
from dataclasses import dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.batch.fingerprint import fingerprint
from ecosim.analysis.batch.folder import Folder
from ecosim.analysis.batch.jobs import Job
from ecosim.analysis.batch.recomputing import Compute, Recheck
from ecosim.errors import InvalidValueError, warn
from ecosim.formatting import plural
from ecosim.laws.base import Array
from ecosim.version import __version__

VERSION, SOFTWARE = "ecosim version", "software"
WEB, SEED, CASES = "web", "seed", "set of cases or runs"
SETTINGS = "horizon, discount, optimiser or choice of results"

ROUNDING = 1e-8
SOLVER_TOLERANCE = 1e-4
"""An optimum is flat, so another version of a solver may stop at a slightly different place."""
SIMULATIONS_CHECKED, OPTIMA_CHECKED = 3, 1
CHECKED_THOROUGHLY = 16
"""Runs recomputed where a fingerprint is no help, or before other software adds to a folder."""


@dataclass(frozen=True)
class Plan:
    """The chunks of a call, and whether those that are not saved may be computed.

    A batch keeps the summary `columns` that it was begun with, though later versions have more.
    """

    chunks: list[range]
    may_compute: bool = True
    columns: frozenset[str] | None = None

    @classmethod
    def of(cls, total: int, size: int) -> "Plan":
        return cls([range(start, min(start + size, total)) for start in range(0, total, size)])


def claim(
    folder: Folder, job: Job, cases: pd.DataFrame, replicates: Array, size: int, compute: Compute
) -> Plan:
    """Record the work in an empty folder, or check it against what the folder holds."""
    old, work = folder.record, _describe(job, cases, replicates)
    size = old.get("chunk_size", size)
    record = {VERSION: __version__, SOFTWARE: _software(), **work, "chunk_size": size}
    plan = Plan.of(len(cases), size)
    if not old:
        folder.write_record(record)
        return plan

    upgraded = any(old.get(key) != record[key] for key in (VERSION, SOFTWARE))
    finished = folder.finished(plan.chunks)
    saved = f"{sum(map(len, finished)):,} of {plural(len(cases), 'run')}"
    tolerance = SOLVER_TOLERANCE if upgraded and job.optimiser is not None else ROUNDING
    takes_over = upgraded and len(finished) < len(plan.chunks)
    few = SIMULATIONS_CHECKED if job.optimiser is None else OPTIMA_CHECKED
    recheck = Recheck(folder, finished, job, compute, tolerance)
    if unmatched := [key for key in work if old.get(key) != work[key]]:
        # The seed and the cases are plain data, whose fingerprints no upgrade changes.
        excusable = upgraded and not {SEED, CASES} & set(unmatched)
        if not (excusable and (agreed := recheck.identical(CHECKED_THOROUGHLY))):
            raise _refusal(folder, f"holds results for a different {unmatched[0]}")
        warn(
            f'"{folder.path}" was written by {_author(old)}, and its record of the {unmatched[0]} '
            f"does not match this call's. It holds {saved}, which are used, because a sample of "
            f"{agreed} gave the same numbers again. If this is other work, choose another folder."
        )
    elif change := recheck.change(CHECKED_THOROUGHLY if takes_over else few):
        if not upgraded:
            raise _refusal(
                folder,
                f"holds results of different code ({change}). A law or function of yours, or "
                "something that it reads, has changed",
            )
        warn(
            f'"{folder.path}" was written by {_author(old)}, and this work now gives other numbers '
            f"({change}), because of the upgrade or of an edit to your own code. It holds "
            f"{saved}, which are returned as they were saved, and none is added to them. Choose "
            "another folder to compute them all afresh."
        )
        return Plan(plan.chunks, may_compute=False)
    if takes_over:
        folder.write_record(record)
    if job.measure or callable(job.web):  # then columns may differ from case to case
        return plan
    columns = (frozenset(chunk.summary) for rows in finished if (chunk := folder.load(rows)))
    return Plan(plan.chunks, columns=next(filter(None, columns), None))


def _describe(job: Job, cases: pd.DataFrame, replicates: Array) -> dict[str, Any]:
    settings = ("years", "discount", "yearly", "optimiser", "measure")
    return {
        # A function may read files, which only show in the web that it builds.
        WEB: fingerprint([job.web, job.first_web(cases)] if callable(job.web) else job.web),
        SEED: job.seed,
        CASES: fingerprint([cases, np.asarray(replicates, dtype=np.int64)]),
        SETTINGS: fingerprint({name: getattr(job, name) for name in settings}),
    }


@cache
def _software() -> dict[str, str]:
    """What else can change a result or a fingerprint, ecosim's source between releases included."""
    source = hashlib.sha256()
    for file in sorted(Path(__file__).parents[2].rglob("*.py")):
        source.update(file.read_bytes())
    simd = np.show_config(mode="dicts").get("SIMD Extensions", {})
    return {
        "ecosim source": source.hexdigest()[:16],
        "python": platform.python_version(),
        "machine": " ".join([platform.system(), platform.machine(), *platform.libc_ver()]),
        "vector instructions": " ".join(simd.get("found", ())),
        **{name: _version(name) for name in ("numpy", "scipy", "casadi", "llvmlite", "mesa")},
    }


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"


def _author(record: dict[str, Any]) -> str:
    same = record.get(VERSION) == __version__
    return f"{'another installation of ' if same else ''}ecosim {record.get(VERSION)}"


def _refusal(folder: Folder, reason: str) -> InvalidValueError:
    return InvalidValueError(
        f'"{folder.path}" {reason}, so they cannot be resumed. '
        "Choose another folder, or empty this one."
    )
