"""The base of results, the number format and the progress display."""

import sys
import time
from dataclasses import dataclass

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecosim as es
from ecosim import progress
from ecosim.display import Result
from ecosim.errors import InvalidValueError
from ecosim.formatting import format_number


@dataclass(frozen=True)
class Survey(Result):
    web: es.FoodWeb
    index: pd.DataFrame
    weights: pd.Series
    hauls: int = 12
    notes: tuple = ("<b>rough</b> weather",)


@pytest.fixture
def survey():
    index = pd.DataFrame({"year": [2001, 2002], "cod": [1.0, 3.0], "sprat": [12345678.9, 2.0]})
    return Survey(es.catalog.gordon_schaefer(), index, pd.Series({"cod": 2.0, "sprat": 0.01}))


def test_every_public_class_with_tables_is_a_result():
    public = (getattr(es, name) for name in es.__all__)
    classes = [kind for kind in public if isinstance(kind, type) and hasattr(kind, "tables")]
    assert len(classes) > 15
    assert [kind for kind in classes if not issubclass(kind, Result)] == []


def test_a_users_result_shows_and_exports(survey, tmp_path):
    assert repr(survey).startswith(f'Survey of "{survey.web.name}"\n')
    assert "12,345,679" in repr(survey) and "12,345,679" in survey._repr_html_()
    assert "&lt;b&gt;rough" in survey._repr_html_()
    names = [file.name for file in es.export(survey, tmp_path)]
    assert names == ["index.csv", "weights.csv", "summary.csv", "about.csv", "model.toml"]


def test_the_default_figure_draws_a_table(survey, tmp_path):
    cod, _ = es.plot(survey, path=tmp_path / "lines.png").axes
    assert cod.lines[0].get_xydata().tolist() == [[2001, 1], [2002, 3]]
    [ax] = es.plot(survey, table="weights", path=tmp_path / "bars.png").axes
    assert [bar.get_width() for bar in ax.patches] == [2.0, 0.01]


def test_a_users_result_draws_itself(tmp_path):
    class Own(Result):
        def draw_pair(self, figure):
            figure.subplots(2)

        def draw(self, ax, height=1):
            ax.plot([height])

        def draw_wrong(self, axes):
            pass

    path = tmp_path / "own.svg"
    assert es.plot(Own(), height=5, path=path).axes[0].lines[0].get_ydata() == [5]
    assert len(es.plot(Own(), "pair", path=path).axes) == 2
    with pytest.raises(InvalidValueError, match=r"draw_wrong must take \(self, ax\)"):
        es.plot(Own(), "wrong")
    with pytest.raises(InvalidValueError, match="no numbers to plot"):
        es.plot(Result())


@settings(derandomize=True)
@given(st.floats(-1e300, 1e300))
def test_a_number_keeps_four_digits(value):
    assert float(format_number(value).replace(",", "")) == pytest.approx(value, rel=5.01e-4, abs=0)


def wait_for(text, capsys):
    seen, limit = "", time.monotonic() + 20
    while text not in seen and time.monotonic() < limit:
        time.sleep(0.02)
        seen += capsys.readouterr().err
    return seen


def test_a_log_is_told_of_the_innermost_task(monkeypatch, capsys):
    monkeypatch.setattr(progress, "LOG_DELAY", 0)
    with progress.working("Working", shown=True), progress.working("Solving", 4) as task:
        task.advance(3)
        seen = wait_for("Solving: 3/4 (", capsys)
    assert "Solving: 3/4 (" in seen and "\r" not in seen


def test_a_log_counts_the_wait_before_the_work(capsys):
    with progress.working("Working", shown=True, since=time.monotonic() - 100):
        assert "Working (10" in wait_for("Working", capsys)


def test_a_terminal_is_left_clean(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress.working("Solving", 4) as task:
        task.advance(2)
        assert "[##########----------]" in wait_for("2/4", capsys)
    assert capsys.readouterr().err.endswith(" \r")


def test_a_script_that_nobody_watches_stays_silent(monkeypatch, capsys):
    monkeypatch.setattr(progress, "LOG_DELAY", 0)
    with progress.working("Solving", 4):
        time.sleep(0.15)
    assert capsys.readouterr().err == ""
