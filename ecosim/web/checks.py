"""Checks that need the whole web: what policies, processes and drivers refer to."""

from typing import Any

import numpy as np

from ecosim.errors import EcosimError, InvalidValueError, unknown_name
from ecosim.laws.by_season import each_season
from ecosim.web.collapse import Collapse
from ecosim.web.description import Description, numbers_by_path
from ecosim.web.drivers import Driver, Follow, Noise, Shock, TimeSeries, Uncertainty, adds
from ecosim.web.feedback_rule import FeedbackRule, observe
from ecosim.web.nodes import Fleet, Species
from ecosim.web.own_laws import check_law
from ecosim.web.patch_paths import split_patch, without_patch
from ecosim.web.paths import without_age
from ecosim.web.policies import Policy
from ecosim.web.preview import Preview
from ecosim.web.processes import Process, ends_of, numbers_by_key, one_number
from ecosim.web.quotas import TargetF
from ecosim.web.seasons import in_first_season
from ecosim.web.stanzas import Stanzas


def check_policy(web: Description, policy: Policy) -> None:
    """Raise unless the policy's fleets and species exist."""
    check_law(policy, Policy, policy._culprit())
    Policy.__post_init__(policy)
    for name in policy.fleets or ():
        web.node(name, Fleet)
    for name in policy.species or ():
        ages = web.node(name, Species).ages
        if isinstance(policy, TargetF) and not set(policy.fbar or ()) <= set(ages):
            raise InvalidValueError(
                f'{policy._culprit()}: fbar is {policy.fbar}, but "{name}" has '
                + (f"ages {ages[0]} to {ages[-1]}." if ages else "no ages.")
            )
    for path in policy.observes if isinstance(policy, FeedbackRule) else ():
        observe(Preview(web), path)


def preview_process(web: Description, process: Process, method: str) -> tuple[Any, bool]:
    """What a method of a process gives as the web starts, and whether it read the accounts."""
    preview = Preview(web)
    try:
        with np.errstate(all="ignore"):
            return getattr(in_first_season(process), method)(preview), preview.read_accounts
    except EcosimError as error:
        raise type(error)(f'process "{process.name}": {error}') from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InvalidValueError(
            f'process "{process.name}": {method} failed on the starting state with {error!r}.'
        ) from error


def check_process(web: Description, process: Process) -> list[str]:
    """Raise unless a process names what exists and gives numbers. Return its non-finite results."""
    who = f'process "{process.name}"'
    check_law(process, Process, who)
    if isinstance(process, Collapse):
        Preview(web).biomass_of(process.species)
    known = web.species.keys() | web.variables.keys()
    rates, on_trial_accounts = preview_process(web, process, "rates")
    faults = []
    for key, rate in numbers_by_key(rates, f"{who}: rates").items():
        for name in set(ends_of(key, who)) - known:
            error = unknown_name("species or variable", name, known, f'web "{web.name}"')
            raise type(error)(f"{who}: {error}")
        if not (np.isfinite(rate) or on_trial_accounts):
            faults.append(f'{who} gives {rate} for "{key}"')
    value, on_trial_accounts = preview_process(web, process, "net_value")
    if not (np.isfinite(one_number(value, f"{who}: net_value")) or on_trial_accounts):
        faults.append(f"{who} gives {value} for its net value")
    return faults


def check_stanzas(web: Description, stanzas: Stanzas, timings: tuple[str, ...]) -> None:
    """Raise unless the timing is one of these, and the stanzas are pools of no other population."""
    who = stanzas._culprit()
    others = [
        p for p in web.processes.values() if isinstance(p, Stanzas) and p.name != stanzas.name
    ]
    for name in stanzas.species:
        if web.node(name, Species).cohorts or any(name in other.species for other in others):
            raise InvalidValueError(f'{who}: "{name}" must be a pool that is no stanza already.')
    if web.timing not in timings:
        raise InvalidValueError(
            f'{who} needs timing="continuous". For yearly steps, give one species cohorts instead.'
        )


def whole_stock_paths(web: Description) -> set[str]:
    """The paths that are not parameters, but that drivers can multiply."""
    paths = set()
    for name, species in web.species.items():
        fields = ("recruitment", "biomass") if species.cohorts else ("growth",)
        paths |= {f"{name}.{field}" for field in (*fields, "observation")}
    return paths | {f"{name}.implementation" for name in web.fleets}


def is_starting_value(web: Description, path: str) -> bool:
    """Whether a path stands for a stock, an effort or a variable, once a run is under way."""
    owner, _, field = without_age(without_patch(web, path)).rpartition(".")
    if owner in web.species:
        return field in ("biomass", "numbers", "recruitment") or (
            field == "weight" and owner in changing_in_weight(web)
        )
    if field == "capacity" and owner.removesuffix(".capital") in web.fleets:
        return True
    return field == "effort" if owner in web.fleets else owner in web.variables


def changing_in_weight(web: Description) -> set[str]:
    """The species whose weights at age change from year to year."""
    aged = {name: species for name, species in web.species.items() if species.cohorts}
    links = web.links("predation") if aged else ()
    fed = {v for _, v, link in links if link.conversion and link.conversion.into == "weight"}
    return fed | {name for name, one in aged.items() if one.cohorts[0].increment is not None}


def check_driver(web: Description, driver: Driver) -> None:
    """Raise unless the driver's paths exist and stay possible under it."""
    groups = numbers_by_path(web)
    multiplies = not (isinstance(driver, TimeSeries) or all(adds(driver, p) for p in driver.on))
    extra = whole_stock_paths(web) if multiplies else set()
    if isinstance(driver, Uncertainty):
        lags = {name: species.lag or 0 for name, species in web.species.items()}
        extra |= {f"{name}.spawners[-{ago}]" for name in lags for ago in range(1, lags[name])}
    who = driver._culprit()
    for path in set(driver.on) - extra:
        if (plain := without_patch(web, path)) in extra and plain.partition(".")[0] in web.species:
            web.space.patches.place(split_patch(path)[1])  # type: ignore[union-attr]
            continue
        if path not in groups:
            raise unknown_name("parameter", path, groups.keys() | extra, f'web "{web.name}"')
        if path.rpartition(".")[0] in web.drivers:
            raise InvalidValueError(f'{who}: "{path}" belongs to a driver, so cannot be driven.')
        for number in groups[path]:
            culprit = f'{who}: "{number.path}"'
            if isinstance(driver, TimeSeries):
                number.domain.check(min(driver.values), culprit)
                number.domain.check(max(driver.values), culprit)
            elif isinstance(driver, Shock):
                for factor in each_season(driver.factor):
                    number.domain.check(number.value * factor, culprit)
            elif isinstance(driver, Noise) and multiplies and number.domain.at_most < np.inf:
                raise InvalidValueError(
                    f"{culprit} is at most {number.domain.at_most:g}, which a random factor would "
                    "exceed. Put the noise on a rate, such as mortality, or set additive=True."
                )
    if isinstance(driver, Follow):
        _check_follow(web, driver)
    elif isinstance(driver, TimeSeries) and driver.hold:
        held = {f"{name}.value" for name in web.variables} | {f"{n}.biomass" for n in web.species}
        for path in set(driver.on) - held:
            raise InvalidValueError(
                f'{who}: hold is for the whole of a pool\'s biomass or a variable, not "{path}".'
            )


def _check_follow(web: Description, follow: Follow) -> None:
    known = web.species.keys() | web.fleets.keys() | web.variables.keys()
    if follow.source not in known:
        kinds = "species, fleet or variable"
        raise unknown_name(kinds, follow.source, known, f'web "{web.name}"')
    for path in follow.on:
        if is_starting_value(web, path):
            raise InvalidValueError(
                f'{follow._culprit()}: "{path}" is part of the state, not a parameter. Aim at a '
                "parameter of its law, or change it with a Process or a Policy."
            )


def multiplied_zeros(web: Description, driver: Driver) -> list[str]:
    """A sentence for each parameter that a driver multiplies in vain, because it is 0."""
    if isinstance(driver, TimeSeries):
        return []
    groups = numbers_by_path(web)
    set_by_series = {
        number.path
        for series in web.drivers.values()
        if isinstance(series, TimeSeries)
        for path in series.on
        for number in groups[path]
    }
    fix = ", or set additive=True." if isinstance(driver, Noise) else "."
    return [
        f'{driver._culprit()} multiplies "{path}", which is 0, so it would do nothing. '
        f"Give that parameter a value or a TimeSeries first{fix}"
        for path in driver.on
        if path in groups
        and not (adds(driver, path) or is_starting_value(web, path))
        and not any(number.value or number.path in set_by_series for number in groups[path])
    ]
