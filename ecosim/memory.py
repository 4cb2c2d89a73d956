"""How much memory this process may use: the least of the machine's and of any limit set on it."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

ASSUMED = 8 * 2**30
"""Bytes, where the system does not say."""
MACHINE = "that this machine has"
CONTAINER = "that this container or job may use"
PROCESS = Path("/proc/self")
CGROUPS = Path("/sys/fs/cgroup")


class MemoryLimit(NamedTuple):
    """A number of bytes, and what sets it, in words that follow "the 3 GiB"."""

    size: int
    source: str


def memory_limit() -> MemoryLimit:
    """The tightest limit in force now."""
    if sys.platform == "win32":
        limits = list(_windows_limits(ctypes.windll.kernel32))
    else:
        limits = [*_physical_memory(), *_cgroup_limits(), *_resource_limits()]
    return min(limits, default=MemoryLimit(ASSUMED, "that this machine is taken to have"))


def _physical_memory() -> Iterator[MemoryLimit]:
    with suppress(AttributeError, ValueError, OSError):
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            yield MemoryLimit(pages * os.sysconf("SC_PAGE_SIZE"), MACHINE)


def _read(file: Path) -> str:
    try:
        return file.read_text("utf-8", errors="replace")
    except OSError:
        return ""


def _cgroup_limits() -> Iterator[MemoryLimit]:
    """Docker, Kubernetes, systemd and Slurm set these, on the process's group or any above it."""
    for line in _read(PROCESS / "cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:  # version 2
            root, name = CGROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            root, name = CGROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            if (size := _read(root / folder / name).strip()).isdecimal():
                yield MemoryLimit(int(size), CONTAINER)


def _resource_limits() -> Iterator[MemoryLimit]:
    """What `ulimit` leaves. Libraries and threads reserve much of it before any array is made."""
    import resource

    kinds = {
        resource.RLIMIT_AS: ("VmSize", "address-space limit (ulimit -v)"),
        resource.RLIMIT_DATA: ("VmData", "data limit (ulimit -d)"),
    }
    for kind, (counter, name) in kinds.items():
        if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            kibibytes = _read(PROCESS / "status").partition(f"{counter}:")[2].split()
            used = 1024 * int(kibibytes[0]) if kibibytes else 0
            yield MemoryLimit(max(size - used, 0), f"left under this process's {name}")


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("physical", ctypes.c_uint64),
        ("unused", ctypes.c_uint64 * 6),
    )


class _JobLimits(ctypes.Structure):
    """Windows' JOBOBJECT_EXTENDED_LIMIT_INFORMATION, as a 64-bit process sees it."""

    _fields_ = (
        ("times", ctypes.c_uint64 * 2),
        ("flags", ctypes.c_uint32),
        ("unused", ctypes.c_uint64 * 11),
        ("process_memory", ctypes.c_uint64),
        ("job_memory", ctypes.c_uint64),
        ("peaks", ctypes.c_uint64 * 2),
    )


def _windows_limits(kernel32: Any) -> Iterator[MemoryLimit]:
    """The machine's memory, and the limits of the job object by which containers are bounded."""
    status, job = _MemoryStatus(ctypes.sizeof(_MemoryStatus)), _JobLimits()
    if kernel32.GlobalMemoryStatusEx(ctypes.pointer(status)):
        yield MemoryLimit(status.physical, MACHINE)
    extended_limits, limits_process, limits_job = 9, 0x100, 0x200
    query = kernel32.QueryInformationJobObject
    if query(None, extended_limits, ctypes.pointer(job), ctypes.sizeof(job), None):
        for flag, size in ((limits_process, job.process_memory), (limits_job, job.job_memory)):
            if job.flags & flag:
                yield MemoryLimit(size, CONTAINER)
