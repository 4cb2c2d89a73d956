"""The Python that builds a web."""

from dataclasses import dataclass

import pytest

import ecosim as es
from ecosim.io.modelfile import to_text
from ecosim.io.script import to_python


def rebuilt(web):
    names = {"__name__": "script"}
    exec(to_python(web), names)
    return names["web"]


@pytest.mark.parametrize("name", es.catalog.MODELS)
def test_a_catalog_model_is_rebuilt(name):
    web = es.catalog.MODELS[name]()
    assert to_text(rebuilt(web)) == to_text(web)


@pytest.mark.parametrize("name", ['"); 1 / 0; ("', "'\"\\", "a\nb\u2028", "{x} \\", "þorskur"])
def test_names_stay_text(name):
    web = es.FoodWeb(name, units=es.Units(mass=name))
    web.add(es.Species(name, 1, es.Mortality(0.1)), es.Fleet(f"{name} fleet"))
    web.add_fishing(f"{name} fleet", name, 0.1)
    web.add(es.CatchQuota(f"{name} quota", 1, species=name))
    assert to_text(rebuilt(web)) == to_text(web)


def test_a_class_that_cannot_be_imported_is_refused():
    @dataclass(frozen=True)
    class Local(es.Mortality):
        pass

    with pytest.raises(es.InvalidValueError, match="could not import your class Local"):
        to_python(es.catalog.baltic().with_members(es.Species("cod", 1, Local(0.1))))
