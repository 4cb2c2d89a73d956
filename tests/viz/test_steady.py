import numpy as np
import pytest
from analysis.steady.small_webs import aged, one_stock, rosenzweig_macarthur
from matplotlib.figure import Figure

import ecosim as es
from ecosim.errors import InvalidValueError, UnknownNameError
from ecosim.viz.canvas import render


def drawn(result, kind=None, **options):
    return es.plot(result, kind, ax=Figure().add_subplot(), **options)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def spot(ax, name):
    return next(line for line in ax.lines if line.get_label() == name).get_xydata().ravel().tolist()


@pytest.fixture(scope="module")
def curve():
    return es.yield_curve(es.catalog.gordon_schaefer())


@pytest.mark.parametrize(
    ("kind", "against", "marks"),
    [
        ("yield", "effort", [25, 125, 20, 120, 40, 80]),
        ("yield", "fish", [500, 125, 600, 120, 200, 80]),
        ("money", "biomass", [500, 125, 600, 80, 200, 0]),
    ],
)
def test_a_curve_is_marked_with_msy_mey_and_open_access(curve, kind, against, marks):
    ax = drawn(curve, kind, against=against)
    spots = [value for name in ("MSY", "MEY", "open access") for value in spot(ax, name)]
    assert spots == pytest.approx(marks, abs=1e-3)


def test_the_overview_has_three_panels_with_units(curve):
    figure = es.plot(curve, figure=Figure())
    assert [ax.get_ylabel().split(" (")[0] for ax in figure.axes] == ["Yield", "Value", "Biomass"]
    assert figure.axes[0].get_xlabel() == "Effort of fleet (vessels)"


def test_the_key_lies_clear_of_the_curve_and_its_label(curve, draw):
    figure = draw(curve, "yield")
    figure.draw_without_rendering()
    (ax,) = figure.axes
    key = ax.get_legend().get_window_extent()
    assert 0 < key.y0 < key.y1 < ax.xaxis.label.get_window_extent().y0


@pytest.mark.parametrize(("discard", "total"), [(0, "total"), (0.5, "total less discards")])
def test_the_total_says_when_it_leaves_out_discards(discard, total):
    web = es.catalog.baltic()
    web.add_fishing("passive", "herring", catchability=1e-4, discard=discard)
    assert legend(drawn(es.yield_curve(web, effort=[0, 10]), "yield"))[0] == total


def test_a_web_with_no_money_has_no_money_panel_and_no_mey(draw):
    free = es.catalog.gordon_schaefer().with_parameters({"fleet.cost": 0, "fish->fleet.price": 0})
    yields, _ = draw(es.yield_curve(free, points=11)).axes
    assert legend(yields) == ["MSY"]


def test_a_branch_is_dotted_where_it_is_unstable():
    ax = drawn(es.follow_equilibrium(rosenzweig_macarthur(1), "prey.growth.K", 0.2, 5))
    solid, dotted = (line.get_xydata() for line in ax.lines[:2])
    assert solid[np.isfinite(solid[:, 1]), 0].max() == pytest.approx(7 / 3, abs=0.1)
    assert dotted[np.isfinite(dotted[:, 1]), 0].min() == pytest.approx(7 / 3, abs=0.1)
    assert {"invasion of predator at 0.66667", "Hopf at 2.3333"} <= set(legend(ax))
    assert ax.get_ylim()[0] == 0


def test_a_portrait_shows_isoclines_and_types():
    ax = drawn(es.phase_portrait(es.catalog.gordon_schaefer()))
    assert {"fish steady", "fleet steady", "saddle"} <= set(legend(ax))
    assert spot(ax, "stable focus") == pytest.approx([200, 40])


def test_equilibria_are_drawn_with_their_cycle_and_eigenvalues():
    found = es.equilibria(one_stock(es.Logistic(2.3, 1000)))
    places, eigenvalues = es.plot(found, figure=Figure()).axes
    assert "a cycle of 2 years" in legend(places)
    assert eigenvalues.lines[0].get_xydata() == pytest.approx(np.array([[-1.3, 0]]))
    assert "yearly map" in eigenvalues.get_title("left")
    assert legend(drawn(found.cycles[0])) == ["fish"]


def test_no_equilibrium_is_said_in_the_figure():
    figure = es.plot(es.equilibria(one_stock(es.Inflow(5, 0))), figure=Figure())
    assert figure.axes[0].get_title("left") == "No equilibrium was found"


def test_contours_name_the_regions_and_the_sector():
    surface = es.yield_surface(es.catalog.baltic(), "herring", "cod", points=15)
    ax = drawn(surface)
    assert legend(ax)[:3] == ["herring + cod", "herring", "none"]
    assert {"trawl alone", "passive alone", "MSY"} <= set(legend(ax))
    with pytest.raises(UnknownNameError, match="profit"):
        drawn(surface, of="profit")


def test_the_map_names_the_types_it_has():
    grid = {"prey.growth.K": [0.3, 2, 5], "predator.growth.rate": [0.19, 0.2]}
    assert legend(drawn(es.stability_map(rosenzweig_macarthur(1), grid))) == [
        "stable node",
        "stable focus",
        "unstable focus",
        "a species is absent",
    ]


def test_reference_points_and_per_recruit_curves():
    pool = es.reference_points(es.catalog.gordon_schaefer())
    assert spot(drawn(pool), "collapse") == pytest.approx([0.5, 0])
    with pytest.raises(InvalidValueError, match="cohorts"):
        es.plot(pool, "per_recruit", figure=Figure())
    points = es.reference_points(aged(es.BevertonHolt(1000, 500)))
    yields, spawners = es.plot(points, "per_recruit", figure=Figure()).axes
    assert spot(yields, "F0.1")[0] == points.table.loc["fish", "F_01"]
    assert spawners.lines[0].get_ydata()[0] == pytest.approx(100)


def test_advice_bars_show_the_promise_beside_the_outcome():
    advice = es.single_species_advice(es.catalog.pilchard_anchovy(1), others="absent")
    widths = [bar.get_width() for bar in es.plot(advice, figure=Figure()).axes[0].patches]
    assert widths[:4] == pytest.approx([323.25, 302.5, 323.25, 0], abs=0.005)


def test_names_stay_text():
    name = r"$\nonsense$ cod"
    web = es.FoodWeb()
    web.add(es.Species(name, 500, es.Logistic(0.5, 1000)))
    web.add(es.Fleet("_boats", 5, 2, es.OpenAccess(0.02)))
    web.add_fishing("_boats", name, 0.01, 1)
    (ax,) = es.plot(es.phase_portrait(web), figure=Figure()).axes
    assert {f"{name} steady", "_boats steady"} <= set(legend(ax))
    assert render(ax, "png", dpi=30).startswith(b"\x89PNG")
