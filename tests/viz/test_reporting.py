import pytest

import ecosim as es


@pytest.fixture(scope="module")
def report(odd_web, tmp_path_factory):
    regimes = {"open access": "open access", "<u>idle</u>": {next(iter(odd_web.fleets)): 0}}
    path = tmp_path_factory.mktemp("report") / "report.html"
    return es.report(odd_web, path, years=1, regimes=regimes)


def test_the_report_is_one_file_whose_names_are_escaped(report):
    page = report.read_text(encoding="utf-8")
    assert list(report.parent.iterdir()) == [report]
    assert not any(markup in page for markup in ("<script", "<b>", "<i>", "<u>", "<img src=x"))
    assert "<td>40</td><td>0</td>" in page  # a year's profit: 0.01 × 5 × 1000 - 2 × 5


def test_a_browser_shows_the_report_without_fetching_anything(report, odd_web, browser):
    page = browser.new_page()
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(report.as_uri())
    assert page.inner_text("h1") == odd_web.name
    assert page.locator(".parameters tbody th").all_inner_texts() == list(
        odd_web.parameters().index
    )
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 5
    assert asked == [report.as_uri()]
    page.close()


@pytest.mark.parametrize(
    ("subject", "name", "message"),
    [(es.FoodWeb(), "model.toml", "end .* in .html"), ("baltic", "a.html", "takes a FoodWeb")],
)
def test_a_bad_request_writes_nothing(tmp_path, subject, name, message):
    with pytest.raises(es.InvalidValueError, match=message):
        es.report(subject, tmp_path / name)
    assert not list(tmp_path.iterdir())
