"""Putting links, traits and defaults together as a web."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ecosim.errors import DuplicateNameError, FileFormatError, InvalidValueError
from ecosim.io.account import listed, note, warn
from ecosim.io.steady import VULNERABILITY, arena_for, growth_for
from ecosim.io.tables import TableSource
from ecosim.io.webs.direction import base_and_top, sign_of_reversal
from ecosim.io.webs.feeding import Feeding
from ecosim.io.webs.pyramid import build_pyramid
from ecosim.io.webs.traits import Traits, read_traits
from ecosim.laws import Berryman, BevertonHolt, Efficiency
from ecosim.web import Cohort, FoodWeb, Species

# Default recruitment is half its ceiling at this share of the starting spawners.
_HALF_SATURATION = 0.25
# Turnovers, a year, beyond which the user is warned.
_FASTEST_YEARLY = 2
_FASTEST_PLAUSIBLE = 10


def assemble(
    feeding: Feeding,
    species: TableSource | None,
    ages: TableSource | None,
    name: str,
    timing: str | None,
    names: str | None = None,
) -> FoodWeb:
    """Use what the tables give, and take the rest from a pyramid in equilibrium."""
    if not feeding.weights:
        raise FileFormatError(f"{feeding.source} holds no links.")
    traits = read_traits(feeding, species, ages, names)
    if names is not None:
        new = {label: known.name or label for label, known in traits.items()}
        if twice := [name for name, count in Counter(new.values()).items() if count > 1]:
            raise DuplicateNameError(f'names="{names}" would give two species {listed(twice)}.')
        feeding, traits = feeding.renamed(new), {new[label]: traits[label] for label in traits}
    descriptions = {label: known.description for label, known in traits.items()}
    if sign := sign_of_reversal(feeding.weights, descriptions):
        text = f"it looks reversed: {sign}. Check which end is the prey."
        warn(feeding.source, "check", text)
    base, top = base_and_top(feeding.weights)
    for species_at_end, role in ((base, "eat nothing"), (top, "nothing eats")):
        text = f"species that {role}: {listed(sorted(species_at_end), 6) or 'none'}."
        note(feeding.source, "check", text)
    given = pd.DataFrame([_given(known) for known in traits.values()], index=list(traits))
    pyramid = build_pyramid(feeding.weights, given)
    state = pyramid.species
    if timing is None:
        has_ages = any(known.cohorts for known in traits.values())
        is_fast = state.turnover.max() > 1 + 1e-9
        timing = "continuous" if is_fast and not has_ages else "simultaneous"
    _check_turnover(feeding.source, state.turnover, given.turnover, timing)
    counts = given.isna().sum()
    if defaults := ", ".join(f"{column} ({n} species)" for column, n in counts.items() if n):
        note(feeding.source, "assumed", f"defaults for {defaults}; {timing} timing.")

    web = FoodWeb(name, timing=timing)
    web.add(*(_species(row, traits[row.Index]) for row in state.itertuples()))
    biomass, efficiency = state.biomass.to_dict(), state.efficiency.to_dict()
    for (prey, predator), flow in pyramid.flows.items():
        response = feeding.responses.get((prey, predator)) or arena_for(
            flow, biomass[prey], biomass[predator], VULNERABILITY
        )
        converts = not traits[predator].cohorts and not isinstance(response, Berryman)
        conversion = Efficiency(efficiency[predator]) if converts else None
        web.add_predation(predator, prey, response, conversion)
    return web


def _check_turnover(source: str, turnover: pd.Series, given: pd.Series, timing: str) -> None:
    raised = turnover[given.isna()]
    if timing != "continuous" and turnover.max() > _FASTEST_YEARLY:
        suspect = turnover.idxmax()
        advice = (
            "which steps of a whole year cannot follow. Raise its biomass, or lower its turnover"
        )
    elif raised.max() > _FASTEST_PLAUSIBLE:
        suspect = raised.idxmax()
        advice = "to feed its predators. Check its biomass, or give its turnover"
    else:
        return
    message = f'"{suspect}" must turn over {turnover[suspect]:.3g} times a year, {advice}.'
    warn(source, "check", message)


def _given(known: Traits) -> dict[str, float]:
    """Ages or a growth law imply a biomass and a turnover, to which the defaults are fitted."""
    biomass, implied = known.biomass, np.nan
    if known.cohorts and (biomass := sum(cohort.biomass for cohort in known.cohorts) or np.nan) > 0:
        implied = sum(cohort.biomass * _dying(cohort) for cohort in known.cohorts) / biomass
    elif known.growth is not None:
        biomass = getattr(known.growth, "K", np.nan) / 2 if np.isnan(biomass) else biomass
        implied = abs(float(known.growth.growth(np.float64(biomass)))) / biomass  # type: ignore[arg-type]
    turnover = implied if np.isnan(known.turnover) and implied > 1e-9 else known.turnover
    return {"biomass": biomass, "turnover": turnover, "efficiency": known.efficiency}


def _dying(cohort: Cohort) -> float:
    return 1 - (np.exp(-cohort.mortality) if cohort.mortality is not None else cohort.survival)  # type: ignore[operator]


def _species(state: pd.Series, known: Traits) -> Species:
    name = state.Index
    if known.cohorts:
        return _with_ages(name, known)
    if known.growth is None and state.deaths < 0:
        needed = state.turnover - state.deaths / state.biomass
        raise InvalidValueError(
            f'predators would eat more "{name}" than it produces. Raise its biomass, or its '
            f"turnover from {state.turnover:g} to above {needed:.3g}, or leave one of them empty."
        )
    growth = known.growth or growth_for(state.biomass, state.own_production, state.deaths)
    return Species(name, state.biomass, growth, recruitment=known.recruitment)


def _with_ages(name: str, known: Traits) -> Species:
    cohorts = sorted(known.cohorts, key=lambda cohort: cohort.age)
    species = Species(
        name,
        growth=known.growth,
        cohorts=cohorts,
        recruitment=known.recruitment or BevertonHolt(1, 1),
    )
    if known.recruitment is not None:
        return species
    spawners = sum(
        cohort.numbers * (cohort.fecundity or (cohort.maturity or 0) * cohort.weight)
        for cohort in cohorts
    )
    if not (spawners and cohorts[0].numbers):
        raise InvalidValueError(
            f'"{name}" starts with no spawners or no recruits, so its recruitment has no default. '
            "Give alpha and beta in the table of species."
        )
    ceiling = (1 + _HALF_SATURATION) * cohorts[0].numbers
    return replace(species, recruitment=BevertonHolt(ceiling, _HALF_SATURATION * spawners))
