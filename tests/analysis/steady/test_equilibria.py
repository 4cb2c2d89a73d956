from dataclasses import replace

import numpy as np
import pytest
from analysis.steady.small_webs import aged, one_stock, per_recruit, rosenzweig_macarthur
from hypothesis import assume, given
from hypothesis import strategies as st

import ecosim as es
from ecosim.errors import InvalidValueError, LimitError, TraceError, UnknownNameError

UNFISHED = {"passive": 0, "trawl": 0}


def test_unfished_baltic_has_a_node_a_saddle_and_two_boundary_equilibria():
    node, saddle, herring, empty = es.equilibria(
        es.catalog.baltic().with_effort(UNFISHED), dynamics="ode"
    )
    assert (node.type, saddle.type) == ("stable node", "saddle")
    assert node.biomass.tolist() == pytest.approx([2_506_163, 570_229], abs=0.5)
    assert saddle.biomass.tolist() == pytest.approx([216_683, 462_712], abs=0.5)
    assert node.eigenvalues == pytest.approx([-0.2804, -0.6885], abs=5e-5)
    assert saddle.eigenvalues == pytest.approx([0.2444, -0.6409], abs=5e-5)
    assert herring.biomass.tolist() == pytest.approx([2_779_200, 0])
    assert herring.eigenvalues == pytest.approx([0.68975, -0.3474])
    assert (saddle.interior, herring.interior, empty.biomass.sum()) == (True, False, 0)


def test_the_yearly_map_and_the_ode_can_disagree():
    web = one_stock(es.Logistic(r=2.2, K=1000))
    yearly, smooth = es.equilibria(web), es.equilibria(web, dynamics="ode")
    assert (yearly.dynamics, yearly[0].stable) == ("map", False)
    assert (smooth.dynamics, smooth[0].stable) == ("ode", True)
    assert yearly[0].eigenvalues == pytest.approx([-1.2])
    assert smooth[0].eigenvalues == pytest.approx([-2.2])
    assert "yearly map" in repr(yearly)
    assert "ODE" in repr(smooth)


@pytest.mark.parametrize(
    ("variant", "efforts"),
    [("two", [156.985, 197.945]), ("seal", [143.134, 180.601]), ("forage", [185.044, 178.465])],
)
def test_baltic_open_access(variant, efforts):
    found = es.equilibria(es.catalog.baltic(variant))
    point = found[0]
    assert point.stable
    assert point.biomass[["herring", "cod"]].tolist() == pytest.approx(
        [1_192_045.5, 318_181.8], abs=0.05
    )
    assert point.effort.tolist() == pytest.approx(efforts, abs=5e-4)
    assert point.profit.abs().max() < 1e-6
    assert found.outcome.endswith("equilibrium 0.")


def test_a_stable_equilibrium_that_the_fleets_overshoot_is_not_called_the_outcome():
    found = es.equilibria(es.catalog.baltic(costs="low"))
    assert found[0].stable
    assert "without herring, cod" in found.outcome


@given(passive=st.floats(0, 600), trawl=st.floats(0, 400))
def test_the_search_finds_every_root_of_ravensbecks_quadratic(passive, trawl):
    ax, ay = 0.3474 - 0.0008 * trawl, 0.68975 - 0.001 * passive - 0.0007 * trawl
    bx, by, c, d = 1.25e-7, 1.183e-6, 15, 0.15
    roots = np.roots(
        [
            d * by**2 * c**2,
            -2 * ay * by * d * c**2 + c * ax * by + bx,
            d * c**2 * ay**2 - c * ax * ay,
        ]
    )
    assume(abs(roots[0] - roots[1]) > 100 and np.abs(roots).min() > 100)
    cod = sorted(y.real for y in roots if not y.imag and 0 < y.real < ay / by)
    table = es.equilibria(
        es.catalog.baltic().with_effort({"passive": passive, "trawl": trawl})
    ).table
    assert sorted(table.loc[table["interior"], "biomass.cod"]) == pytest.approx(cod, rel=1e-8)


def test_the_jacobian_is_in_the_webs_own_units():
    jacobian = es.equilibria(es.catalog.gordon_schaefer())[0].jacobian
    assert list(jacobian) == ["fish.biomass", "fleet.effort"]
    assert jacobian.to_numpy() == pytest.approx(np.array([[0.9, -2], [0.02 * 0.01 * 40, 1]]))


def test_fixed_effort_holds_open_access_fleets():
    point = es.equilibria(es.catalog.gordon_schaefer(), fixed_effort=True)[0]
    assert (point.biomass["fish"], point.effort["fleet"]) == pytest.approx((900, 5))


def test_yearly_entry_into_a_continuous_web_has_the_jacobian_of_the_simulated_year():
    web = es.catalog.baltic()
    web.timing = "continuous"
    found = es.equilibria(web)
    point = found[0]
    assert found.dynamics == "map"

    def next_year(path, factor):
        value = point.web.parameters()[path] * factor
        run = es.simulate(point.web.with_parameters({path: value}), 1)
        stocks, fleets = run.biomass.loc[1], run.capacity.loc[1]
        return {**stocks.add_suffix(".biomass"), **fleets.add_suffix(".effort")}, value

    for path, column in point.jacobian.items():
        (more, high), (less, low) = next_year(path, 1 + 1e-4), next_year(path, 1 - 1e-4)
        slopes = [(more[row] - less[row]) / (high - low) for row in column.index]
        assert column.tolist() == pytest.approx(slopes, rel=1e-4)


@pytest.mark.parametrize("name", ["cod_capelin", "generations", "young_and_old"])
def test_a_simulation_stays_at_every_equilibrium_of_an_age_structured_web(name):
    found = es.equilibria(getattr(es.catalog, name)())
    # One for each community, and a saddle between any two that are stable.
    assert len(found) == 2 ** len(found.web.species) + found.table["stable"].sum() - 1
    for point in found:
        run = es.simulate(point.web, 5)
        assert run.biomass.loc[5].tolist() == pytest.approx(point.biomass.tolist(), rel=1e-9)
        assert run.catch.loc[4].tolist() == pytest.approx(point.catch.tolist(), rel=1e-9)


def test_an_age_structured_equilibrium_matches_its_closed_form():
    catch, spawners = per_recruit(0.1)
    point = es.equilibria(aged(es.BevertonHolt(1000, 500), lag=3))[0]
    assert point.catch["fish"] == pytest.approx((1000 - 500 / spawners) * catch)


def test_depensation_has_an_unstable_threshold_between_two_stable_states():
    found = es.equilibria(one_stock(es.CriticalDepensation(0.1, K=1000, threshold=200), biomass=50))
    assert found.table["biomass.fish"].tolist() == pytest.approx([1000, 200, 0])
    assert found.table["stable"].tolist() == [True, False, True]


def test_policies_act_but_noise_does_not():
    web = es.catalog.gordon_schaefer().with_members(
        es.LimitedEntry("licences", max_effort=20),
        es.Noise("weather", on="fish.growth", sigma=0.5),
        es.TimeSeries("decline", on="fish.growth.K", values=[1000, 900, 800]),
    )
    assert es.equilibria(web)[0].biomass["fish"] == pytest.approx(800 * (1 - 0.2 / 0.5))


def test_a_quota_that_ends_a_continuous_season_early_is_analysed_as_simulated():
    web = one_stock(es.Logistic(0.5, 1000), timing="continuous", effort=0.4)
    web.add(es.CatchQuota("tac", quota=100))
    found = es.equilibria(web)
    assert found.dynamics == "map"
    assert found[0].biomass["fish"] == pytest.approx(es.simulate(web, 70).biomass["fish"][70])


def test_unequal_entry_and_exit_are_noted():
    found = es.equilibria(
        es.catalog.gordon_schaefer().with_parameters({"fleet.behaviour.exit": 0.1})
    )
    assert found[0].jacobian.iloc[1, 0] == pytest.approx(0.02 * 0.01 * 40)
    assert any("entry rate" in note for note in found.notes)


def test_a_line_of_equilibria_is_called_degenerate_and_listed_once():
    web = es.catalog.gordon_schaefer()
    web.add(replace(web.fleets["fleet"], name="twin"))
    web.add_fishing("twin", "fish", catchability=0.01, price=1)
    (point,) = (point for point in es.equilibria(web) if point.interior)
    assert (point.type, point.effort.sum()) == ("degenerate", pytest.approx(40))


def test_no_equilibrium_is_reported_as_such():
    found = es.equilibria(one_stock(es.Inflow(supply=5, loss=0)))
    assert len(found) == len(found.table) == len(found.eigenvalues) == 0
    assert "No equilibrium" in repr(found)
    assert "fish.biomass is still changing" in found.outcome


def test_an_empty_pool_with_an_inflow_is_no_equilibrium():
    (point,) = es.equilibria(one_stock(es.Inflow(supply=5, loss=0.1), biomass=0))
    assert point.biomass["fish"] == pytest.approx(50)


def test_unbounded_growth_is_reported():
    assert "without bound" in es.equilibria(one_stock(es.Producer(r=1, crowding=0))).outcome


@pytest.mark.parametrize(("r", "period"), [(2.3, 2), (2.5, 4), (2.84, 3)])
def test_cycles_of_the_logistic_map_are_cycles(r, period):
    found = es.equilibria(one_stock(es.Logistic(r, K=1000)))
    (cycle,) = found.cycles
    assert (cycle.type, cycle.period) == ("cycle", period)
    assert not found.table["stable"].any()
    assert "does not come to rest" in found.outcome


def test_a_two_year_cycle_has_its_analytic_range():
    r = 2.3
    ends = 1000 * (r + 2 + np.array([-1, 1]) * np.sqrt(r**2 - 4)) / (2 * r)
    table = es.equilibria(one_stock(es.Logistic(r, K=1000))).cycles[0].table
    assert table.loc["biomass.fish", ["min", "max"]].tolist() == pytest.approx(ends)


def test_chaos_is_not_given_a_period_of_its_own():
    assert [c.type for c in es.equilibria(one_stock(es.Logistic(2.9, K=1000))).cycles] == ["chaos"]


def test_a_slow_spiral_is_not_a_cycle():
    found = es.equilibria(rosenzweig_macarthur(2.32))
    assert (found[0].type, found.cycles) == ("stable focus", [])


@pytest.mark.parametrize("speed", [1, 15])
def test_a_young_limit_cycle_has_the_period_of_its_eigenvalues_even_within_a_year(speed):
    found = es.equilibria(rosenzweig_macarthur(2.35, speed=speed))
    assert found[0].type == "unstable focus"
    (cycle,) = found.cycles
    assert cycle.period == pytest.approx(2 * np.pi / np.sqrt(3 / 35) / speed, rel=0.01)


def test_lotka_volterra_is_a_centre_whose_cycles_average_to_it():
    web = es.FoodWeb(timing="continuous")
    web.add(es.Species("hare", 1, es.Producer(1, 0)), es.Species("lynx", 1, es.Mortality(0.5)))
    web.add_predation("lynx", "hare", es.HollingI(0.5), es.Efficiency(0.5))
    found = es.equilibria(web)
    assert (found[0].type, found[0].stable) == ("centre", False)
    assert found[0].eigenvalues == pytest.approx(np.sqrt(0.5) * np.array([1j, -1j]))
    assert found.cycles[0].table["mean"].tolist() == pytest.approx([2, 2], rel=2e-3)


def test_the_order_of_declaration_changes_nothing():
    web, mirrored = es.catalog.baltic(), es.FoodWeb("baltic")
    mirrored.add(*reversed([*web.species.values(), *web.fleets.values()]))
    for link in reversed(list(web.links())):
        mirrored.add_link(*link)
    ours, theirs = es.equilibria(web).table, es.equilibria(mirrored).table
    numbers = ours.select_dtypes("number").columns
    assert theirs[numbers].to_numpy() == pytest.approx(ours[numbers].to_numpy(), abs=1e-6)


def test_what_cannot_be_analysed_is_refused_with_the_reason():
    with pytest.raises(InvalidValueError, match="not an ODE"):
        es.equilibria(es.catalog.young_and_old(), dynamics="ode")
    with pytest.raises(UnknownNameError, match='"ode"'):
        es.equilibria(es.catalog.baltic(), dynamics="ODE")
    with pytest.raises(InvalidValueError, match="no species"):
        es.equilibria(es.FoodWeb())
    with pytest.raises(InvalidValueError, match="FoodWeb"):
        es.equilibria("baltic")
    haunted = es.catalog.baltic()
    haunted.add_agent(lambda model: None)
    with pytest.raises(TraceError, match="agent"):
        es.equilibria(haunted)
    huge = es.FoodWeb()
    huge.add(*(es.Species(f"s{i}", 1, es.Mortality(0.1)) for i in range(1501)))
    with pytest.raises(LimitError, match="1,500"):
        es.equilibria(huge)
