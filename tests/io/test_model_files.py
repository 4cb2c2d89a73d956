"""Saving and loading webs."""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecosim as es
from ecosim.errors import DuplicateNameError, FileFormatError, InvalidValueError
from ecosim.io.modelfile import from_text, registry, starter_text, to_text
from ecosim.io.modelfile.schema import FIRST_NAMES, LINK_SECTIONS
from ecosim.web.links import LINKS

PINNED = Path(__file__).with_name("format_1.toml")


@pytest.fixture(autouse=True)
def _empty_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})


def parts(web):
    links = {(source, target, link.kind): link for source, target, link in web.links()}
    members = [
        list(group.items()) for group in (web.species, web.fleets, web.policies, web.drivers)
    ]
    return web.name, web.timing, web.substeps, web.units, web.schedule.names, members, links


def assert_round_trip(web, folder):
    es.save(web, folder / "web.toml")
    loaded = es.load(folder / "web.toml")
    assert parts(loaded) == parts(web)
    pd.testing.assert_series_equal(loaded.parameters(), web.parameters(), check_exact=True)
    before, after = (es.simulate(each, years=6, seed=3).table for each in (web, loaded))
    pd.testing.assert_frame_equal(after, before, check_exact=True)


def test_format_1_always_loads_and_means_the_same():
    web = es.load(PINNED)
    assert (web.name, web.timing, web.units.money) == ("Bælt", "baranov", "1000 €")
    assert web.schedule.names[:3] == ("recruitment", "survey", "fishing")
    assert [len(group) for group in (web.species, web.fleets, web.policies)] == [11, 3, 7]
    assert (web.species["cod"].lag, web.species["herring"].plus_group) == (2, False)
    assert web.drivers["heatwave"] == es.Shock("heatwave", "mussel.biomass", 2, 0.5, duration=2)
    expected = {
        "plankton.biomass": 5000,
        "cod[3].mortality": 0.3,
        "herring[0].survival": 0.6,
        "herring->cod.response.attack[3,0]": 3e-4,
        "herring->cod.impact[1]": 0.5,
        "herring->eel.response.attack[2,1]": 3e-4,
        "plaice->cod.response.attack[2]": 1e-4,
        "plaice->cod.response.handling[3]": 0.2,
        "shrimp->mussel.strength": 1e-4,
        "cod->trawl.price[3]": 2,
        "cod->trawl.discard[2]": 0,
        "herring->nets.selectivity[0]": 0,
        "herring->nets.price": 0,
        "trawl->mussel.damage.exponent": 1,
        "trawl->detritus.remains": 1,
        "subsidy.rate": -0.2,
        "skiffs.behaviour.size": 0.5,
    }
    assert web.parameters()[list(expected)].to_dict() == expected


def test_every_built_in_class_and_kind_of_link_round_trips(tmp_path):
    web = es.load(PINNED)
    assert_round_trip(web, tmp_path)
    text = to_text(web)
    assert {name for name in FIRST_NAMES if f'"{name}"' not in text} == {
        "Schaefer"  # the default, so it is left out
    }
    assert {section.link for section in LINK_SECTIONS.values()} == set(LINKS.values())
    assert to_text(from_text(text)) == text
    assert max(map(len, text.splitlines())) <= 102


CATALOG = {
    "gordon_schaefer": {},
    "baltic": {"variant": "seal"},
    "pilchard_anchovy": {"case": 4},
    "young_and_old": {},
    "generations": {"response": "ratio", "bycatch": True},
    "cod_capelin": {"scenario": 7},
}


@pytest.mark.parametrize("name", CATALOG)
def test_catalog_models_round_trip_with_policies_and_noise(tmp_path, name):
    web = getattr(es.catalog, name)(**CATALOG[name])
    stock = next(iter(web.species.values()))
    path = f"{stock.name}.{'recruitment' if stock.cohorts else 'growth'}"
    web.add(es.Noise("weather", path, sigma=0.2), es.LandingsTax("levy", rate=0.01))
    assert_round_trip(web, tmp_path)


@given(
    name=st.text(st.characters(codec="utf-8"), min_size=1).filter(
        lambda name: name.strip() and "->" not in name
    ),
    number=st.floats(min_value=0, allow_infinity=False),
)
def test_any_name_and_number_come_back_exactly(name, number):
    web = es.FoodWeb(name, units=es.Units(mass=name))
    web.add(es.Species(name, number, es.Mortality(number)))
    web.add_competition(name, name, number)
    assert parts(from_text(to_text(web))) == parts(web)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(encoding, line_end):
    data = PINNED.read_text(encoding="utf-8").replace("\n", line_end).encode(encoding)
    assert parts(from_text(data)) == parts(es.load(PINNED))


def test_the_starter_runs_and_so_do_its_suggestions():
    text = starter_text('my "bay"')
    web = from_text(text)
    assert web.name == 'my "bay"'
    assert es.simulate(web, years=100).extinctions.empty
    head, marker, tail = text.partition("# [policies")
    full = from_text(head + (marker + tail).replace("# ", ""))
    assert [*full.policies, *full.drivers, *full.species][:2] == ["levy", "weather"]
    assert es.simulate(full, years=5, seed=1).ssb.plaice[0] == pytest.approx(0.5 * 240 + 1350)


@dataclass(frozen=True)
class Seasons(es.Growth):
    rate: float
    labels: tuple = ("wet", 2, (True, 0.5))

    def growth(self, biomass):
        return self.rate * biomass


def web_with(growth):
    web = es.FoodWeb()
    web.add(es.Species("algae", 1, growth))
    return web


def test_a_users_law_is_found_only_once_registered(tmp_path):
    web = web_with(Seasons(0.1))
    with pytest.raises(InvalidValueError, match=r'"algae.growth".*es.register_law\(Seasons\)'):
        to_text(web)
    es.register_law(Seasons)
    assert_round_trip(web, tmp_path)
    registry._registered.clear()
    with pytest.raises(FileFormatError, match=r'no Growth type "Seasons".*register_law'):
        es.load(tmp_path / "web.toml")


def test_a_users_policy_round_trips(tmp_path):
    @es.register_law
    @dataclass(frozen=True)
    class Tithe(es.Policy):
        share: float = 0.1

        def tax(self, effort, landings):
            return self.share * landings

    assert_round_trip(es.catalog.gordon_schaefer().with_members(Tithe("tithe", 0.2)), tmp_path)


def test_a_later_built_in_class_gives_way_to_a_users(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    own = es.register_law(type("Transfer", (Seasons,), {}))
    web = web_with(own(0.1))
    name = next(iter(web.species))
    web.add(es.Variable("store", 0), es.Transfer("drift", name, "store", 0.1))
    loaded = from_text(to_text(web))
    assert type(loaded.species[name].growth) is own
    assert loaded.processes == web.processes


def test_registration_refuses_what_files_could_not_tell_apart():
    with pytest.raises(DuplicateNameError, match="Logistic"):
        es.register_law(type("Logistic", (Seasons,), {}))
    with pytest.raises(InvalidValueError, match="not registered"):
        to_text(web_with(type("Logistic", (Seasons,), {})(0.1)))
    for wrong in (Seasons(0.1), es.Growth, dict):
        with pytest.raises(InvalidValueError, match="takes the class of a law"):
            es.register_law(wrong)


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    """A module with a law, on the path but not imported."""
    (tmp_path / "kelp_laws.py").write_text(
        "import ecosim as es\nclass Kelp(es.Mortality):\n    pass\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    sys.modules.pop("kelp_laws", None)


def kelp(name):
    return f'format = 1\n[species.a]\nbiomass = 1\ngrowth = {{ type = "{name}", rate = 1 }}'


@pytest.mark.parametrize("name", ["Kelp", "kelp_laws.Kelp", "kelp_laws:Kelp"])
def test_a_file_cannot_have_a_module_imported(plug_in, name):
    with pytest.raises(FileFormatError, match="no Growth type"):
        from_text(kelp(name))
    assert "kelp_laws" not in sys.modules


def test_an_installed_entry_point_supplies_a_law(plug_in):
    installed = plug_in / "kelp_laws-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: kelp_laws\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text(
        "[ecosim.laws]\nKelp = kelp_laws:Kelp\nGone = kelp_laws:Gone\n"
    )
    assert type(from_text(kelp("Kelp")).species["a"].growth).__module__ == "kelp_laws"
    with pytest.raises(FileFormatError, match='"kelp_laws:Gone" failed to load'):
        from_text(kelp("Gone"))


def test_code_is_refused_and_the_old_file_kept(tmp_path):
    path = tmp_path / "web.toml"
    path.write_text("old")
    staged, peopled = es.catalog.gordon_schaefer(), es.catalog.gordon_schaefer()
    staged.schedule.insert("storm", lambda state: state)
    peopled.add_agent(type("Inspector", (), {}))
    es.register_law(Seasons)
    for web, culprit in [
        (staged, 'function of stage "storm"'),
        (peopled, "agent Inspector"),
        (web_with(Seasons(0.1, labels=np.exp)), "algae.growth.labels"),
        (path, "holds a FoodWeb"),
    ]:
        with pytest.raises(InvalidValueError, match=culprit):
            es.save(web, path)
    assert path.read_text() == "old"
