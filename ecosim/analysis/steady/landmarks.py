"""Locating the range, peaks and break-even point of a sustainable yield curve or surface."""

from collections.abc import Callable, Iterable, Mapping
from itertools import product

import numpy as np

from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.tables import Mark
from ecosim.engine.steady import attractor
from ecosim.laws.base import Array

Measure = Callable[[Mapping[str, Array]], Array]
"""From the engine's outputs at many steady states, a number for each."""

LIGHTEST, HEAVIEST = 0.004, 5.0
"""The fishing rates between which a curve's range is sought."""
PRECISION = 1e-7
MAX_ZOOMS = 80


def total(system: System, output: str, names: Iterable[str] | None = None) -> Measure:
    """The sum of an output, over all its species or fleets or over those named."""
    order = system.layout.declared[output].axis.labels()
    places = slice(None) if names is None else [order.index(name) for name in names]
    return lambda outputs: outputs[output][:, places].sum(axis=1)


def fishing_scan(system: System, start: Array, base: Array, axis: int) -> Array:
    """Points from `base` along an axis, in even ratios from light fishing to the heaviest."""
    unit = np.eye(len(base))[axis]
    values = np.append(0, np.geomspace(1e-20, 1e20, 321))
    at_start = np.tile(start, (len(values), 1))
    outputs = system.outputs(at_start, base + np.outer(values, unit))
    # The rate on a stock that is gone means nothing, and under Cobb-Douglas it is vast.
    rates = outputs["fishing_pressure"] * (outputs["numbers"] > 0)
    rates = (rates - rates[0]).max(axis=1)
    if not (rates > LIGHTEST).any():
        return base + np.outer([0.5, 1.0], unit)
    # The least fished stock may need far more than the most fished one to bring it down.
    low, high = values[rates > LIGHTEST][0], values[rates < 10 * HEAVIEST][-1]
    return base + np.outer(np.geomspace(low, max(low, high), 72), unit)


def useful_range(
    system: System,
    start: Array,
    base: Array,
    axis: int,
    gain: Measure,
    profit: Measure | None = None,
) -> float:
    """A round top for an axis, past the peak of `gain` and past the end of any profit."""
    p = fishing_scan(system, start, base, axis)
    outputs = system.outputs(attractor(system, start, p).values, p)
    gains, values = np.nan_to_num(gain(outputs)), p[:, axis]
    if gains.max() <= 0:
        return _round_up(values[len(values) // 2])
    gains[np.cumsum((gains == 0) & (values > values[gains.argmax()])) > 0] = 0  # Collapse lasts.
    changing = np.flatnonzero(np.abs(gains - gains[-1]) > 1e-3 * gains.max())
    flat = values[changing[-1] + 1] if len(changing) else values[-1]
    peak = values[np.argmax(gains > 0.999 * gains.max())]
    paying = values[profit(outputs) > 0].max(initial=0) if profit else 0
    return _round_up(min(flat, max(4 * peak, min(1.3 * paying, 20 * peak))))


def _round_up(value: float) -> float:
    step = 10 ** np.floor(np.log10(value)) / 5
    return float(f"{np.ceil(value / step) * step:.2g}")


def peak(
    system: System, z: Array, p: Array, measure: Measure, precision: float = PRECISION
) -> Mark:
    """The maximum of a measure, by a pattern search from the best of these grid points.

    It needs no derivatives, so it also finds a maximum at a corner or just before a collapse. There
    is none if the measure still rises at a bound of the grid other than zero.
    """
    scores = measure(system.outputs(z, p))
    if np.isnan(scores).all():
        return None
    low, high = p.min(axis=0), p.max(axis=0)
    best = _best(scores, p / high)
    width = np.array([_spacing(values, values[best]) for values in p.T])
    side = 10 if p.shape[1] == 1 else 3
    offsets = np.array([*product(np.linspace(-1, 1, 2 * side + 1), repeat=p.shape[1])])
    state, point = z[best], p[best]
    for _ in range(MAX_ZOOMS):
        if (width < precision * np.maximum(point, PRECISION * high)).all():
            break
        trial = np.clip(point + offsets * width, low, high)
        states = attractor(system, state, trial, near=True).values
        scores = measure(system.outputs(states, trial))
        best = _best(scores, trial / high)
        on_rim = (np.abs(trial[best] - point) > 0.99 * width).any()
        state, point, width = states[best], trial[best], width if on_rim else width / side
    return None if ((point >= high) | ((point <= low) & (low > 0))).any() else (state, point)


def _best(scores: Array, places: Array) -> int:
    """The highest score. On a plateau, such as where all of an age is caught, the least effort."""
    known = np.nan_to_num(scores)
    tilted = known - 1e-8 * np.abs(known.max()) * places.sum(axis=1)
    return int(np.where(np.isnan(scores), -np.inf, tilted).argmax())


def _spacing(values: Array, value: float) -> float:
    """The wider of the two gaps beside a value on its axis."""
    steps = np.unique(values)
    place = np.searchsorted(steps, value)
    return np.diff(steps)[max(place - 1, 0) : place + 1].max()


def last_holding(
    system: System,
    z: Array,
    p: Array,
    holds: Callable[[Array, Array], Array],
    precision: float = PRECISION,
) -> Mark:
    """The last steady state at which a condition holds before it first fails, by subdivision."""
    found = None
    for _ in range(MAX_ZOOMS):
        good = holds(z, p)
        failures = np.flatnonzero(good[:-1] & ~good[1:])
        if not len(failures):
            break
        last = failures[0]
        found = z[last], p[last]
        if np.abs(p[last + 1] - p[last]).max() < precision * np.abs(p[last + 1]).max():
            break
        p = np.linspace(p[last], p[last + 1], 21)
        z = attractor(system, z[last], p, near=True).values
    return found
