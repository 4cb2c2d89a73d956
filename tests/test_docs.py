"""The code in the README, the manual and the examples runs, and prints what the page says."""

import re
import runpy
import sys
from pathlib import Path
from types import ModuleType

import matplotlib.pyplot as plt
import pytest

from docs.pages import PAGES, ROOT, blocks, pictures
from ecosim.cli.commands import COMMANDS


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, monkeypatch, capsys):
    module = ModuleType("page")
    monkeypatch.setitem(sys.modules, "page", module)
    for code, printed in blocks(page):
        exec(compile(code, str(page), "exec"), vars(module))
        found = capsys.readouterr().out
        if printed:
            assert found.split() == printed.split()
    for picture in pictures(page):
        assert Path(picture.name).exists(), "the page's own code must draw it"
        assert picture.exists(), "run `make figures`"


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


def shown_by(page):
    links = re.findall(r"!\[[^]]*\]\(([^)]+)\)", page.read_text("utf-8"))
    return {(page.parent / link).resolve() for link in links}


def test_the_pictures_stored_are_those_shown():
    shown = set().union(*map(shown_by, [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]))
    assert shown == set(ROOT.glob("docs/images/**/*.png"))


def test_every_guide_has_a_picture():
    assert [page.name for page in ROOT.glob("docs/guides/*.md") if not shown_by(page)] == []


def test_every_command_is_listed():
    guide = (ROOT / "docs/guides/command-line.md").read_text("utf-8")
    assert set(re.findall(r"^\| `([a-z][a-z-]*)", guide, re.MULTILINE)) == set(COMMANDS)
