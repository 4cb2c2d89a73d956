"""What a mistake in a model file says."""

import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecosim as es
from ecosim.errors import FileFormatError, LimitError
from ecosim.io import modelfile
from ecosim.io.modelfile import from_text, starter_text
from ecosim.io.modelfile.decode import decode_web

PINNED = Path(__file__).with_name("format_1.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2\nnovelty = 1", "format 2, which is newer.*Upgrade"),
        ("format = 1", "", "must begin with the line: format = 1"),
        ("biomass = 1500", "biomas = 1500", r'\[species.cod\]: no key "biomas".*mean "biomass"'),
        ("K = 1500", "k = 1500", r'\[species.cod\]: growth: no key "k". Did you mean "K"'),
        (", K = 1500", "", r'\[species.cod\]: growth: the key "K" is missing'),
        ("K = 1500", "K = -1", r"\[species.cod\]: growth: Logistic: K must be above 0"),
        ("K = 1500", 'K = "1500"', "K must be a finite number"),
        ("K = 1500", "K = nan", "K must be a finite number"),
        ('"HollingII"', '"Holling2"', r'"sprat->cod"\): response: .*Did you mean "Holling'),
        ('"HollingII"', '"Ricker"', "Ricker is not a Response"),
        ('type = "HollingII", ', "", 'which Response this is, with type = "NAME"'),
        ('{ type = "Efficiency", rate = 0.1 }', "0.1", "conversion: expected a law"),
        ("price = 2.0", "prize = 2.0", r'\[\[fishing\]\] number 2: no key "prize".*mean "price"'),
        ('prey = "sprat"', 'prey = "spratt"', 'no species "spratt".*mean "sprat"'),
        ("[fleets.trawl]", "[fleet.trawl]", 'no key "fleet". Did you mean "fleets"'),
        ("[fleets.trawl]", "[fleets]", r"its own heading: \[fleets.NAME\]"),
        ("\n[[predation]]", "\n[predation]", r"double brackets: \[\[predation\]\]"),
        ('"simultaneous"', '"simultanous"', 'Did you mean "simultaneous"'),
        ("price = 2.0", "price = [1, 2]", "cannot differ by age here"),
        ("price = 2.0", "price = 2,0", r"line \d+: `price = 2,0`.*decimals with a point"),
        ("price = 2.0", "price = .5", "a digit on each side"),
        ('prey = "sprat"', "prey = sprat", "text in quotation marks"),
        ('prey = "sprat"', "prey = “sprat”", "straight quotation marks"),
        ("[species.cod]", "[species.arctic cod]", "Quote such a name"),
        ("[species.cod]", "[species.cod:old]", "Quote such a name"),
        ("[species.cod]", "", r"given twice.*\[heading\]"),
        ("K = 1500 }", "K = 1500", "on one line"),
        ("K = 1500 }", "K = 1500, }", "Remove the last comma"),
        ("0.4, K", "0.4 K", "Put a comma between"),
        ("K = 1500", '"K": 1500', "with no colon"),
        ("price = 2.0", "price = 2 EUR  # at: x = y {", "one plain number"),
        ('{ type = "Efficiency", rate = 0.1 }', "Efficiency(0.1)", "Write a law as"),
        ('type = "HollingII"', 'Typ = "HollingII"', 'Did you mean "type"'),
        ("format = 1", "Format = 1", 'Did you mean "format"'),
        ("format = 1", 'format = "1"', r"format = 1 \(not '1'\)"),
        ("price = 2.0", "substeps = 4", "belongs above the first"),
        ("price = 2.0", "price = { 1 = 2, 01 = 3 }", '"01" is not an age'),
        ("[species.cod]", "[species.sprat]", r"line \d+.*twice"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_fix(tmp_path, old, new, message):
    path = tmp_path / "bay.toml"
    path.write_text(starter_text().replace(old, new, 1), encoding="utf-8")
    with pytest.raises(FileFormatError, match=r"bay\.toml.*" + message):
        es.load(path)


def test_a_short_column_of_ages_is_named():
    with pytest.raises(FileFormatError, match=r"species.cod.*weight has 2 values.*3 ages"):
        from_text(PINNED.replace("[0.5, 1.5, 3]", "[0.5, 1.5]"))


@pytest.mark.parametrize(
    "line",
    ["a = " + "[" * 5000, "a = " + "{b=" * 5000, "a" + ".a" * 5000 + "=1", "[a" + '."a"' * 5000],
    ids=["lists", "tables", "key", "heading"],
)
def test_deep_nesting_is_refused(line):
    with pytest.raises(LimitError, match="32 levels"):
        from_text(f"format = 1\n{line}")


def test_brackets_and_dots_in_names_and_comments_are_not_nesting():
    name = "[{." * 50
    assert from_text(f"# {name}\n{starter_text(name)}").name == name


def test_a_file_beyond_the_size_limit_is_neither_read_nor_written(tmp_path, monkeypatch):
    es.save(es.catalog.baltic(), tmp_path / "web.toml")
    monkeypatch.setattr(modelfile, "MAX_BYTES", 100)
    with pytest.raises(LimitError, match="larger than the limit"):
        es.load(tmp_path / "web.toml")
    with pytest.raises(LimitError, match="larger than the limit"):
        es.save(es.catalog.baltic(), tmp_path / "web.toml")


def places(container):
    for key in list(container) if isinstance(container, dict) else range(len(container)):
        yield container, key
        if isinstance(container[key], dict | list):
            yield from places(container[key])


WRONG = [-1, 0.5, 10**400, True, "", "cod", [], [[]], ["a", [1]], {}, {"a": 1}, {"1": []}, [{}]]


@settings(max_examples=150)
@given(st.data())
def test_any_wrong_value_gives_a_clear_error_or_a_web_that_can_be_saved(data):
    document = tomllib.loads(PINNED)
    options = list(places(document))
    container, key = options[data.draw(st.integers(0, len(options) - 1))]
    container[key] = data.draw(st.sampled_from(WRONG))
    try:
        web = decode_web(document, "web.toml")
    except (FileFormatError, LimitError) as error:
        assert str(error).startswith("web.toml: ")
    else:
        assert from_text(modelfile.to_text(web)).parameters().equals(web.parameters())
