"""Series to fit, from long tables and separate files."""

import pandas as pd
import pytest

from ecosim.errors import EcosimError
from ecosim.io import read_series


def table(header, *rows):
    return pd.DataFrame(rows, columns=header.split(","))


CATCH = table("Stock,yr,catch", ("N", 2001, 5), ("N", 2002, 6), ("S", 2001, 7), ("S", 2002, 8))


@pytest.mark.parametrize("header", ["Stock", "FishStock", "area"])
def test_one_stock_or_each(header):
    catch = CATCH.rename(columns={"Stock": header})
    assert read_series(catch, stock="s")["catch"].to_dict() == {2001: 7, 2002: 8}
    catch.iloc[1, 0] = "n"
    assert read_series(catch).loc["N"]["catch"].to_dict() == {2001: 5, 2002: 6}


def test_files_are_joined_by_year_and_errors_matched_by_name():
    indices = table("Season,A,B", ("2002/03", 1.5, None), ("2003/04", 1.2, 9))
    errors = table("year,B,A_se", (2002, None, 0.1), (2003, 0.3, 0.2))
    data = read_series(CATCH, indices, standard_errors=errors, stock="N")
    assert data.loc[2002].dropna().to_dict() == {"catch": 6, "A": 1.5, "A se": 0.1}
    assert data.loc[2003].dropna().to_dict() == {"A": 1.2, "B": 9, "A se": 0.2, "B se": 0.3}
    assert data.attrs["standard_errors"] == {"A": "A se", "B": "B se"}


def test_a_table_that_is_long_in_its_series():
    rows = [(2001, "spring", 3, 0.1), (2001, "autumn", 4, 0.2)]
    data = read_series(table("year,survey,index,cv", *rows))
    assert data.loc[2001].to_dict() == {
        "spring": 3,
        "autumn": 4,
        "spring cv": 0.1,
        "autumn cv": 0.2,
    }


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ([CATCH], {"stock": "W"}, 'no stock "W"'),
        ([CATCH, CATCH], {}, 'both have a column "catch"'),
        ([CATCH.drop(columns="Stock")], {}, "row 3: 2001 already has a row"),
        ([CATCH[:2].drop(columns="Stock")], {"stock": "N"}, "no column names stocks"),
        ([CATCH], {"standard_errors": table("year,cpue", (2001, 1))}, '"cpue" has no series'),
        ([table("year,catch", ("2001/07", 1))], {}, "is not a year"),
    ],
)
def test_mistakes(tables, options, message):
    with pytest.raises(EcosimError, match=message):
        read_series(*tables, **options)
