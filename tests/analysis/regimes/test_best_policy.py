import numpy as np
import pytest

import ecosim as es

RULE = {"rule.rate": (0.05, 0.6)}


@pytest.fixture
def ruled():
    web = es.catalog.gordon_schaefer().with_effort({"fleet": 100})
    return web.with_members(es.HarvestControlRule("rule", rate=0.2))


@pytest.fixture
def noisy(ruled):
    return ruled.with_members(es.Noise("sea", on="fish.growth", sigma=0.6))


def test_the_best_rule_at_the_golden_rule_stock_holds_it_there(ruled):
    web = ruled.with_parameters({"fish.biomass": 567.617})
    best = es.BestPolicy(RULE, years=250, discount=0.05).solve(web)
    assert best.converged
    assert best.parameters["rule.rate"] == pytest.approx(0.21619, rel=1e-3)
    assert best.value == es.simulate(web.with_parameters(best.parameters), 250).npv(0.05)


def test_two_effort_caps_recover_the_baltic_owners_constant_efforts():
    web = es.catalog.baltic().with_effort({"passive": 300, "trawl": 300})
    web.add(*(es.EffortQuota(f"{name}_days", quota=50, fleets=name) for name in web.fleets))
    ranges = {"passive_days.quota": (0, 300), "trawl_days.quota": (0, 300)}
    best = es.BestPolicy(ranges, years=40, discount=0.035).solve(web)
    assert best.parameters.tolist() == pytest.approx([100.756, 92.010], rel=1e-3)
    assert best.value == pytest.approx(674_820.7, rel=1e-6)


def test_a_limit_on_risk_binds_and_no_safe_rule_is_better(noisy):
    terms = {"years": 30, "discount": 0.05, "runs": 100, "seed": 4}
    best = es.BestPolicy(RULE, **terms, min_biomass={"fish": 450}, max_risk=0.1).solve(noisy)
    free = es.BestPolicy(RULE, **terms).solve(noisy)
    assert best.value < free.value
    assert best.parameters["rule.rate"] < free.parameters["rule.rate"]

    check = es.ensemble(best.run.web, **terms)
    assert best.risk == check.risk({"fish": 450})["fish"] <= 0.1
    assert best.value == pytest.approx(check.npv.mean())
    for rate in np.linspace(0.1, 0.3, 9):
        other = es.ensemble(noisy.with_parameters({"rule.rate": rate}), **terms)
        assert other.risk({"fish": 450})["fish"] > 0.1 or other.npv.mean() <= best.value


def test_a_stock_that_starts_below_its_floor_only_has_to_stay_above_it_later(ruled):
    web = ruled.with_parameters({"fish.biomass": 600})
    best = es.BestPolicy(RULE, 20, 0.05, min_biomass={"fish": 650}).solve(web)
    assert best.parameters["rule.rate"] == pytest.approx((720 - 650) / 600, rel=1e-3)


def test_impossible_combinations_are_passed_over(ruled):
    ranges = {"rule.trigger": (0, 800), "rule.limit": (0, 800)}
    best = es.BestPolicy(ranges, 10, 0.05).solve(ruled.with_parameters({"rule.rate": 0.5}))
    assert best.parameters["rule.limit"] <= best.parameters["rule.trigger"]


def test_ranges_with_no_possible_combination_say_why(ruled):
    with pytest.raises(es.InfeasibleError, match="must not exceed trigger"):
        es.BestPolicy({"rule.limit": (10, 20)}, 2, 0.05, max_risk=0.1).solve(ruled)


def test_it_is_a_regime_of_compare_with_its_policy_in_force(ruled):
    search = es.BestPolicy(RULE, 20, 0.05)
    result = es.compare(ruled, 20, 0.05, {"tuned": search, "given": "as given"})
    assert result.benchmark == "tuned"
    assert result.table.loc["tuned", "npv"] == search.solve(ruled).value


def test_an_unreachable_floor_is_an_error(ruled):
    with pytest.raises(es.InfeasibleError, match="least found is 100"):
        es.BestPolicy(RULE, 10, 0.05, min_biomass={"fish": 990}).solve(ruled)


@pytest.mark.parametrize(
    ("ranges", "options", "message"),
    [
        ({"rule.rat": (0, 1)}, {}, 'Did you mean "rule.rate"'),
        ({"rule.rate": (1, 0)}, {}, "high end"),
        ({"rule.rate": (-1, 1)}, {}, "at least 0"),
        ({"rule.rate": 1}, {}, "low, high"),
        (["rule.rate"], {}, "low, high"),
        (RULE, {"max_risk": 5}, "max_risk"),
        (RULE, {"min_biomass": {"fsh": 1}}, 'Did you mean "fish"'),
    ],
)
def test_bad_requests_name_the_culprit(ruled, ranges, options, message):
    with pytest.raises(es.EcosimError, match=message):
        es.BestPolicy(ranges, 10, 0.05, **options).solve(ruled)
