import numpy as np
import pandas as pd
import pytest

import ecosim as es
from ecosim.analysis.fitting.observations import read_observations

R = "cod.growth.r"
GOOD = pd.DataFrame({"year": range(1990, 1996), "cod.biomass": [4e5, 41e4, 43e4, 4e5, 42e4, 41e4]})


def with_cod(values):
    return GOOD.assign(**{"cod.biomass": values})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("cod.csv", "es.read_table"),
        (GOOD.iloc[:0], "empty"),
        (GOOD.assign(year=[1990, 1991, 1991, 1992, 1993, 1994]), "two rows for 1991"),
        (GOOD.assign(year=np.arange(6) / 2), "whole numbers.*0.5"),
        (GOOD.assign(year=[1990, 1991, 1992, 1993, 1994, 19950]), "span in years"),
        (with_cod([1, 2, -999, 4, 5, 6]), '"cod.biomass" is -999.0 in 1992|is -999 in 1992'),
        (with_cod([1, 2, 3, "n/a?", 5, 6]), r"is n/a\? in 1993"),
        (with_cod([1, 2, 3, np.inf, 5, 6]), "is inf in 1993"),
        (with_cod(np.nan), "no values"),
        (GOOD.assign(**{"cod.catch": "=B2*C2"}), r'"cod.catch" is =B2\*C2 in 1990'),
        (GOOD.rename(columns={"year": "Yr"}), 'columns={"Yr": "year"}'),
        (GOOD.iloc[:2], "too few"),
        (GOOD.rename(columns={"cod.biomass": "cod.biomas"}), 'Did you mean "cod.biomass"'),
        (GOOD.rename(columns={"cod.biomass": "biomass"}), '"herring.biomass" or "cod.biomass"'),
        (GOOD.rename(columns={"cod.biomass": "Cod"}), 'columns={"Cod": "cod.biomass"}'),
    ],
)
def test_bad_data(data, message):
    with pytest.raises(es.EcosimError, match=message):
        es.fit(es.catalog.baltic(), data, [R])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": ["cod.growth.rr"]}, f'Did you mean "{R}"'),
        ({"parameters": []}, "name the parameters"),
        ({"parameters": {R: 0}}, "starts at 0"),
        ({"parameters": {R: -1}}, "at least 0"),
        ({"parameters": es.catalog.baltic().parameters().index[:6]}, "6 observations cannot give"),
        ({"columns": {"cod": "cod.biomass"}}, 'no column "cod"'),
        ({"columns": ["cod.biomass"]}, "columns must be a dict"),
        ({"columns": {"Yr": "year"}}, 'no column "Yr"'),
        ({"drive": "catch"}, 'cannot drive by "catch"'),
        ({"columns": {"cod.biomass": "cod.catch"}, "drive": "catch"}, "no series left"),
        ({"columns": {"cod.biomass": "cod.index"}, "one_step": True}, "one_step"),
        ({"tie": {R: "herring.growth.r"}}, "named twice"),
        ({"tie": {"cod.biomass": "cod.biomass"}}, "tied itself"),
        ({"bounds": {R: (2, 1)}}, r"\(low, high\)"),
        ({"bounds": {R: (-2, -1)}}, "no room"),
        ({"bounds": {"trawl.cost": (1, 2)}}, "no estimated parameter"),
        ({"sigma": {"cod.biomass": 0}}, "above 0"),
        ({"sigma": {"cod": 0.1}}, "no fitted column"),
        ({"errors": "gamma"}, "kind of errors"),
        ({"starts": 0}, "starts"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(es.EcosimError, match=message):
        es.fit(es.catalog.baltic(), GOOD, **{"parameters": [R]} | options)


STOCK = [1990, 1992, 1995]  # tonnes that look like years


@pytest.mark.parametrize(
    ("table", "columns", "years"),
    [
        ({"cod.biomass": STOCK}, {}, [0, 1, 2]),
        ({"B": STOCK, "unused": [1600, 1750, 1900]}, {"B": "cod.biomass"}, [0, 1, 2]),
        ({"Yr": [2001, 2002, 2004], "cod.biomass": STOCK}, {"Yr": "Year"}, [2001, 2002, 2004]),
        ({0: [5, 6, 7], 1: STOCK}, {0: "year", 1: "cod.biomass"}, [5, 6, 7]),
        ({"": [5, 6, 8], "cod.biomass": STOCK}, {"": "year"}, [5, 6, 8]),
        ({"": [1, 2, 3], "year": [5, 6, 7], "cod.biomass": STOCK}, {}, [5, 6, 7]),
        ({"cod.biomass": STOCK, "notes": ["2 hauls", "ice", None], "more": None}, {}, [0, 1, 2]),
    ],
)
def test_years_series_and_remarks_are_told_apart(table, columns, years):
    found = read_observations(es.catalog.baltic(), pd.DataFrame(table), columns, (), positive=True)
    assert found.values.dropna().squeeze().to_dict() == dict(zip(years, STOCK, strict=True))


def test_behaviour_cannot_be_estimated_at_a_given_effort():
    data = GOOD.assign(**{"trawl.effort": 100})
    with pytest.raises(es.InvalidValueError, match="plays no part"):
        es.fit(es.catalog.baltic(), data, ["trawl.behaviour.entry"], drive="effort")


def test_numbers_that_differ_by_age_are_not_flattened_unasked():
    with pytest.raises(es.InvalidValueError, match="differs by age"):
        es.fit(es.catalog.cod_capelin(), GOOD, ["cod.weight"])


def test_a_gap_in_a_driving_series_is_filled_and_reported():
    def fit(catch):
        data = GOOD.assign(**{"cod.catch": catch})
        return es.fit(es.catalog.baltic(), data, [R], drive="catch", starts=1)

    with pytest.warns(es.EcosimWarning, match="no value in 1992, so"):
        filled = fit([5e4, 6e4, np.nan, 8e4, 7e4, np.nan])
    assert filled.estimates.equals(fit([5e4, 6e4, 7e4, 8e4, 7e4, 7e4]).estimates)


def test_a_zero_is_a_reported_gap():
    with pytest.warns(es.EcosimWarning, match="is 0 in 1991"):
        fit = es.fit(es.catalog.baltic(), with_cod([4e5, 0, 4e5, 41e4, 4e5, 4e5]), [R], starts=1)
    assert fit.residuals.count().item() == 5
