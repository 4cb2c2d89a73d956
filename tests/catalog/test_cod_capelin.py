"""The cod and capelin model against values computed from Bang & Steinshamn's equations 1-15."""

import pytest
from pytest import approx

import ecosim as es
from ecosim.catalog import cod_capelin
from ecosim.catalog.cod_capelin import DISCOUNT


def test_the_default_run():
    run = es.simulate(cod_capelin(), years=100)
    assert run.npv(DISCOUNT) == approx(384_736_487, abs=0.5)
    assert list(run.biomass.loc[10]) == approx([6_929_035, 2_109_362], abs=0.5)
    assert list(run.catch.loc[10]) == approx([1_148_456, 401_274], abs=0.5)


@pytest.mark.parametrize(
    ("options", "cod", "capelin", "npv"),
    [
        ((1, 0, 0), 478_240, 359_440, 404_705_500),
        ((2, 0, 0), 332_990, 359_440, 396_489_000),
        ((1, 1, 0.5), 501_320, 351_180, 385_545_800),
        ((1, 3, 0), 526_580, 347_770, 347_423_700),
        ((2, 3, 0), 385_500, 355_200, 349_675_900),
        ((3, 2, 0.3), 536_100, 341_250, 355_276_800),
        ((4, 2, 0.3), 390_980, 349_080, 357_253_400),
        ((5, 4, 0), 621_970, 307_180, 496_393_500),
        ((6, 4, 0), 434_220, 335_190, 489_280_600),
        ((7, 1, 0.7), 534_300, 429_320, 439_840_800),
        ((8, 1, 0.7), 384_620, 427_690, 440_886_300),
    ],
)
def test_the_value_of_each_scenario_at_its_best_efforts(options, cod, capelin, npv):
    web = cod_capelin(*options).with_effort({"cod_fleet": cod, "capelin_fleet": capelin})
    assert es.simulate(web, years=100).npv(DISCOUNT) == approx(npv, abs=50)


def test_without_predation_conversion_changes_nothing():
    runs = [es.simulate(cod_capelin(predation=0, conversion=c), years=20) for c in (0, 0.7)]
    assert runs[0].weight.to_numpy() == approx(runs[1].weight.to_numpy())


def test_with_table_9_corrected_recruits_settle_near_table_18():
    recruits = es.simulate(cod_capelin(), years=100).numbers.loc[100, ("cod", 3)]
    assert recruits == approx(705_521, rel=1e-3)
