"""Ten times the links, years or runs, each in turn, against ecosim itself."""

import tracemalloc
from collections.abc import Callable

import ecosim as es
from benchmarks import large_web
from benchmarks.harness import note, seconds

MOST = 12


def peak_memory(work: Callable[[], object]) -> int:
    """The most bytes that Python and NumPy held at once."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def tenfold(what: str, size: int, prepare: Callable[[int], Callable[[], object]]) -> None:
    times, memory = [], []
    for count in (size, 10 * size):
        times.append(min(seconds(prepare(count), repeat=1) for _ in range(3)))
        memory.append(peak_memory(prepare(count)))
    slower, larger = times[1] / times[0], memory[1] / memory[0]
    note(
        f"From {size:,} to {10 * size:,} {what}",
        f"{slower:.1f} times the time ({times[1]:.3g} s) and {larger:.1f} times the memory "
        f"({memory[1] / 2**20:,.0f} MiB) (target: at most {MOST} times each)",
        max(slower, larger) <= MOST,
    )


def simulation(links: int, years: int) -> Callable[[], object]:
    web = large_web.build(large_web.plan(links=links))
    return lambda: es.simulate(web, years).biomass


def ensemble(years: int, runs: int) -> Callable[[], object]:
    noise = es.Noise("sea", ["cod.recruitment", "capelin.recruitment"], sigma=0.4)
    web = es.catalog.cod_capelin().with_members(noise)
    return lambda: es.ensemble(web, years, runs, seed=1, workers=1, progress=False)


def main() -> None:
    tenfold("links among 1,000 species", 2000, lambda links: simulation(links, 1000))
    tenfold("years of 1,000 species", 300, lambda years: simulation(5000, years))
    tenfold("years of an ensemble", 100, lambda years: ensemble(years, 1000))
    tenfold("runs of an ensemble", 5000, lambda runs: ensemble(100, runs))


if __name__ == "__main__":
    main()
