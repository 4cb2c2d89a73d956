"""Checks that need the whole web: what policies and drivers refer to."""

from typing import TYPE_CHECKING

from ecosim.errors import InvalidValueError, unknown_name
from ecosim.web.description import numbers_by_path
from ecosim.web.drivers import Driver, Noise, Shock, TimeSeries
from ecosim.web.nodes import Fleet, Species
from ecosim.web.own_laws import check_law
from ecosim.web.policies import Policy

if TYPE_CHECKING:
    from ecosim.web.foodweb import FoodWeb


def check_policy(web: "FoodWeb", policy: Policy) -> None:
    """Raise unless the policy's fleets and species exist."""
    check_law(policy, Policy, policy._culprit())
    Policy.__post_init__(policy)
    for name in policy.fleets or ():
        web.node(name, Fleet)
    for name in policy.species or ():
        web.node(name, Species)


def whole_stock_paths(web: "FoodWeb") -> set[str]:
    """The paths that are not parameters, but that noise and shocks can multiply."""
    paths = set()
    for name, species in web.species.items():
        fields = ("recruitment", "biomass") if species.cohorts else ("growth",)
        paths |= {f"{name}.{field}" for field in fields}
    return paths


def check_driver(web: "FoodWeb", driver: Driver) -> None:
    """Raise unless the driver's paths exist and stay possible under it."""
    groups = numbers_by_path(web)
    extra = set() if isinstance(driver, TimeSeries) else whole_stock_paths(web)
    who = driver._culprit()
    for path in set(driver.on) - extra:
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
                number.domain.check(number.value * driver.factor, culprit)
            elif isinstance(driver, Noise) and number.domain.at_most < float("inf"):
                raise InvalidValueError(
                    f"{culprit} is at most {number.domain.at_most:g}, which lognormal noise would "
                    "exceed. Put the noise on a rate, such as mortality."
                )
