"""What every figure shares: the look, the text, where it is drawn and how it is saved."""

import re
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text

import ecosim as es
from ecosim.display import Result
from ecosim.errors import InvalidValueError, UnknownNameError
from ecosim.formatting import format_number
from ecosim.viz import dispatch, style
from ecosim.viz.canvas import render


@pytest.fixture(scope="module")
def run():
    return es.simulate(es.catalog.baltic(), years=10)


def test_importing_loads_no_drawing_library():
    code = "import sys, ecosim.viz.app; print({'matplotlib', 'starlette'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_users_settings_are_untouched(run, tmp_path):
    mpl.get_backend()
    with mpl.rc_context({"font.size": 31}):
        before = dict(mpl.rcParams)
        es.plot(run, "effort", path=tmp_path / "effort.svg")
        assert dict(mpl.rcParams) == before


def test_only_a_new_unsaved_figure_goes_to_pyplot(run, tmp_path):
    pyplot.close("all")
    es.plot(run, "effort", path=tmp_path / "effort.png")
    es.plot(run, "effort", figure=Figure())
    with pytest.raises(UnknownNameError):
        es.plot(run, "effort", names="nobody")
    assert pyplot.get_fignums() == []
    assert es.plot(run, "effort") is pyplot.gcf()
    pyplot.close("all")


def test_a_figure_that_a_notebook_shows_is_not_shown_again(run):
    pyplot.close("all")
    assert es.plot(run, "effort")._repr_mimebundle_()["image/png"].startswith(b"\x89PNG")
    assert pyplot.get_fignums() == []


def test_the_users_axes_are_drawn_on_and_returned(run):
    figure = Figure(figsize=(3, 2))
    ax = figure.add_subplot()
    assert es.plot(run, ax=ax) is ax
    assert ax.get_ylabel() == "Biomass (t)"
    es.plot(run.web, ax=figure.add_subplot())
    assert list(figure.get_size_inches()) == [3, 2]


def test_axes_that_share_a_scale_hold_both_drawings(run):
    left, right = Figure().subplots(1, 2, sharey=True)
    es.plot(run, "biomass", names="herring", ax=left)
    es.plot(run, "biomass", names="cod", ax=right)
    assert left.get_ylim() == pytest.approx((0, 1.08 * run.biomass["herring"].max()))


def test_a_subfigure_takes_several_panels(run, tmp_path):
    left, right = Figure().subfigures(1, 2)
    assert es.plot(run, figure=left, path=tmp_path / "half.png") is left
    assert (len(left.axes), len(right.axes)) == (4, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "efort"}, 'Did you mean "effort"'),
        ({"kind": "effort", "name": "trawl"}, 'Did you mean "names"'),
        ({"kind": "overview", "ax": Figure().add_subplot()}, "several panels"),
        ({"kind": "ages"}, "has cohorts"),
        ({"kind": "web", "year": 10}, "years 0 to 9"),
        ({"kind": "effort", "path": "figure.docx"}, "figure format"),
        ({"kind": "effort", "ax": "left"}, "Matplotlib"),
    ],
)
def test_a_bad_request_says_what_to_do(run, options, message):
    with pytest.raises(es.EcosimError, match=message):
        es.plot(run, **options)


@pytest.mark.parametrize("thing", [3, pd.DataFrame({"a": [1]}), es.FoodWeb(), es.FoodWeb])
def test_what_cannot_be_drawn_is_refused(thing):
    with pytest.raises(InvalidValueError):
        es.plot(thing)


def test_a_failed_save_leaves_the_old_file(run, tmp_path, monkeypatch):
    path = tmp_path / "figure.png"
    path.write_text("old")

    def fail(*_, **__):
        raise OSError("disk full")

    monkeypatch.setattr(Figure, "savefig", fail)
    with pytest.raises(InvalidValueError, match="disk full"):
        es.plot(run, "effort", path=path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("kind", ["overview", "web", "changes"])
def test_names_stay_text(odd_web, draw, texts, kind):
    figure = draw(es.simulate(odd_web, 3), kind)
    render(figure, "svg")  # as mathtext, these names would not parse
    assert set(odd_web.species) <= texts(figure)


@pytest.mark.parametrize("kind", ["profit", "web", "changes"])
def test_names_stay_text_on_the_users_axes_whose_own_formulas_stay_formulas(odd_web, kind):
    web = odd_web.copy()
    web.name, web.units = r"$\web$", es.Units(money=r"$\money$")
    ax = Figure().add_subplot()
    formula = ax.text(0, 0, "$B_0$")
    render(es.plot(es.simulate(web, 3), kind, ax=ax), "svg")
    assert formula.get_parse_math()


def test_a_species_keeps_its_colour(draw):
    def colours(variant, kind):
        (ax,) = draw(es.simulate(es.catalog.baltic(variant), 2), kind).axes
        return {line.get_label(): to_rgb(line.get_color()) for line in ax.lines}

    assert colours("two", "biomass")["cod"] == colours("seal", "catch")["cod"]
    assert colours("two", "effort")["trawl"] == colours("seal", "profit")["trawl"]
    (box,) = (t for t in draw(es.catalog.baltic()).axes[0].texts if t.get_text() == "cod")
    assert box.get_bbox_patch().get_edgecolor()[:3] == colours("two", "biomass")["cod"]


def test_a_species_keeps_its_colour_in_another_web_and_when_others_leave():
    seals = es.catalog.baltic("seal")
    before = style.colours(seals)
    seals.remove("herring")
    seals.remove("passive")
    assert style.colours(seals).items() <= before.items()
    assert style.colours(es.catalog.cod_capelin())["cod"] == before["cod"]
    assert style.colours(es.catalog.baltic("forage"))["forage"] != before["seal"]


@given(st.lists(st.text(), unique=True, min_size=2, max_size=32))
def test_no_two_names_look_alike_and_a_newcomer_changes_nothing(names):
    looks = style.looks_by_name(names, style.SPECIES)
    assert len({tuple(look.values()) for look in looks.values()}) == len(names)
    assert style.looks_by_name(names[:-1], style.SPECIES).items() <= looks.items()


@pytest.mark.parametrize(
    "analyse", [lambda web: es.simulate(web, 2), es.elasticities, es.phase_portrait]
)
def test_long_names_stay_on_the_page(analyse, draw):
    fish, fleet = "Norwegian spring-spawning herring, " * 3, "Purse seiners over 40 metres, " * 3
    web = es.FoodWeb("The Norwegian Sea as it was before the collapse " * 3)
    web.add(es.Species(fish + "1", 900, es.Logistic(0.5, 1000)))
    web.add(es.Species(fish + "2", 900, es.Logistic(0.5, 1000)))
    web.add(es.Fleet(fleet + "3", effort=5, cost=2))
    web.add_fishing(fleet + "3", fish + "1", catchability=0.01, price=1)
    figure = draw(analyse(web))
    figure.draw_without_rendering()
    labels = [axis.label for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
    titles = [child for ax in figure.axes for child in ax.get_children() if type(child) is Text]
    for text in [*figure.texts, *labels, *titles]:
        box = text.get_window_extent()
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), text


def test_the_guide_lists_every_kind_of_figure_and_its_options():
    guide = (Path(__file__).parents[2] / "docs/guides/figures.md").read_text("utf-8")
    listed = {}
    for result, rest in re.findall(r"^\|(.*?)\|(.*\|.*)\|$", guide, re.MULTILINE):
        if result.strip():
            words = listed[result.split()[-1].strip("`")] = set()
        words.update(re.findall(r"`(\w+)`", rest))
    classes = {name: thing for name in es.__all__ if isinstance(thing := getattr(es, name), type)}
    listed["PolicySolution"] = listed["Solution"] = listed["Solution"] | listed["Run"]
    listed["FeedbackSolution"] |= listed["Solution"]
    for name, result in (classes | {"sweep": pd.DataFrame}).items():
        kinds = dispatch.kinds_of_class(result)
        options = {option for drawing in kinds.values() for option in dispatch._options(drawing)}
        default = listed["Result"] if issubclass(result, Result) else set()
        assert kinds.keys() | options == listed.get(name, default), name


@pytest.mark.parametrize("palette", [style.SPECIES, style.FLEETS])
@pytest.mark.parametrize(
    "eye",
    [  # Machado, Oliveira & Fernandes (2009): protanopia and deuteranopia, on linear RGB
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    ],
)
def test_the_usual_colours_differ_to_colour_blind_eyes(palette, eye):
    def apart(one, other):
        seen = [np.clip(eye @ np.power(to_rgb(c), 2.2), 0, 1) ** (1 / 2.2) for c in (one, other)]
        return np.linalg.norm(seen[0] - seen[1])

    assert min(apart(*pair) for pair in combinations(palette[:-2], 2)) > 0.15


def test_a_number_that_rounds_to_a_thousand_looks_like_one():
    assert [format_number(value) for value in (999.94, 999.96)] == ["999.9", "1,000"]


@pytest.mark.parametrize(
    ("limits", "label"), [((0, 2.5e6), "0.5M"), ((0, 8), "4"), ((1e6, 1e6 + 4), "1.000002M")]
)
def test_ticks_carry_their_own_scale(limits, label):
    ax = Figure().add_subplot(ylim=limits)
    style.finish(ax)
    assert label in [text.get_text() for text in ax.get_yticklabels()]
