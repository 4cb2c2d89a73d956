"""Each figure shows its result's numbers. Gordon-Schaefer's are known in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import ecosim as es
from ecosim.viz.runs import SERIES


@pytest.fixture(scope="module")
def fishery():
    return es.catalog.gordon_schaefer()


@pytest.fixture(scope="module")
def comparison():
    regimes = {"open access": "open access", "owner": {"passive": 100.756, "trawl": 92.010}}
    return es.compare(es.catalog.baltic(), 40, 0.035, regimes)


def line(ax, name):
    (found,) = (line for line in ax.lines if line.get_label() == name)
    return found.get_ydata()


def widths(ax):
    return [bar.get_width() for bar in ax.patches]


def test_a_run_shows_stocks_effort_catch_and_profit_with_units(draw):
    axes = draw(es.simulate(es.catalog.baltic(), 10)).axes
    labels = ["Biomass (t)", "Effort (vessels)", "Catch (t/year)", "Profit (1000 EUR/year)"]
    assert [ax.get_ylabel() for ax in axes] == labels
    assert line(axes[0], "cod")[[0, 10]] == pytest.approx([400_000, 403_095.8])
    assert line(axes[1], "trawl")[10] == pytest.approx(126.030, abs=1e-3)


def test_each_series_of_a_run_has_a_unit(draw):
    growing = es.Transfer("spill", "capelin", "cod", rate=0.01)
    run = es.simulate(es.catalog.cod_capelin().with_members(growing), 2)
    without = [kind for kind in SERIES if not draw(run, kind).axes[0].get_ylabel().endswith(")")]
    assert without == ["utility"]


def test_an_extinction_is_marked_in_its_year(draw):
    (ax,) = draw(es.simulate(es.catalog.baltic(costs="low"), 75), "biomass", names="herring").axes
    assert [mark.get_xdata()[0] for mark in ax.lines if mark.get_marker() == "X"] == [70]


@pytest.mark.parametrize("years", [0, 5])
def test_a_run_without_fleets_has_one_panel(fishery, draw, years):
    web = fishery.copy()
    web.remove("fleet")
    (ax,) = draw(es.simulate(web, years)).axes
    assert list(line(ax, "fish")) == [1000] * (years + 1)


def test_among_many_species_those_that_change_most_are_named(draw):
    web = es.FoodWeb()
    web.add(*(es.Species(f"s{i}", 10.0**-i, es.Mortality(0.01 * i)) for i in range(20)))
    (ax,) = draw(es.simulate(web, 5), "biomass").axes
    named = [text.get_text() for text in ax.get_legend().get_texts()]
    assert named == [*(f"s{i}" for i in range(14, 20)), "the others"]
    assert line(ax, "s19")[[0, 5]] == pytest.approx([1, 0.81**5])


def test_deaths_at_age_show_the_share_fished(draw):
    web = es.catalog.young_and_old().with_effort({"young": 0, "old": 40})
    (ax,) = (
        ax for ax in draw(es.simulate(web, 3), "ages").axes if "deaths" in ax.get_title("left")
    )
    (fishing,) = (bars for bars in ax.containers if bars.get_label() == "fishing")
    assert [bar.get_height() for bar in fishing] == pytest.approx([0, 0, 40])


def test_a_steady_solution_shows_stock_catch_and_effort(fishery, draw):
    solution = es.MEY().solve(fishery)
    shown = [widths(ax)[0] for ax in draw(solution).axes]
    assert shown == pytest.approx([600, 120, 20], rel=1e-4)
    # The price less the cost of catching a unit: 1 - 2 / (0.01 × 600).
    assert widths(draw(solution, "shadow_prices").axes[0]) == pytest.approx([2 / 3], rel=1e-4)
    assert line(draw(solution, "effort").axes[0], "fleet") == pytest.approx(20, rel=1e-4)


def test_a_search_that_did_not_converge_is_not_shown_as_an_optimum(fishery, draw):
    solution = es.Solution.replay(fishery, {"fleet": 5}, years=3, discount=0, converged=False)
    assert "did not converge" in draw(solution).get_suptitle()


def test_the_frontier_shows_profit_against_the_floor(fishery, draw):
    (ax,) = draw(es.frontier(fishery, "fish", floors=[600, 800])).axes
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[600, 80], [800, 60]]), rel=1e-4)


def test_the_comparison_shows_value_rent_lost_and_each_regime(comparison, draw, texts):
    figure = draw(comparison)
    values, *paths = figure.axes
    assert widths(values) == pytest.approx([558_731.9, 674_820.7, 116_088.8, 0], abs=0.2)
    assert {"558,732", "rent lost: 116,089"} <= texts(figure)
    assert "Open access loses 17%" in figure.get_suptitle()
    assert [ax.get_title("left") for ax in paths[:2]] == ["open access", "owner"]
    assert line(paths[0], "cod")[10] == pytest.approx(403_095.8)
    assert paths[0].get_ylim() == paths[1].get_ylim()


def test_the_title_says_when_there_is_nothing_to_gain(fishery, unfished, draw):
    dear = fishery.with_parameters({"fleet.cost": 11})  # a boat lands at most 0.01 × 1000
    figure = draw(es.compare(dear, 3, 0, ["open access", "best constant"]))
    assert "cannot make this fishery pay" in figure.get_suptitle()
    figure = draw(es.compare(unfished, 3))
    assert (figure.get_suptitle(), len(figure.axes)) == ("baltic: 3 years with no fishing.", 1)


def test_zeros_are_drawn_on_a_plain_scale_or_left_out(unfished, draw):
    solution = es.MEY().solve(unfished)
    assert [ax.get_xlabel() for ax in draw(solution).axes] == ["Biomass (t)"]
    assert draw(solution, "shadow_prices").axes[0].get_xlim() == (0, 1)
    frame = es.sweep(unfished, {"cod.growth.r": [0.5, 0.6]}, years=1)
    assert [ax.get_ylabel() for ax in draw(frame).axes] == ["Final biomass (t)"]


def test_a_regime_with_no_answer_says_so(comparison, draw, texts):
    failed = replace(comparison, table=comparison.table.reindex(["open access", "owner", "nash"]))
    assert "no answer found" in texts(draw(failed, "npv"))


def test_elasticities_come_largest_first(fishery, draw):
    # A year's profit is 50 - 10, so price moves it by 50 / 40, and cost by -10 / 40.
    result = es.elasticities(fishery, years=1, parameters=["fleet.cost", "fish->fleet.price"])
    assert widths(draw(result).axes[0]) == pytest.approx([1.25, -0.25])


def test_elasticities_keep_the_order_of_their_table(fishery, draw):
    # The table puts the exponent of a linear cost last, although it is the larger.
    paths = ["fleet.cost", "fleet.cost_exponent"]
    (ax,) = draw(es.elasticities(fishery, "mean_profit.fleet", years=1, parameters=paths)).axes
    assert [name.get_text() for name in ax.get_yticklabels()] == paths
    assert "mean profit of fleet" in ax.get_title("left")


def test_taxes_are_shown_reaching_their_target(fishery, draw):
    stocks, _, revenue = draw(es.optimal_taxes(fishery)).axes
    assert line(stocks, "fish")[-1] == pytest.approx(600, rel=1e-3)
    assert line(revenue, "fleet")[-1] == pytest.approx(80, rel=1e-2)


def test_an_ensemble_shows_its_quantiles_and_every_run(fishery, draw):
    start = {"fish.biomass": stats.uniform(0, 1000)}
    ensemble = es.ensemble(fishery, 2, runs=2000, seed=1, parameters=start)
    fan, values = draw(ensemble).axes
    corners = fan.collections[0].get_paths()[0].vertices
    at_start = corners[corners[:, 0] == 0, 1]
    assert [at_start.min(), line(fan, "fish")[0], at_start.max()] == pytest.approx(
        [50, 500, 950], abs=30
    )
    assert sum(bar.get_height() for bar in values.patches) == 2000
    assert widths(draw(ensemble, "risk", below={"fish": 1e4}).axes[0]) == [100]


def test_a_sweep_of_one_path_is_a_line(fishery, draw):
    frame = es.sweep(fishery, {"fleet.cost": [0, 2, 4]}, years=1)
    value, stock, _ = draw(frame).axes
    assert value.lines[0].get_ydata() == pytest.approx([50, 40, 30])
    assert stock.lines[0].get_color() == draw(es.simulate(fishery, 1)).axes[0].lines[0].get_color()


def test_a_sweep_of_many_species_names_the_one_that_it_moves(draw):
    web = es.FoodWeb()
    web.add(*(es.Species(f"s{i}", 100 - i, es.Mortality(0.1)) for i in range(20)))
    (ax,) = draw(es.sweep(web, {"s19.biomass": [1, 2]}, years=1)).axes
    named = [text.get_text() for text in ax.get_legend().get_texts()]
    assert (len(named), named[-2:]) == (7, ["s19", "the others"])


def test_a_sweep_of_two_paths_is_a_map_and_a_slice_of_it_a_line(fishery, draw):
    frame = es.sweep(fishery, {"fleet.cost": [0, 2, 4], "fish->fleet.price": [1, 2]}, years=1)
    grid = draw(frame).axes[0].collections[0].get_array()
    assert grid.tolist() == [[50, 40, 30], [100, 90, 80]]
    (ax,) = draw(frame[frame["fleet.cost"] == 2], of="npv").axes
    assert ax.lines[0].get_ydata() == pytest.approx([40, 90])


def test_a_table_of_cases_has_a_panel_for_each_path(fishery, draw):
    cases = [{"fleet.cost": i, "fleet.effort": 1 + i, "fish.growth.r": i / 9} for i in range(4)]
    axes = draw(es.sweep(fishery, cases, years=1)).axes
    assert [ax.get_xlabel().split()[0] for ax in axes] == list(cases[0])


def test_a_sweep_that_keeps_its_runs_shows_each_through_the_years(fishery, draw):
    frame = es.sweep(fishery, {"fleet.effort": [0, 10]}, years=1, keep="runs")
    lines = draw(frame).axes[0].collections[0].get_segments()
    assert [path[-1, 1] for path in lines] == pytest.approx([1000, 900])
