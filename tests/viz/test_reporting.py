import pytest

import ecosim as es
from ecosim.analysis.regimes.summary import summary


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
    page.set_default_timeout(90_000)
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


def test_profit_has_a_row_only_where_it_is_not_the_whole_value():
    def values(web):
        rows = summary(es.compare(web, 1, 0, {"as given": web}))["as given"]
        return rows.iloc[1 : list(rows.index).index("In the long run (1000 EUR/year)")].to_dict()

    web = es.catalog.gordon_schaefer()
    assert values(web) == {"  total": "40"}
    assert list(values(web.with_members(es.EffortTax("fee", rate=1))).values()) == ["40", "35", "5"]


def test_an_unfished_web_has_no_rows_of_money(unfished):
    rows = summary(es.compare(unfished, 1)).index
    headings = [row for row in rows if not row.startswith(" ")]
    assert headings == ["Long-run biomass (t)", "Final biomass (t)", "Extinctions"]


@pytest.mark.parametrize(
    ("result", "name", "message"),
    [(es.FoodWeb(), "model.toml", "end .* in .html"), ("baltic", "a.html", "takes a FoodWeb")],
)
def test_a_bad_request_writes_nothing(tmp_path, result, name, message):
    with pytest.raises(es.InvalidValueError, match=message):
        es.report(result, tmp_path / name)
    assert not list(tmp_path.iterdir())
