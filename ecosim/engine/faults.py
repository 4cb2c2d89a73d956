"""Finding where a year's first impossible number came from."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ecosim.engine.layout import OUTPUTS
from ecosim.engine.state import Claims, Ledger, State
from ecosim.errors import SimulationError
from ecosim.laws.base import Array

STAGE_OF = {"hunt": "predation", "natural": "predation", "haul": "fishing"}


def check_year(trail: list[tuple[str, State]], x: Array, ledger: Ledger) -> None:
    """Raise if a year gave a NaN or an infinity, given its state after each stage."""
    total = x.sum() + ledger["net_value"][0]
    layout = trail[0][1].layout
    if layout.foreign:  # only a user's code can spoil an output and leave both of those whole
        total += sum(ledger[name].sum() for name in ("tax", "catch", "link_eaten"))
    if math.isfinite(total):
        return
    for stage, state in trail:
        _check(stage, state, _quantities(state))
    _check("recruitment", state, [("recruits", x[layout.states["numbers"]], _cohorts(state))])
    _check("investment", state, _entries(state, ledger))
    raise SimulationError(f"the numbers overflowed in year {state.year}. Check what limits growth.")


def check_instant(state: State, claims: Claims) -> None:
    """Raise if a claim at some instant of a continuous year is a NaN or an infinity."""
    for name, claim in claims.items():
        alone = state.replace(claims={name: claim})
        _check(STAGE_OF.get(name, "recruitment"), alone, _quantities(alone))


def _check(stage: str, state: State, quantities: Iterable[tuple[str, Array, list[str]]]) -> None:
    for quantity, values, names in quantities:
        for place in np.flatnonzero(~np.isfinite(values)):
            raise SimulationError(
                f'in year {state.year}, stage "{stage}" gave {values[place]} for the {quantity} of '
                f'"{names[place]}". Check that its laws hold for the stocks of that year.'
            )


def _cohorts(state: State) -> list[str]:
    return state.layout.stocks.labels


def _entries(state: State, ledger: dict[str, Array]) -> Iterator[tuple[str, Array, list[str]]]:
    layout = state.layout
    names = {"cohort": _cohorts(state), "species": layout.species, "fleet": layout.fleets}
    for axis, labels in names.items():
        for name in OUTPUTS[axis].split():
            if name in ledger:
                yield name, ledger[name], list(labels)


def _quantities(state: State) -> Iterator[tuple[str, Array, list[str]]]:
    layout, claims, cohorts = state.layout, state.claims, _cohorts(state)
    for name in ("growth", "growth_rate", "natural"):
        if name in claims:
            yield "deaths" if name == "natural" else "growth", claims[name], cohorts
    if "hunt" in claims and claims["hunt"].rate is not None:
        pairs = zip(layout.diets.prey.of, layout.diets.predator.of, strict=True)
        yield "response", claims["hunt"].rate, [f"{cohorts[i]}->{cohorts[j]}" for i, j in pairs]
    if "haul" in claims:
        pairs = zip(layout.gear.cohort.of, layout.gear.fleet.of, strict=True)
        yield (
            "harvest",
            claims["haul"].rate,
            [f"{cohorts[i]}->{layout.fleets[j]}" for i, j in pairs],
        )
    if state.recruits is not None:
        yield "recruits", state.recruits, list(layout.species)
    yield "stock", state.numbers, cohorts
    yield "weight", state.weight, cohorts
    yield from _entries(state, state.ledger)
    yield "effort", state.capacity, list(layout.fleets)
