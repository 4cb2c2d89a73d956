"""Preparing a web for an optimiser to set its efforts."""

from dataclasses import replace

from ecosim.web import FoodWeb, Noise, Policy, Shock, TimeSeries
from ecosim.web.foodweb import check_web


def managed(web: FoodWeb, *, steady: bool = False, taxed: bool = False) -> FoodWeb:
    """A copy without noise, policies, or anything else that moves effort.

    With `steady`, shocks go too and each time series holds its last value. With `taxed`, the
    policies that levy a tax stay.
    """
    check_web(web)
    efforts = {f"{name}.effort" for name in web.fleets}
    gone = {
        name
        for name, policy in web.policies.items()
        if not (taxed and type(policy).tax is not Policy.tax)
    }
    web = web.with_effort({name: fleet.effort for name, fleet in web.fleets.items()})
    for name, driver in web.drivers.items():
        paths = [p for p in driver.on if p not in efforts and p.rpartition(".")[0] not in gone]
        if not paths or isinstance(driver, Noise) or (steady and isinstance(driver, Shock)):
            web.remove(name)
        elif steady and isinstance(driver, TimeSeries):
            web = web.with_members(replace(driver, on=paths, values=list(driver.values)[-1:]))
        else:
            web = web.with_members(replace(driver, on=paths))
    for name in gone:
        web.remove(name)
    return web
