"""The policies that the page offers, each starting at a level that changes open access."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ecosim.analysis.regimes.deregulation import without_policies
from ecosim.errors import ConvergenceError, EcosimWarning, InvalidValueError, check_choice
from ecosim.laws import Diffusion
from ecosim.laws.by_season import yearly_mean
from ecosim.model import simulate
from ecosim.model.patch_runs import patches_of
from ecosim.optimise import Feedback
from ecosim.viz.app.editing import item_of, mean_of, rounded, size_of
from ecosim.viz.app.jobs import start_of
from ecosim.viz.long_run import unowned
from ecosim.web import (
    BuyBack,
    CatchQuota,
    Closure,
    EffortQuota,
    EffortTax,
    FeedbackRule,
    FoodWeb,
    HarvestControlRule,
    LandingObligation,
    LandingsTax,
    LimitedEntry,
    Policy,
    Reserve,
    TargetF,
)
from ecosim.web.quotas import Quota

IDLE_SHARE = 0.5
"""What a boat costs in port, as a share of its cost at sea, where the model says nothing."""
SEASONS, PATCHES, DISCARD = 4, 5, 0.2
"""What a web is given, if it has none, so that a closed season, reserve or discard ban can act."""
RESERVE = "Marine reserve"
MOST_OBSERVED = 3
"""The most stocks for which a feedback rule is found while the student waits."""
MOST_LISTED = 1000


def idles_boats(policy: Policy) -> bool:
    """Whether a policy can keep boats in port."""
    return isinstance(policy, Quota | EffortQuota | Closure)


def _before_reform(web: FoodWeb, quantity: str, name: str) -> float:
    """A quantity in the open-access equilibrium; or, where it is 0 there, as the model starts."""
    free = unowned(without_policies(web))
    runs = (simulate(each, 1, seed=0) for each in (start_of(web)[0].applied(free), free))
    values = [float(getattr(run, quantity)[name].iloc[0]) for run in runs]
    return values[0] if values[0] > 1e-3 * values[1] else values[1]


def _landings_tax(web: FoodWeb, name: str, species: str) -> Policy:
    prices = [mean_of(web, f"{u}->{v}.price") for u, v, _ in web.links("fishing") if u == species]
    return LandingsTax(name, rate=rounded(sum(prices) / len(prices) / 3), species=species)


def _effort_tax(web: FoodWeb, name: str, fleet: str) -> Policy:
    boats = web.fleets[fleet]
    earned = simulate(web, 1, seed=0).revenue[fleet].iloc[0] / (boats.effort or 1)
    return EffortTax(name, rate=rounded(yearly_mean(boats.cost) or earned / 3), fleets=fleet)


def _catch_quota(web: FoodWeb, name: str, species: str) -> Policy:
    return CatchQuota(name, rounded(0.75 * _before_reform(web, "catch", species)), species=species)


def _rule(web: FoodWeb, name: str, species: str, kind: type = HarvestControlRule) -> Any:
    stock = _before_reform(web, "biomass", species) or size_of(web.species[species])
    rate = rounded(0.6 * _before_reform(web, "catch", species) / stock)
    return kind(name, rate, rounded(1.5 * stock), rounded(stock / 4), species=species)


def _managed_quota(web: FoodWeb, name: str, species: str) -> Policy:
    rule = _rule(web, name, species)
    return replace(rule, on="landings", max_change=0.15, banking=0.1, borrowing=0.1)


def _effort_quota(web: FoodWeb, name: str, fleet: str) -> Policy:
    return EffortQuota(name, rounded(_before_reform(web, "effort", fleet) / 2), fleets=fleet)


def _limited_entry(web: FoodWeb, name: str, fleet: str) -> Policy:
    return LimitedEntry(name, rounded(0.6 * _before_reform(web, "effort", fleet)), fleets=fleet)


def _buy_back(web: FoodWeb, name: str, fleet: str) -> Policy:
    price = rounded(2 * yearly_mean(web.fleets[fleet].cost))
    return BuyBack(name, [(web.first_year or 0) + 2], share=0.4, price=price, fleets=fleet)


def _with_moratorium(web: FoodWeb, name: str) -> FoodWeb:
    first = web.first_year or 0
    return web.with_members(Closure(name, range(first, first + 3)))


def _with_closed_season(web: FoodWeb, name: str) -> FoodWeb:
    web = web.copy()
    web.seasons = SEASONS if web.seasons == 1 else web.seasons
    return web.with_members(Closure(name, seasons=[0]))


def _with_reserve(web: FoodWeb, name: str) -> FoodWeb:
    if not web.space:
        web = web.over([f"patch {n + 1}" for n in range(PATCHES)], Diffusion(rate=0.2))
    patches = patches_of(web)
    richest = sorted(patches.names, key=lambda patch: -patches.habitat[patches.place(patch)])
    return web.with_members(Reserve(name, richest[: max(1, len(richest) // 5)]))


def _with_discard_ban(web: FoodWeb, name: str) -> FoodWeb:
    links = web.links("fishing")
    if all(link.discard is None for *_, link in links):
        web = web.copy()
        for stock, fleet, link in links:
            web.graph.edges[stock, fleet][link.kind] = replace(link, discard=DISCARD)
    return web.with_members(LandingObligation(name))


def _with_feedback_rule(years: int, discount: float, web: FoodWeb, name: str) -> FoodWeb:
    with warnings.catch_warnings(action="ignore", category=EcosimWarning):  # that it has no noise
        solution = Feedback(years, discount).solve(without_policies(web))
    if not solution.converged:
        raise ConvergenceError("the search for the best feedback rule did not converge.")
    return web.with_members(replace(solution.policy, name=name))


def offers(
    web: FoodWeb, years: int, discount: float
) -> dict[str, dict[str, Callable[[], FoodWeb]]]:
    """By heading and name, the policies that can still be added. Each gives the web with it."""
    links = web.links("fishing")
    stocks, fleets = (dict.fromkeys(link[end] for link in links) for end in (0, 1))

    def each(kind: str, make: Callable[..., Policy], targets: dict[str, None]) -> dict[str, Any]:
        def adding(name: str, target: str) -> FoodWeb:
            return web.with_members(make(web, name, target))

        return {(n := f"{kind} on {target}"): partial(adding, n, target) for target in targets}

    def once(name: str, adding: Callable[[FoodWeb, str], FoodWeb]) -> dict[str, Any]:
        return {name: partial(adding, web, name)} if links else {}

    found = {
        "Taxes": each("Landings tax", _landings_tax, stocks)
        | each("Effort tax", _effort_tax, fleets),
        "Catch quotas": each("Catch quota", _catch_quota, stocks)
        | each("Harvest control rule", _rule, stocks)
        | each("Target F", partial(_rule, kind=TargetF), stocks)
        | each("Quota with banking and borrowing", _managed_quota, stocks)
        | once("Landing obligation", _with_discard_ban),
        "Effort and capacity": each("Effort quota", _effort_quota, fleets)
        | each("Limited entry", _limited_entry, fleets)
        | each("Buy-back", _buy_back, fleets),
        "Closures": once("Moratorium", _with_moratorium)
        | once("Closed season", _with_closed_season)
        | once(RESERVE, _with_reserve),
    }
    pools = not (web.space or any(species.cohorts for species in web.species.values()))
    if pools and len(web.species) <= MOST_OBSERVED:
        solving = partial(_with_feedback_rule, years, discount)
        found["Effort and capacity"] |= once("Optimal feedback rule", solving)
    return {
        heading: {name: add for name, add in group.items() if name not in web.policies}
        for heading, group in found.items()
    }


def with_policy(web: FoodWeb, name: str, years: int, discount: float) -> FoodWeb:
    """A copy with one of the `offers`. If it can idle boats, then idle boats cost something."""
    groups = offers(web, years, discount).values()
    offered = {key: add for group in groups for key, add in group.items()}
    check_choice("policy", name, offered)
    web = offered[name]()
    if not idles_boats(web.policies[name]):
        return web
    free = (f for f in web.fleets.values() if not (yearly_mean(f.idle_cost) or f.capital))
    return web.with_members(*(replace(f, idle_cost=IDLE_SHARE * yearly_mean(f.cost)) for f in free))


def with_patch_switched(web: FoodWeb, patch: str) -> FoodWeb:
    """A copy in which a patch has joined the first reserve, or has left those that it was in."""
    patches_of(web).place(patch)
    reserves = [policy for policy in web.policies.values() if isinstance(policy, Reserve)]
    if not (holding := [reserve for reserve in reserves if patch in reserve.patches]):
        if not reserves:
            return web.with_members(Reserve(RESERVE, [patch]))
        return web.with_members(replace(reserves[0], patches=[*reserves[0].patches, patch]))
    web = web.copy()
    for reserve in holding:
        if rest := [other for other in reserve.patches if other != patch]:
            web = web.with_members(replace(reserve, patches=rest))
        else:
            web.remove(reserve.name)
    return web


def note(policy: Policy) -> str:
    """What the page says under a policy, such as what adding it may have done to the web."""
    if isinstance(policy, Reserve):
        return f"Choose its patches on the Map tab. A web without patches is given {PATCHES}."
    if isinstance(policy, Closure) and policy.seasons is not None:
        return f"A web without seasons is given {SEASONS}."
    if isinstance(policy, LandingObligation):
        return f"It bites under a quota on landings. A web without discards is given {DISCARD:.0%}."
    if isinstance(policy, FeedbackRule):
        return "It sets effort from the stocks, and is best for the model as it was when added."
    return ""


def settings(policy: Policy) -> list[dict[str, Any]]:
    """A built-in policy's fields that no slider can set: as text, with any options."""
    found: list[dict[str, Any]] = []

    def add(field: str, label: str, *options: str) -> None:
        value = getattr(policy, field)
        text = ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)
        if value is not None:
            found.append({"field": field, "label": label, "value": text, "options": options})

    if isinstance(policy, Closure | BuyBack):
        add("years", "In the years")
    if isinstance(policy, Closure):
        add("seasons", "In the seasons (from 0)")
    if isinstance(policy, Quota):
        add("on", "It counts", "catch", "landings")
    if isinstance(policy, HarvestControlRule):
        add("delay", "Age of the survey (years)")
    if isinstance(policy, Reserve):
        add("displaced", "Displaced effort is", "moved", "removed")
    return found


def with_setting(web: FoodWeb, name: str, field: str, text: str) -> FoodWeb:
    """A copy in which one of a policy's `settings` has been typed or picked."""
    policy = item_of(web, name).part
    check_choice("setting", field, [setting["field"] for setting in settings(policy)])
    value: Any = text
    if field in ("years", "seasons"):
        value = _whole_numbers(text, field)
    elif field == "delay" and re.fullmatch(r"\d{1,9}", text.strip()):
        value = int(text)
    return web.with_members(replace(policy, **{field: value}))


def _whole_numbers(text: str, culprit: str) -> list[int]:
    numbers: list[int] = []
    for piece in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,7})\s*(?:[-–]\s*(\d{1,7})\s*)?", piece)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else ()
        if not 0 < len(span) <= MOST_LISTED:
            raise InvalidValueError(f'give the {culprit} as in "0, 1" or "5-9"; got "{text}".')
        numbers += span
    return numbers
