"""The memory guard heeds every limit on the process, not only the machine's size."""

import ctypes
import struct
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import ecosim as es
from ecosim import memory

MIB = 2**20
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="these limits are Linux's")


def large_ensemble():
    """It needs about 900 MiB."""
    return es.ensemble(es.catalog.gordon_schaefer(), 1000, 12_000, seed=1, keep="runs")


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "PROCESS", tmp_path)
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)

    def write(membership, files):
        for name, text in {"cgroup": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


@on_linux
@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": 512 * MIB}),
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": 512 * MIB}),
        ("5:cpu:/a\n4:memory:/docker/a", {"memory/memory.limit_in_bytes": 512 * MIB}),
        ("4:cpu,memory:/a\n0::/", {"memory/a/memory.limit_in_bytes": 512 * MIB}),
    ],
)
def test_a_containers_limit_refuses_a_request(cgroups, membership, files):
    cgroups(membership, files)
    with pytest.raises(es.LimitError, match="half of the 512 MiB that this container"):
        large_ensemble()


@on_linux
def test_a_container_without_a_limit_has_the_machines_memory(cgroups):
    cgroups("4:memory:/\n0::/", {"memory.max": "max", "memory/memory.limit_in_bytes": 2**63 - 4096})
    assert memory.memory_limit().source == memory.MACHINE


@on_linux
def test_chunks_shrink_to_fit_a_small_container(cgroups, tmp_path):
    web = es.catalog.gordon_schaefer().with_members(es.Noise("sea", "fish.growth", 0.1))
    request = {"cases": {"fleet.cost": [2]}, "years": 300, "runs": 1000, "seed": 1}
    roomy = es.sweep(web, **request)
    cgroups("0::/", {"memory.max": 3 * MIB})
    assert es.sweep(web, **request, out=tmp_path / "out").equals(roomy)
    assert len(list(tmp_path.glob("out/chunks/*"))) > 1


@on_linux
@pytest.mark.parametrize(
    ("kind", "counter", "flag"), [("AS", "VmSize", "v"), ("DATA", "VmData", "d")]
)
def test_what_is_left_under_a_ulimit_refuses_a_request(kind, counter, flag):
    import resource

    kind = getattr(resource, f"RLIMIT_{kind}")
    used = 1024 * int(Path("/proc/self/status").read_text().split(f"{counter}:")[1].split()[0])
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (used + 900 * MIB, before[1]))
    try:
        with pytest.raises(es.LimitError, match=rf"MiB left under .* \(ulimit -{flag}\)"):
            large_ensemble()
    finally:
        resource.setrlimit(kind, before)


@pytest.mark.parametrize(("flags", "size"), [(0, 4096), (0x100, 512), (0x200, 1024)])
def test_windows_gives_its_memory_and_a_jobs_limits(flags, size):
    """A stand-in fills the structures at the offsets that 64-bit Windows uses."""

    def status(pointer):
        assert (
            struct.unpack_from("I", pointer.contents) == (ctypes.sizeof(pointer.contents),) == (64,)
        )
        struct.pack_into("Q", pointer.contents, 8, 4096 * MIB)
        return 1

    def job(handle, kind, pointer, length, written):
        assert (kind, length) == (9, 144)
        struct.pack_into("I", pointer.contents, 16, flags)
        struct.pack_into("QQ", pointer.contents, 112, 512 * MIB, 1024 * MIB)
        return 1

    kernel32 = SimpleNamespace(GlobalMemoryStatusEx=status, QueryInformationJobObject=job)
    assert min(memory._windows_limits(kernel32)).size == size * MIB
