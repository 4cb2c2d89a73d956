"""Webs with Python branches or Mesa agents, which are optimised by stepping the scheduler."""

from dataclasses import dataclass, replace

import mesa
import numpy as np
import pytest
from pytest import approx

import ecosim as es


@dataclass(frozen=True)
class BranchingLogistic(es.Growth):
    r: float
    K: float

    def growth(self, biomass):
        if np.all(biomass > 0):
            return self.r * biomass * (1 - biomass / self.K)
        return 0 * biomass


class Poacher(mesa.Agent):
    def step(self):
        self.model.species["fish"].biomass *= 0.9


def branching():
    web = es.catalog.gordon_schaefer()
    return web.with_members(replace(web.species["fish"], growth=BranchingLogistic(0.5, 1000)))


def solve(optimiser, web, blocker):
    with pytest.warns(es.EcosimWarning) as caught:
        best = optimiser.solve(web)
    (warning,) = caught
    assert "stepping the scheduler" in str(warning.message) and blocker in str(warning.message)
    assert warning.filename == __file__
    assert best.converged and best.shadow_prices is None
    return best


@pytest.mark.parametrize(
    ("optimiser", "effort"),
    [
        (es.MSY(), 25),
        (es.MEY(0.05, starts=1), 21.619),
        (es.MEY(min_biomass={"fish": 800}, starts=1), 10),
        (es.Nash(), 20),
    ],
)
def test_steady_states_with_a_branching_law(optimiser, effort):
    best = solve(optimiser, branching(), "BranchingLogistic")
    assert best.effort["fleet"] == approx(effort, rel=1e-4)


@pytest.mark.parametrize("effort", ["constant", "path"])
def test_the_sole_owner_finds_what_exact_derivatives_find(effort):
    limits = {"max_effort": 40, "max_change": 5, "keep_stocks": {"fish": 550}, "starts": 1}
    owner = es.SoleOwner(8, 0.05, effort, **limits)
    exact = owner.solve(es.catalog.gordon_schaefer())
    assert solve(owner, branching(), "BranchingLogistic").value == approx(exact.value, rel=1e-6)


def test_an_agent_acts_in_every_trial():
    web = es.catalog.gordon_schaefer()
    web.add_agent(Poacher)
    # Of the growth rate of 0.5, making good the poacher's tenth uses 1/9.
    spare = 0.5 - 1 / 9
    best = solve(es.MSY(starts=1), web, "Poacher")
    assert (best.effort["fleet"], best.value) == approx((50 * spare, 500 * spare**2), rel=1e-5)
