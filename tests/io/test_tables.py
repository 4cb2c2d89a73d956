"""The shared table reader and writer."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecosim as es
from ecosim.errors import (
    EcosimWarning,
    FileFormatError,
    InvalidValueError,
    LimitError,
    UnknownNameError,
)
from ecosim.io import cells
from ecosim.io.writing import write_tables

CLEAN = "species,year,catch\nrødspætte,1965,93.51\ncod,1966,\nsprat,1967,1234.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = pd.DataFrame(
    {
        "species": ["rødspætte", "cod", "sprat"],
        "year": [1965, 1966, 1967],
        "catch": [93.51, np.nan, 1234.5],
    }
)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return es.read_table(path, **options)

    return read


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "ruled in windows-1252": ("# ······\n" + CLEAN).encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "grouped thousands": EUROPEAN.replace("1234", "1.234"),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "declared separator": "sep=;\n" + EUROPEAN,
    "spaces": CLEAN.replace(",", " , "),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "comments": '# 5" mesh, at sea\n' + CLEAN.replace("cod", "# checked, twice, by post\ncod"),
    "title": "Landings\n" + CLEAN,
    "padded title": "Landings,,\nin tonnes,,\n" + CLEAN,
    "title with a comma": "Landings, 1965-67\n" + CLEAN,
    "title as wide as the table": "Landings, Baltic, tonnes\n\n" + CLEAN,
    "title above semicolons": "Landings, Baltic\nin tonnes, by year\n" + EUROPEAN,
    "units": CLEAN.replace("catch\n", "catch\n,-,(t)\n"),
    "empty edge columns": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "marked gap": CLEAN.replace("1966,", "1966,NA"),
}


@pytest.mark.parametrize("how", SAVED_AS)
@pytest.mark.parametrize("columns", [[], ["year", "catch"]])
def test_every_way_of_saving_gives_the_clean_table(read, how, columns):
    pd.testing.assert_frame_equal(read(SAVED_AS[how], columns=columns), EXPECTED)


def test_headers_come_back_as_asked_for(read):
    table = read(
        CLEAN.replace("species,year,catch", " SPECIES ,Year,Catch"),
        columns=["year", "species"],
        optional=["catch", "effort"],
    )
    pd.testing.assert_frame_equal(table, EXPECTED)


def test_an_accent_stored_apart_joins_its_letter(read):
    assert read("species,catch\nbla\u030ahval,1\n").species[0] == "blåhval"


def test_a_total_row_is_left_out_with_a_warning(read):
    with pytest.warns(EcosimWarning, match="row 5: left out"):
        pd.testing.assert_frame_equal(read(CLEAN + "Total,,1328.01\n"), EXPECTED)
    assert len(read(CLEAN + "Total,1968,7\n")) == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year;catch\n1965;1.234\n", r'row 2: the mark in "1.234"'),
        ('year,catch\n1965,"1,234"\n', r'row 2: the mark in "1,234"'),
        ("year;catch\n1965;1,5\n\n1966;2.5\n", r'row 4: "2.5" has another decimal mark .* row 2'),
        ("year,catch\n1965,1\n1966,2,5\n1967,3\n", "row 3: 3 cells under a header of 2"),
        ("year,catch\n1965,1\n1966,about 2\n", 'row 3: "about 2" .* is not a number'),
        ('year,catch\n1965,"1\n1966,2\n', "row 2: a quotation mark is never closed"),
        ("year,catch,catch\n1965,1,2\n", 'two columns are called "catch"'),
        ("year,Catch,CATCH\n1965,1,2\n", 'both "Catch" and "CATCH"'),
        ("year,cach\n1965,1\n", 'Did you mean "cach"'),
        ("1965,1\n1966,2\n", "row 1: expected a header"),
        ("year,tonnes\ncod,1965,1\ncod,1966,2\n", "row 2: expected a header"),
        ("Hake, Namibia\nyear,tonnes\n1965,1\n", "rows 1 and 2: either could be the header"),
        ("# nothing\n\n", "is empty"),
        ("species,catch\nтреска,1\n".encode("cp1251"), "line 2: this is neither UTF-8"),
        ("species,catch\nタラ,1\n".encode("cp932"), "line 2: this is neither UTF-8"),
        ("species,catch\nø,1\n".encode() + b"\xe6,2\n", "line 3: this is not utf-8"),
        (b"\x89PNG\r\n\x1a\n", "binary data"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", r"old \.xls"),
    ],
)
def test_what_is_ambiguous_names_the_file_row_and_cause(read, content, message):
    with pytest.raises(FileFormatError, match=message) as raised:
        read(content, columns=["catch"])
    assert "data.csv" in str(raised.value)


def test_options_settle_what_is_ambiguous(read):
    assert read("a;b\n1;1.234\n", decimal=",").b[0] == 1234
    assert read("a;b\n1;1.234\n", decimal=".").b[0] == 1.234
    assert list(read("Hake, Namibia\nyear,t\n1965,1\n", header=2)) == ["year", "t"]
    assert read("a,b\nтреска,1\n".encode("cp1251"), encoding="cp1251").a[0] == "треска"
    assert read("code,b\n007,1\n", text=["code"]).code[0] == "007"


def test_a_stray_word_in_a_column_nobody_asked_for_is_only_a_warning(read):
    with pytest.warns(EcosimWarning, match=r'row 4: "3\+" is not a number'):
        assert list(read("age,n\n1,5\n2,5\n3+,5\n").age) == ["1", "2", "3+"]


def test_a_workbook_is_searched_for_the_sheet_with_the_columns(tmp_path):
    rows = [["Landings"], [], [" Species", "YEAR", "catch"]]
    rows += [["rødspætte", 1965, 93.51], ["cod", "1966"], ["sprat", 1967, "1234,5"]]
    path = workbook(tmp_path / "b.xlsx", prices=[["a", "b"], [1, 2]], landings=rows)
    pd.testing.assert_frame_equal(es.read_table(path, columns=list(EXPECTED)), EXPECTED)
    assert es.read_table(path, sheet="Prices").b[0] == 2
    with pytest.raises(FileFormatError, match='"prices", "landings"'):
        es.read_table(path)
    with pytest.raises(UnknownNameError, match='Did you mean "landings"'):
        es.read_table(path, sheet="landing")


def test_a_formula_with_no_saved_value_is_not_a_gap(tmp_path):
    path = workbook(tmp_path / "b.xlsx", data=[["a", "b"], [1, 2], [2, "=B2*2"]])
    with pytest.raises(FileFormatError, match=r'sheet "data", row 3: "=B2\*2"'):
        es.read_table(path, columns=["b"])


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_BYTES", "MB"), ("MAX_CELLS", "cells"), ("MAX_COLUMNS", "columns")]
)
def test_limits_refuse(read, monkeypatch, limit, message):
    monkeypatch.setattr(cells, limit, 2)
    with pytest.raises(LimitError, match=message):
        read(CLEAN)


def test_a_workbook_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "MAX_UNPACKED_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 20_000)
    with pytest.raises(LimitError, match="once unpacked"):
        es.read_table(tmp_path / "b.xlsx")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileFormatError, match=r"cannot read .*nowhere\.csv"):
        es.read_table(tmp_path / "nowhere.csv")


def test_public_series_with_comments_and_spaces(public_data):
    pelts = es.read_table(public_data / "hudson-bay-lynx-hare.csv", columns=["year", "hare"])
    assert (len(pelts), pelts.year[0], pelts.hare[1]) == (21, 1900, 47.2)


FORMULAS = pd.DataFrame({"=name": ["=1+1", "@cod", "-x", "#1 trawl"], "n": [-1.5, 2, np.inf, 4]})


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_text_that_looks_like_a_formula_comes_back_as_text(tmp_path, suffix):
    [path, *_] = write_tables({"t": FORMULAS}, tmp_path / f"t{suffix}", notes={})
    pd.testing.assert_frame_equal(es.read_table(path, columns="n"), FORMULAS)
    if suffix == ".csv":
        assert path.read_text().splitlines()[:2] == ["'=name,n", "'=1+1,-1.5"]
    else:
        assert {cell.data_type for cell in openpyxl.load_workbook(path)["t"]["A"]} == {"s"}


def test_table_names_cannot_leave_the_folder_or_collide(tmp_path):
    paths = write_tables(
        dict.fromkeys(["../up", "a/b", "A:B"], EXPECTED), tmp_path / "out", notes={}
    )
    assert {path.parent for path in paths} == {tmp_path / "out"}
    assert len({path.name.lower() for path in paths}) == 4  # with about.csv


def test_an_unknown_suffix_writes_nothing(tmp_path):
    with pytest.raises(InvalidValueError, match=r"\.csv or \.xlsx"):
        write_tables({"t": EXPECTED}, tmp_path / "t.xls", notes={})
    assert not list(tmp_path.iterdir())


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    names=st.lists(st.from_regex(r"[a-h=+#\"][a-h ,;\"é=]{0,6}[x-z]", fullmatch=True), min_size=1),
    number=st.floats(allow_nan=False),
)
def test_what_is_written_reads_back_exactly(tmp_path_factory, names, number):
    frame = pd.DataFrame({"name": names, "value": number})
    [path, *_] = write_tables({"t": frame}, tmp_path_factory.mktemp("csv") / "t.csv", notes={})
    read = es.read_table(path)
    assert list(read.name) == names
    assert (read.value == number).all()
