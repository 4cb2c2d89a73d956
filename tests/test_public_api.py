"""The public names and signatures, which no later release may break.

After adding to them, run this file as a script to rewrite public_api.txt. Its diff must only add.
"""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import typer

import ecosim as es
from ecosim import reproduce
from ecosim.cli.commands import application
from ecosim.web.schedule import Schedule

PINNED = Path(__file__).with_name("public_api.txt")
# The rest of a State is the engine's own.
STATE = {
    "year",
    "biomass_of",
    "numbers_of",
    "effort_of",
    "with_biomass",
    "with_numbers",
    "with_effort",
    "value_of",
    "with_value",
    "catch_of",
    "landings_of",
    "profit_of",
    "memory_of",
    "normal",
    "season",
}


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    text = str(found.replace(parameters=bare, return_annotation=found.empty))
    return re.sub(r"<[^>]*>", "...", text)  # an object's address differs from run to run


def members(kind):
    found = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("ecosim"):
            found |= dict.fromkeys(inspect.get_annotations(base)) | dict(vars(base))
    found.pop("observables", None)  # Mesa 3.5 adds this to every model class
    for name, member in sorted(found.items()):
        if not name.startswith("_") and (kind is not es.State or name in STATE):
            method = inspect.isfunction(member) or isinstance(member, classmethod)
            yield name + (signature(getattr(kind, name)) if method else "")


def built_by_users(kind):
    return issubclass(kind, es.Law | es.Optimiser) or kind.__module__.startswith(
        ("ecosim.web", "ecosim.laws", "ecosim.model.ecosystem")
    )


def describe(path, thing):
    if inspect.isclass(thing):
        yield path + (signature(thing) if built_by_users(thing) else "")
        yield from (f"{path}.{member}" for member in members(thing))
    elif inspect.ismodule(thing):
        for name in sorted(thing.__all__, key=lambda name: (not name.isupper(), name)):
            yield from describe(f"{path}.{name}", getattr(thing, name))
    else:
        yield path + (signature(thing) if callable(thing) else "")


def surface():
    yield from describe("ecosim", es)
    yield from describe("ecosim.reproduce", reproduce)
    yield from describe("FoodWeb.schedule", Schedule)
    for name, command in sorted(typer.main.get_command(application()).commands.items()):
        words = ["/".join(p.opts + p.secondary_opts) for p in command.params]
        yield f"$ ecosim {name} {' '.join(words)}".strip()


def test_the_public_names_and_signatures_are_the_pinned_ones():
    assert list(surface()) == PINNED.read_text("utf-8").splitlines()


def test_every_public_name_is_documented_in_the_reference():
    pages = (Path(__file__).parent.parent / "docs" / "api").glob("*.md")
    listed = {
        line.removeprefix("::: ecosim.")
        for page in pages
        for line in page.read_text("utf-8").splitlines()
    }
    for name in set(es.__all__) - {"catalog", "__version__"}:
        assert name in listed
        assert vars(getattr(es, name)).get("__doc__", getattr(es, name).__doc__)


def test_heavy_libraries_are_imported_only_when_used():
    code = (
        "import sys, ecosim as es; es.simulate(es.catalog.cod_capelin(), 3).table;"
        "print(list({'casadi', 'matplotlib', 'distributed', 'starlette'} & set(sys.modules)))"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert result.stdout.strip() == "[]"


if __name__ == "__main__":
    PINNED.write_text("\n".join(surface()) + "\n", "utf-8")
