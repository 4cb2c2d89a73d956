"""Going on from a fit: the web as it stands today, and the uncertainty in it."""

import numpy as np
import pandas as pd

from ecosim.analysis.fitting.driving import held_fleets, without_chance
from ecosim.analysis.fitting.maximum import Maximum
from ecosim.analysis.fitting.precision import quoted
from ecosim.analysis.fitting.process_errors import noisy_path
from ecosim.engine import Layout, State, time
from ecosim.errors import InvalidValueError
from ecosim.laws import EffortPath
from ecosim.laws.base import is_foreign
from ecosim.laws.behaviour import is_calendar_year
from ecosim.web import FoodWeb, Noise, TimeSeries, Uncertainty
from ecosim.web.calendar import named_years
from ecosim.web.checks import is_starting_value
from ecosim.web.description import numbers_by_path
from ecosim.web.paths import without_age

NORMAL_95 = 1.959964
NEGLIGIBLE = 1e-9
"""An error this small, relative to its number, is rounding."""


def todays_state(maximum: Maximum, web: FoodWeb) -> State:
    """The fitted web's state as the year after the data arrives.

    A fleet whose catch or effort drove the fit goes on at its last year's effort.
    """
    observations, hindcast = maximum.problem.observations, maximum.model.hindcast
    known = dict(zip(hindcast.layout.state_labels, maximum.output("state")[-1], strict=True))
    efforts = dict(zip(hindcast.layout.fleets, maximum.output("effort")[-2], strict=True))
    known |= {f"{name}.effort": efforts[name] for name in held_fleets(web, observations)}
    known |= {f"{name}.effort": path.iloc[-1] for name, path in observations.effort.items()}
    layout = Layout(without_chance(web))
    x = np.array(
        [known.get(*pair) for pair in zip(layout.state_labels, layout.start(), strict=True)]
    )
    with np.errstate(all="ignore"):
        return layout.arrive(layout.values, x, layout.inputs(len(maximum.years))[-1])


def final_stocks(maximum: Maximum, web: FoodWeb) -> pd.Series:
    """Today's stocks by path. They know their year if anything in the web depends on it."""
    state = todays_state(maximum, web)
    place = state.layout.states["numbers"]
    stocks = dict(zip(state.layout.state_labels[place], state.vector()[place], strict=True))
    paths = [path for path in web.parameters().index if path in stocks]
    found = pd.Series(stocks, name="value", dtype=float)[paths].rename_axis("path")
    parts = [*web.drivers.values(), *(fleet.behaviour for fleet in web.fleets.values())]
    has_series = any(isinstance(part, TimeSeries | EffortPath) for part in parts)
    if has_series or any(named_years(web)) or web.first_year is not None:
        found.attrs["first_year"] = int(state.year)
    return found


def with_calendar(web: FoodWeb, year: int) -> FoodWeb:
    """The web dated by the data, unless a user's code may count on years that start from 0."""
    counts_years = web.schedule.functions or any(map(is_foreign, web._members.values()))
    return web.with_calendar(year) if is_calendar_year(year) and not counts_years else web


def continued(maximum: Maximum, web: FoodWeb, *, uncertain: bool) -> FoodWeb:
    """The fitted web from today on."""
    today = time.continued(todays_state(maximum, web))
    # Policies that the fit left out have no past, so their memory starts from today's stocks.
    for label in today.history.state.keys() - set(maximum.model.hindcast.layout.state_labels):
        del today.history.state[label]
    for driver in web.drivers.values():
        if isinstance(driver, Noise):
            today.add(driver)
        elif isinstance(driver, Uncertainty):  # the fit has replaced what it said of these
            fitted = {*maximum.problem.paths, *maximum.problem.tie}
            paths = [p for p in driver.on if p not in fitted and not is_starting_value(web, p)]
            if paths := [path for path in paths if ".spawners[" not in path]:
                today.add(driver._only(paths))
    today = with_calendar(today, maximum.years[-1])
    if not uncertain:
        return today
    for name, sigma in maximum.diagnosis.process_sigma.items():
        today = today._undriven({path := noisy_path(web, name)}, Noise).copy()
        if sigma:
            noise = Noise(f"process error of {name}", path, sigma, bias_correction=False)
            today = today.with_members(noise)
    return today.with_members(*_uncertainty(maximum, today))


def _uncertainty(maximum: Maximum, today: FoodWeb) -> list[Uncertainty]:
    """The joint error of the estimates and of today's state, if there is any."""
    problem, diagnosis, layout = maximum.problem, maximum.diagnosis, maximum.model.hindcast.layout
    numbers, precision = numbers_by_path(today), diagnosis.precision
    series = [driver for driver in today.drivers.values() if isinstance(driver, TimeSeries)]
    forced = {path for driver in series for path in driver.on}
    # For each path: a row of derivatives by the coordinates and then by today's state.
    rows, additive, size = {}, [], len(precision.z)
    identity = np.eye(size + layout.state_size)
    for k, unknown in enumerate(problem.unknowns):
        for path in (unknown.path, *(p for p in problem.tie if problem.tie[p] == unknown.path)):
            if not is_starting_value(today, path):
                rows[path] = identity[k] * (1 if unknown.positive else unknown.slope(0))
                additive += [path] * (not unknown.positive)
    state = maximum.output("state")[-1]
    for k, (label, owner) in enumerate(zip(layout.state_labels, layout.state_owners, strict=True)):
        if label not in numbers and label.endswith(".numbers"):
            label = f"{owner}.recruitment"  # recruits without a lag have no path of their own
        elif label not in numbers and not label.startswith(f"{owner}.spawners["):
            continue
        if layout.state_kinds[k] == "level":
            rows[label], additive = identity[size + k], [*additive, label]
        elif state[k] > 0:
            rows[label] = identity[size + k] / state[k]
    paths = [path for path in rows if forced.isdisjoint({path, without_age(path)})]
    chosen, entries = np.array([rows[path] for path in paths]), maximum.rows("state")
    by_state = chosen.reshape(-1, len(identity))[:, size:]
    jacobian = (
        chosen.reshape(-1, len(identity))[:, :size] + by_state @ diagnosis.jacobian[-1, entries]
    )
    if (unbounded := np.isinf(precision.variance(jacobian))).any():
        raise InvalidValueError(
            f"the data cannot identify {quoted(np.array(paths)[unbounded])}, so there is no "
            "uncertainty to draw from. Fix or tie some parameters, or give priors, and fit again."
        )
    spreads = jacobian @ precision.spreads.T
    covariance = spreads @ spreads.T
    if diagnosis.covariance is not None:
        covariance += by_state @ diagnosis.covariance[-1][np.ix_(entries, entries)] @ by_state.T
    kept = np.flatnonzero(np.diag(covariance) > NEGLIGIBLE**2)
    if not len(kept):
        return []
    sigma, paths = np.sqrt(np.diag(covariance)[kept]), [paths[k] for k in kept]
    correlation = covariance[np.ix_(kept, kept)] / np.outer(sigma, sigma)
    name = "estimation error"
    while name in today.drivers:
        name += " again"
    return [
        Uncertainty(
            name,
            paths,
            sigma * precision.reach / NORMAL_95,  # so that 95% of draws fall within the intervals
            correlation=(correlation + correlation.T) / 2,
            additive=[path for path in additive if path in paths],
        )
    ]
