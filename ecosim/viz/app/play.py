"""A fishery rebuilt year by year from open access, and the player's score."""

from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.regimes import compare
from ecosim.analysis.regimes.deregulation import has_prices, without_policies
from ecosim.analysis.regimes.findings import CONSTANT, OPEN_ACCESS, PATH
from ecosim.errors import ConvergenceError, InvalidValueError
from ecosim.formatting import NOISE, format_number, without_noise
from ecosim.laws.base import Domain
from ecosim.model import simulate
from ecosim.viz.app import charts
from ecosim.viz.app.editing import rounded
from ecosim.viz.app.jobs import OWNER, SEED, Terms, start_of
from ecosim.viz.app.sliders import STEPS, Slider
from ecosim.viz.long_run import unowned
from ecosim.web import FoodWeb
from ecosim.web.paths import objective_unit

Efforts = list[dict[str, float]]
"""The player's effort by fleet, for each year so far."""

PLAYER, UNCHANGED, AVERAGED = "you", "changing nothing", "your mean effort"
SCORES = (0, 50, 100)
"""For changing nothing, for the best constant effort, and for the sole owner's best path."""


def read_efforts(terms: Terms, sent: object) -> Efforts:
    """The efforts that the page has sent, as a row a year in the order of the fleets."""
    fleets = list(terms.web.fleets)
    if not fleets:
        raise InvalidValueError("this web has no fleet, so there is no effort to choose.")
    if not isinstance(sent, list) or len(sent) > terms.years:
        raise InvalidValueError(f"a game is a list of at most {terms.years} years' efforts.")
    for row in sent:
        if not isinstance(row, list) or len(row) != len(fleets):
            raise InvalidValueError("each year of a game needs an effort for each fleet.")
        for fleet, effort in zip(fleets, row, strict=True):
            Domain(at_least=0).check(effort, f'the effort of "{fleet}"')
    return [dict(zip(fleets, row, strict=True)) for row in sent]


def _opening(terms: Terms) -> tuple[FoodWeb, Any, str, pd.Series]:
    """The web without policies, as the owner has it, and its start, in words and as efforts."""
    web = without_policies(terms.web)
    start, note = start_of(web)
    first = simulate(start.applied(unowned(web)) if start.state else web, 1, SEED)
    return web, start, note, first.effort.iloc[0]


def turn(terms: Terms, efforts: Efforts) -> dict[str, Any]:
    """The player's own years so far. Nothing in it depends on the sole owner's plan."""
    web, start, note, first = _opening(terms)
    played = web.with_effort(pd.DataFrame(efforts) if efforts else first)
    run, priced = simulate(start.applied(played), len(efforts), SEED), has_prices(web)
    objective, units = "net_value" if priced else "yield", web.units
    worth = f"Present value so far, at {100 * terms.discount:g}%"
    standing = {
        f"{worth} ({objective_unit(units, objective)})": run.npv(terms.discount, of=objective)
    }
    for name in charts.largest(web)[0]:
        standing[f"Stock of {name} ({units.mass})"] = run.biomass[name].iloc[-1]
    for name in charts.largest(web)[1] if priced and efforts else ():
        standing[f"Last profit of {name} ({units.money})"] = run.profit[name].iloc[-1]
    noise = 1e-6 * run.revenue.sum().sum()
    return {
        "start": note,
        "sliders": [_slider(web, str(name), effort)._asdict() for name, effort in first.items()],
        "standing": [(n, format_number(v * (abs(v) > noise))) for n, v in standing.items()],
        "charts": charts.course(web, run, "player", PLAYER, priced),
        "span": [web.first_year or 0, (web.first_year or 0) + terms.years],
    }


def _slider(web: FoodWeb, fleet: str, effort: float) -> Slider:
    high = rounded(1.5 * max(effort, web.fleets[fleet].effort))
    name, value = f"Effort of {fleet}", float(f"{effort:.4g}")
    return Slider(f"play.{fleet}", name, "", "", web.units.effort, value, 0, high, high / STEPS)


def score(terms: Terms, efforts: Efforts) -> dict[str, Any]:
    """The verdict on a finished game, with the sole owner's run."""
    if len(efforts) < terms.years:
        raise InvalidValueError(f"play all {terms.years} years first.")
    web, start, _, first = _opening(terms)
    chosen = pd.DataFrame(efforts)
    regimes = {PLAYER: chosen, UNCHANGED: first, AVERAGED: chosen.mean()}
    compared = compare(
        web,
        terms.years,
        terms.discount,
        {name: web.with_effort(e) for name, e in regimes.items()}
        | {n: n for n in (CONSTANT, PATH)},
        seed=SEED,
        start=OPEN_ACCESS if start.state else None,
    )
    table = compared.table
    if not table["converged"].all():
        raise ConvergenceError(f"this game cannot be scored. {compared.notes[0]}")
    # A surplus earns nothing: at the shadow price, which is marginal, idling would win.
    charge = table["stock_lost"].fillna(0).clip(lower=0)
    worth = table["npv"] - charge
    marks = [worth[UNCHANGED], worth[[UNCHANGED, AVERAGED, CONSTANT]].max(), worth[PATH]]
    names = (UNCHANGED, "the best constant effort", f"the {OWNER}")
    earned, noise = without_noise(table["npv"])[PLAYER], NOISE * worth.abs().max()
    unit, rate = objective_unit(web.units, compared.objective), f"{100 * terms.discount:g}%"
    verdict = f"You earned {format_number(earned)} ({unit}), discounted at {rate}."
    if charge[PLAYER] > noise:
        verdict += f" Leaving less stock than the owner costs you {format_number(charge[PLAYER])}."
    return {
        "score": points(worth[PLAYER], marks),
        "verdict": verdict,
        "marks": list(zip(SCORES, names, map(format_number, marks), strict=True)),
        "charts": charts.course(web, compared.runs[PATH], "owner", OWNER, has_prices(web)),
    }


def points(worth: float, marks: list[float]) -> int:
    """A score that is linear between the marks. Where marks tie, it is the lower one's."""
    rising, apart = list(marks), 1e-4 * max(map(abs, marks))
    for place in range(1, len(rising)):
        rising[place] = max(rising[place], rising[place - 1] + apart)
    return round(float(np.interp(worth, rising, SCORES)))
