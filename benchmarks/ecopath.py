"""Anchovy Bay in ecosim and in pypath-ewe: speed, and the response to a doubled trawl effort.

The model's files are not part of the repository. Set ECOSIM_TEST_DATA to a folder that holds
Rpath's Anchovy Bay as ecopath/anchovy-bay/model.csv and diet.csv.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from pypath.core.ecopath import rpath
from pypath.core.ecosim import rsim_run, rsim_scenario
from pypath.core.params import read_rpath_params

import ecosim as es
from benchmarks.harness import faster, in_turn, note, public_data, report, seconds

YEARS = 100
FLEET = "trawlers"
WORK = f"Anchovy Bay, {YEARS} years of doubled trawling"


@dataclass(frozen=True)
class HeldPrey(es.BalancedArena):
    """An arena that always sees the same biomass of prey."""

    biomass: float = 0.0

    def intake(self, prey, predator, load):
        return super().intake(self.biomass, predator, load)


def with_prey_held(web: es.FoodWeb, groups: list[str]) -> es.FoodWeb:
    """The web as it is for the other groups if these never change."""
    held = web.copy()
    for prey, predator, link in web.links():
        if link.kind == "predation" and prey in groups and predator not in groups:
            arena = HeldPrey(**vars(link.response), biomass=web.species[prey].biomass)
            held.remove_link(prey, predator, "predation")
            held.add_link(prey, predator, replace(link, response=arena))
    return held


def scenario_in_pypath(files: list[Path], fleets: list[str]):
    parameters = read_rpath_params(*files)
    scenario = rsim_scenario(rpath(parameters), parameters, years=range(1, YEARS + 1))
    # In its first year pypath holds every group that starts at rest, so effort doubles after that.
    scenario.fishing.ForcedEffort[12:, 1 + fleets.index(FLEET)] = 2
    return scenario


def relative(biomass: pd.DataFrame) -> pd.DataFrame:
    return biomass / biomass.iloc[0]


def main() -> None:
    if not (folder := public_data(WORK, "ecopath", "anchovy-bay")):
        return
    files = [folder / "model.csv", folder / "diet.csv"]
    web = es.read_ecopath(*files).to_web().with_effort({FLEET: [1, 2]})
    groups = list(web.species)
    scenario = scenario_in_pypath(files, list(web.fleets))
    # By default it adjusts the mortality of any group near rest, every month, to stop it moving.
    scenario.params.MONTHLY_M0_ADJUST = False
    names = scenario.params.spname
    flags = dict(zip(names, scenario.params.NoIntegrate, strict=True))
    fixed = [group for group in groups if flags[group]]

    es.simulate(es.catalog.pilchard_anchovy(), YEARS)  # imports are not what is measured
    first = seconds(lambda: es.simulate(web, YEARS), repeat=1)
    ours = relative(es.simulate(web, YEARS).biomass)
    theirs = relative(pd.DataFrame(rsim_run(scenario).out_Biomass[::12], columns=names)[groups])
    held = relative(es.simulate(with_prey_held(web, fixed), YEARS).biomass).drop(columns=fixed)
    # What remains is pypath's handling time, which changes a flow by a thousandth of its prey's
    # relative change.
    gap = (held / theirs[held.columns] - 1).abs().max().max()
    assert gap < 0.005, f"the two do not compute the same model: they differ by {gap:.2%}"

    pair = in_turn(
        lambda: es.simulate(web, YEARS).biomass, lambda: rsim_run(scenario, method="AB"), 7
    )
    fastest = "pypath-ewe at its fastest (Adams-Bashforth, no monthly adjustment of mortality)"
    report(WORK, fastest, *pair, faster(40), first)
    note(
        WORK,
        f"the biomasses differ by up to {(ours / theirs - 1).abs().max().max():.1%}, because "
        f"pypath holds {', '.join(fixed)} at their starting biomass and ecosim lets them "
        f"respond. Held in ecosim too, every other group agrees within {gap:.2%} in every year",
    )
    runs = {"ecosim": ours, "pypath": theirs, "ecosim, held": held}
    final = pd.DataFrame({name: run.iloc[-1] for name, run in runs.items()}).loc[groups]
    print("Final biomass, relative to the start:")
    print(final.to_string(float_format="{:.4f}".format, na_rep="held"))


if __name__ == "__main__":
    main()
