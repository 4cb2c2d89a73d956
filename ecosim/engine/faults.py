"""Finding where a year's first impossible number came from."""

import math
from collections.abc import Iterator

import numpy as np

from ecosim.engine.layout import OUTPUTS
from ecosim.engine.state import State
from ecosim.errors import SimulationError
from ecosim.laws.base import Array


def check_year(trail: list[tuple[str, State]], x: Array, y: Array) -> None:
    """Raise if a year gave a NaN or an infinity, given its state after each stage."""
    if math.isfinite(x.sum() + y.sum()) or (np.isfinite(x).all() and np.isfinite(y).all()):
        return
    for stage, state in trail:
        _check(stage, state, _quantities(state))
    layout = state.layout
    _check("recruitment", state, iter([("recruits", x[layout.states["numbers"]], _cohorts(state))]))
    _check("investment", state, _entries(state, {k: y[v] for k, v in layout.outputs.items()}))
    raise SimulationError(f"year {state.year} gave a number that is not finite.")


def _check(stage: str, state: State, quantities: Iterator[tuple[str, Array, list[str]]]) -> None:
    for quantity, values, names in quantities:
        for place in np.flatnonzero(~np.isfinite(values)):
            raise SimulationError(
                f'in year {state.year}, stage "{stage}" gave {values[place]} for the {quantity} of '
                f'"{names[place]}". Check its laws and their parameters at stocks like that year\'s.'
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
    if "hunt" in claims:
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
