import numpy as np
import pytest
from analysis.steady.small_webs import one_stock, pope_biomass, rosenzweig_macarthur
from hypothesis import given, settings
from hypothesis import strategies as st

import ecosim as es
from ecosim.errors import InvalidLinkError, InvalidValueError, LimitError, UnknownNameError


@settings(max_examples=12)
@given(
    r=st.floats(0.05, 1.5), size=st.floats(0, 8), q=st.floats(-7, 0), margin=st.floats(0.05, 0.9)
)
def test_gordon_schaefer_in_any_units(r, size, q, margin):
    capacity, q = 10**size, 10**q
    web = es.catalog.gordon_schaefer().with_parameters(
        {
            "fish.biomass": capacity / 3,
            "fish.growth.r": r,
            "fish.growth.K": capacity,
            "fish->fleet.catchability": q,
            "fleet.cost": margin * q * capacity,
        }
    )
    curve = es.yield_curve(web)
    rate = q * curve.table["effort"]
    parabola = (rate * capacity * (1 - rate / r)).clip(0).tolist()
    assert curve.table["yield"].tolist() == pytest.approx(parabola, abs=1e-7 * capacity)
    assert r <= rate.max() < 1.5 * r
    expected = r / q * np.array([0.5, (1 - margin) / 2, 1 - margin])
    assert curve.marks["effort"].tolist() == pytest.approx(expected, rel=1e-5)


def test_a_tax_moves_open_access_but_a_quota_does_not_bend_the_curve():
    rules = es.EffortTax("fee", rate=4), es.CatchQuota("tac", quota=10)
    marks = es.yield_curve(es.catalog.gordon_schaefer().with_members(*rules)).marks
    assert marks["effort"].tolist() == pytest.approx([25, 20, 20])
    assert marks.loc["MEY", "net_value"] == pytest.approx(80)


def test_a_fishery_that_never_pays_has_no_effort_at_mey_or_open_access():
    marks = es.yield_curve(es.catalog.gordon_schaefer().with_parameters({"fleet.cost": 20})).marks
    assert marks["effort"].tolist() == pytest.approx([25, 0, 0])


def test_marks_beyond_the_range_are_left_out():
    assert list(es.yield_curve(es.catalog.gordon_schaefer(), effort=22).marks.index) == ["MEY"]


def test_the_baltic_curve_peaks_at_the_tied_msy_and_falls_off_its_fold():
    curve = es.yield_curve(es.catalog.baltic(), effort=[0, 300, 400, 500, 660.9, 661])
    best = curve.marks.loc["MSY"]
    assert best["effort.trawl"] == pytest.approx(195.82, abs=0.005)
    assert best[["biomass.herring", "biomass.cod", "yield"]].tolist() == pytest.approx(
        [1_248_555, 288_628, 291_675], abs=1
    )
    assert curve.table["present"].tolist()[-2:] == ["herring + cod", "none"]


def test_fleets_outside_the_mix_keep_their_effort():
    table = es.yield_curve(es.catalog.baltic(), "trawl", points=5).table
    assert table["effort.passive"].tolist() == [100] * 5
    assert table["effort.trawl"].tolist() == table["effort"].tolist()


@pytest.mark.parametrize(("ratio", "peak"), [((2, 1), 407.02), ((1, 2), 572.63)])
def test_popes_tied_fishing_rates(ratio, peak):
    web = es.catalog.pilchard_anchovy(2)
    marks = es.yield_curve(web, dict(zip(web.fleets, ratio, strict=True))).marks
    assert marks.loc["MSY", "yield"] == pytest.approx(peak, abs=0.005)


def test_skonhofts_uniform_curve():
    curve = es.yield_curve(es.catalog.young_and_old(selective=False), effort=[0, 40, 80, 100])
    assert curve.table["biomass"][:2].tolist() == pytest.approx([7100, 2755], abs=0.5)
    assert curve.marks.loc["MSY", "F.fish"] == pytest.approx(0.5042, abs=5e-5)
    assert curve.marks.loc["MSY", "yield"] == pytest.approx(1126.96, abs=0.005)


def test_fishing_at_each_mark_gives_its_yield():
    web = es.catalog.cod_capelin()
    marks = es.yield_curve(web).marks
    assert len(marks) == 3
    for _, mark in marks.iterrows():
        run = es.simulate(web.with_effort({f: mark[f"effort.{f}"] for f in web.fleets}), 90)
        assert run.catch.loc[89].sum() == pytest.approx(mark["yield"])


def test_a_collapse_while_still_profitable_is_not_open_access():
    web = one_stock(es.CriticalDepensation(0.1, K=1000, threshold=200), biomass=100)
    curve = es.yield_curve(web)
    assert "open access" not in curve.marks.index
    assert curve.table["biomass"][0] == pytest.approx(1000)


def test_steady_states_that_the_web_cycles_around_are_flagged():
    web = rosenzweig_macarthur(6)
    web.add(es.Fleet("boats"))
    web.add_fishing("boats", "predator", catchability=1)
    table = es.yield_curve(web, effort=0.22, points=20).table
    prey = (0.2 + table["effort"]) / (0.3 - table["effort"])
    assert table["biomass.prey"].tolist() == pytest.approx(prey.tolist())
    assert table["stable"].tolist() == (1 + 2 * prey > 6).tolist()


def test_a_species_at_zero_is_as_one_removed():
    empty, removed = es.catalog.baltic().with_parameters({"cod.biomass": 0}), es.catalog.baltic()
    removed.remove("cod")
    ours, theirs = (es.yield_curve(web, effort=800, points=9).table for web in (empty, removed))
    assert ours["yield"].tolist() == pytest.approx(theirs["yield"].tolist())
    assert ours["type"].tolist() == theirs["type"].tolist()


def test_a_stock_that_grows_without_bound_has_no_sustainable_yield():
    table = es.yield_curve(one_stock(es.Producer(1, 0)), effort=[0, 0.5]).table
    assert table["yield"].isna().all()
    assert set(table["type"]) == {"not found"}


@pytest.mark.parametrize(
    ("case", "c", "c_hat", "best"),
    [
        (1, 0.000143, 0.0005, (0.2579, 0.3781, 339.27)),
        (2, 0.0000143, 0.00005, (0.2240, 0.5252, 576.75)),
        (3, 0.000118, 0.000266, (0.2411, 0.4737, 415.26)),
        (4, -0.000118, 0.000266, (0.3026, 0.3067, 523.41)),
    ],
)
def test_popes_surfaces_and_regions(case, c, c_hat, best):
    surface = es.yield_surface(es.catalog.pilchard_anchovy(case), limits=(0.61, 1.23), points=21)
    table = surface.table
    expected = np.array([pope_biomass(c, c_hat, *at) for at in table[["x", "y"]].to_numpy()])
    assert table[["biomass.pilchard", "biomass.anchovy"]].to_numpy() == pytest.approx(expected)
    assert (table["present"] == "pilchard + anchovy").tolist() == expected.all(axis=1).tolist()
    assert surface.grid().to_numpy().ravel() == pytest.approx(
        (expected * table[["x", "y"]]).sum(axis=1)
    )
    assert surface.marks.loc["MSY", ["x", "y"]].tolist() == pytest.approx(best[:2], abs=5e-5)
    assert surface.marks.loc["MSY", "yield"] == pytest.approx(best[2], abs=0.005)


def test_the_baltic_surface_is_marked_with_msy_mey_and_open_access():
    marks = es.yield_surface(es.catalog.baltic(), points=15).marks
    expected = [[289.22, 186.65], [99.589, 88.457], [156.985, 197.945]]
    assert marks[["x", "y"]].to_numpy() == pytest.approx(np.array(expected), rel=2e-5)


def test_a_peak_in_a_corner_is_found_with_the_least_effort():
    best = es.yield_surface(es.catalog.young_and_old(), limits=(130, 130), points=12).marks.loc[
        "MSY"
    ]
    assert best[["x", "y", "yield"]].tolist() == pytest.approx([0, 100, 1377.80], abs=0.005)


def test_bycatch_confines_fishing_to_a_sector():
    web = es.catalog.pilchard_anchovy(2)
    web.add_fishing("pilchard_fleet", "anchovy", catchability=0.1)
    web.add_fishing("anchovy_fleet", "pilchard", catchability=0.5)
    surface = es.yield_surface(web, "pilchard", "anchovy", points=15)
    assert surface.sector.to_dict() == pytest.approx({"pilchard_fleet": 0.1, "anchovy_fleet": 2})
    assert surface.marks["yield"].to_dict() == pytest.approx(
        {"MSY": 576.75, "attainable MSY": 572.63}, abs=0.005
    )
    assert "profit" not in surface.table


def test_fishing_rates_can_be_varied_from_idle_fleets():
    web = es.catalog.baltic().with_effort({"passive": 0, "trawl": 0})
    surface = es.yield_surface(web, "herring", "cod", points=15)
    assert surface.marks["yield"].to_dict() == pytest.approx({"MSY": 300_545}, abs=0.5)
    assert surface.sector.to_dict() == pytest.approx({"passive": np.inf, "trawl": 7 / 8})


def test_the_lower_end_of_a_range_is_no_peak():
    curve = es.yield_curve(es.catalog.gordon_schaefer(), effort=[22, 30, 45])
    assert curve.marks["effort"].to_dict() == pytest.approx({"MSY": 25, "open access": 40})


def test_a_list_of_fleets_keeps_them_equal():
    web = es.catalog.baltic().with_effort({"trawl": 5})
    curve = es.yield_curve(web, ["passive", "trawl"])
    assert curve.marks.loc["MSY", "effort.trawl"] == pytest.approx(195.82, abs=0.005)


def test_a_stock_far_below_its_threshold_still_has_a_yield_curve():
    web = one_stock(es.CriticalDepensation(0.1, 1000, 200), biomass=1)
    best = (1200 + np.sqrt(1200**2 - 3 * 1000 * 200)) / 3  # where growth peaks
    assert es.yield_curve(web).marks.loc["MSY", "biomass"] == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda web: es.yield_curve(web, "trawler"), UnknownNameError, "trawl"),
        (lambda web: es.yield_curve(web, {"trawl": -1}), InvalidValueError, "at least 0"),
        (lambda web: es.yield_curve(web, {"trawl": 0}), InvalidValueError, "above 0"),
        (lambda web: es.yield_curve(web, effort=[-1, 5]), InvalidValueError, "at least 0"),
        (lambda web: es.yield_curve(web, effort=np.nan), InvalidValueError, "finite"),
        (lambda web: es.yield_curve(web, points=10**9), LimitError, "points"),
        (lambda web: es.yield_curve(web, effort=range(10**10)), LimitError, "250,000"),
        (lambda web: es.yield_curve(web, 3), InvalidValueError, "mix must be"),
        (lambda web: es.yield_surface(web, limits=(1, [2])), InvalidValueError, "limits"),
        (
            lambda web: es.yield_curve(rosenzweig_macarthur(2)),
            InvalidValueError,
            "nothing is fished",
        ),
        (lambda web: es.yield_surface(web, "trawl", "cod"), InvalidLinkError, "a fleet is needed"),
        (lambda web: es.yield_surface(web, "trawl"), InvalidValueError, "two different"),
        (
            lambda web: es.yield_surface(es.catalog.gordon_schaefer()),
            InvalidValueError,
            "yield_curve",
        ),
    ],
)
def test_bad_requests_are_refused(call, error, message):
    with pytest.raises(error, match=message):
        call(es.catalog.baltic())


def test_a_stock_that_is_gone_does_not_set_the_range_of_a_curve():
    web = es.catalog.gordon_schaefer()
    web.add(es.Species("gone", 0, es.Mortality(0.2)))
    web.add_fishing("fleet", "gone", 0.01, 1, harvest=es.CobbDouglas(stock_elasticity=0.5))
    peak = es.yield_curve(web).marks.loc["MSY"]
    assert (peak["effort.fleet"], peak["yield"]) == pytest.approx((25, 125))
