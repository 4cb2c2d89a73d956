"""The course runs in a real kernel, shows each figure once, and its prose is true of its numbers.

Each lesson's claims map an expression, evaluated in the finished notebook, to what it must give.
"""

import json
import re
from math import exp, log, sqrt

import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_output
from pytest import approx

import ecosim as es
from docs.notebooks import NOTEBOOKS, ROOT, code_cells, executed, running_kernel, staleness

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def close(expected):
    return approx(expected, rel=1e-4, abs=1e-3)


def golden_rule(discount, r=0.5, capacity=1000, open_access=200):
    """The positive root of the golden rule, for logistic growth and a Schaefer fleet."""
    share, impatience = open_access / capacity, discount / r
    middle = share + 1 - impatience
    return capacity / 4 * (middle + sqrt(middle**2 + 8 * share * impatience))


def depensated(vessels):
    """The stable and unstable stocks at which 0.25 (B / 200 - 1) (1 - B / 1000) = 0.01 E."""
    half_gap = sqrt(160_000 - 8000 * vessels)
    return 600 + half_gap, 600 - half_gap


def half_life(vessels):
    stock = depensated(vessels)[0]
    return log(0.5) / log(1 + 0.25 * stock * (1200 - 2 * stock) / 200_000)


def with_reserve(outside, movement=0.2):
    """The steady stock and catch of three patches in a row, of which the middle one is closed.

    Each patch's stock is scaled to the whole sea. Growth and fishing widen the gap between the
    middle and the `outside` by 1.5 G(middle), and then movement multiplies it by exp(-3 m).
    """
    kept = exp(-3 * movement)
    square, linear = 0.00075 * kept, 1 - 1.75 * kept
    middle = (np.sqrt(linear**2 + 4 * square * (1 - kept) * outside) - linear) / (2 * square)
    growth = sum(0.5 * stock * (1 - stock / 1000) for stock in (outside, middle, outside))
    return [(middle + 2 * outside) / 3, growth / 3]


def best_rent_with_reserve():
    outside = np.arange(200, 1000)
    return max(with_reserve(outside)[1] * (1 - 200 / outside))


OPEN_ACCESS = {
    "curve.marks.loc['MSY', ['effort', 'biomass', 'yield']]": close([25, 500, 125]),
    "curve.marks.loc['MEY', ['effort', 'biomass', 'yield', 'profit']]": close([20, 600, 120, 80]),
    "curve.marks.loc['open access', ['effort', 'biomass', 'yield']]": close([40, 200, 80]),
    "run.effort['fleet'].max() / 5": approx(9, abs=0.5),
    "(run.profit.loc[:70, 'fleet'] < 0).sum()": approx(25, abs=2),
    "with_sonar.loc['open access', ['biomass', 'yield', 'profit']]": close([100, 45, 0]),
    "with_sonar.loc['MEY', 'profit']": close(125 * 0.9**2),
    "with_subsidy.loc['open access', ['biomass', 'yield', 'tax']]": close([100, 45, -45]),
    "licence_value": close(4),
}
PREDATORS = {
    "[[one.biomass, one.stable] for K in (1000, 2000) for law in responses.values()"
    " for one in [es.equilibria(sea(law, K))[0]]]": [
        *[[close([400, 240]), True]] * 3,
        *([close([400, 320]), stable] for stable in (True, False, True)),
    ],
    "enrichment.events[['bifurcation', 'value']].values": [["Hopf", close(1200)]],
    "after_fishing": close([400, 120]),
    "[after.stable, *(after.biomass > before.biomass)]": [True, True, True],
}
STABILITY = {
    "sorted([one.biomass['fish'], one.stable] for one in states)": [
        [close(0), True],
        [close(400), False],
        [close(800), True],
    ],
    "branch.events.iloc[0][['value', 'biomass']]": close([20, 600]),
    "collapse.catch.loc[60, 'fish'] / collapse.catch['fish'].max()": approx(1, abs=0.02),
    "collapse.biomass.loc[80, 'fish'] > 200 > collapse.biomass.loc[81, 'fish']": True,
    "collapse.biomass.loc[140, 'fish']": approx(0, abs=0.1),
    "collapse.effort.loc[81:, 'fleet'].max()": 0,
    "[resting.stable, resting.interior]": [True, True],
    "overshoot.extinctions[['herring', 'cod']]": [70, 71],
    "list(survivors.values())": close([depensated(15)[0], 0]),
    "list(half_life.values())": close([half_life(vessels) for vessels in (10, 15, 19, 19.9)]),
    "capped.biomass.iloc[-1] / capped.biomass.iloc[-10]": approx([1, 1], abs=0.01),
}
SOLE_OWNER = {
    "golden.biomass['fish']": close(567.617),
    "owners['final_biomass.fish']": close(
        [golden_rule(rate) for rate in (0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2)]
    ),
    "rebuilding.table.loc['open access', 'npv']": close(0),
    "rebuilding.table['long_run_rent'].iloc[[0, -1]]": close([0, 0.5 * 367.617 * (1 - 0.567617)]),
    "rebuilding.table['npv'].idxmax()": "best path",
    "rebuilding.runs['best path'].effort.loc[0, 'fleet']": approx(0, abs=2),
    "rebuilding.runs['best path'].biomass.loc[25, 'fish']": approx(567.617, rel=0.01),
    "golden.shadow_prices['fish']": close(1.05 * (1 - 200 / 567.617)),
    "list(kept.values())": close([450, 250, 50, 0]),
    "(unbound.effort.loc[10:25, 'fleet'] < 0.01).mean() > 0.5": True,
    "unbound.run.biomass.loc[30, 'fish'] < unbound.run.biomass.loc[5:25, 'fish'].min()": True,
}
AGE_AND_SELECTIVITY = {
    "(run.numbers.loc[20] / run.numbers.loc[0]).iloc[1:]": approx([0.8, 0.2], abs=0.02),
    "[best.value for best in msy.values()]": close([1126.96, 1377.80]),
    "msy['wide mesh'].biomass['fish']": close(2690),
    "heavy.effort": close([0, 100]),
    "light.effort": approx([15.87, 100], abs=0.01),
    "cheap.effort": approx([0, 49.26], abs=0.01),
    "dear.effort": approx([64.58, 0], abs=0.01),
    "[fine_rent, wide_rent]": approx([717, 646], abs=0.5),
}
SERVICES_AND_TAXES = {
    "steady['effort']": close([0, 12, 20, 40]),
    "steady['net_value']": close([100 + 6 * effort - effort**2 / 4 for effort in (0, 12, 20, 40)]),
    "taxes.table['rate']": close([2.4 + 1.2 + 2.0]),
    "result.runs['taxed'].effort.loc[100, 'fleet']": approx(12, abs=0.2),
    "result.table.loc['open access', 'profit']": close(0),
    "result.runs['taxed'].profit.loc[[0, 99], 'fleet']": approx([-5.6 * 40, 0], abs=0.05),
    "result.table['long_run_rent']": close([0, 67.2]),
    "levy.table['rate']": close([67.2 / (0.01 * 12 * 760)]),
    "tradeoff.table.loc[[700, 800, 900], 'loss']": close([5, 20, 45]),
    "private.effort": approx([99.589, 88.457], rel=1e-3),
    "baltic_taxes.table['effort']": approx([94.530, 41.422], rel=1e-3),
    "baltic_taxes.table['rate']": approx(
        [1.1e-3 * 467_024 - 350, 2e-4 * 2_266_873 + 6.65e-4 * 467_024 - 450], rel=1e-3
    ),
}
RISK_AND_QUOTAS = {
    "in_calm.table['npv']": close([sum(80 / 1.05**year for year in range(50))] * 3),
    "0.4 < in_storms.table.loc['fixed catch', 'risk'] < 0.5": True,
    "in_storms.table.loc[['fixed effort', 'control rule'], 'risk']": [0, 0],
    "risk[risk < 0.05].index.max()": 100,
    "surveys['perfect'].risk({'fish': 300})": [0],
    "surveys['poor'].risk({'fish': 300})": approx([0.25], abs=0.03),
    "surveys['poor'].npv.mean() / surveys['perfect'].npv.mean()": approx(0.95, abs=0.005),
    "race.biomass.loc[150, 'fish']": close(600),
    "race.capacity.loc[150, 'fleet']": close(60 - 40 * 0.96**150),
}
YOUR_OWN_WEB = {
    "unfished": close([5200 / 7, 360 / 7, 760 / 7]),
    "fished": close([350, 130, 30]),
    "refuges['final_biomass.kelp'].iloc[0]": close(5200 / 7),
    "refuges['final_biomass.kelp'].iloc[:17].is_monotonic_decreasing": True,
    "refuges['final_biomass.kelp'].iloc[16:]": approx([200] * 5, abs=0.1),
    "[*smooth_best.effort, *rocky_best.effort]": approx([11.5, 11.5], abs=0.5),
    "rocky_best.biomass['kelp'] / smooth_best.biomass['kelp']": approx(0.75, abs=0.01),
    "influence.table.index[:2]": ["kelp->urchin.response.attack", "kelp->urchin.conversion.rate"],
    "influence.table.filter(regex='price|kelp.growth', axis=0).index[0]": "lobster->potters.price",
    # The lobsters' growth equals their excess over 80 t: 7 L² + 1240 L = 160,000.
    "guarded.biomass.loc[200, 'kelp']": close(200 + 5 * (sqrt(1240**2 + 28 * 160_000) - 1240) / 14),
    "loaded.parameters().equals(rocky.parameters())": True,
}
CAPITAL_AND_OVERCAPACITY = {
    "[table.iloc[-1, 0] for table in (race.biomass, race.catch, race.effort)]": (
        close([600, 120, 20])
    ),
    "es.equilibria(race.web)[0].capacity": close([110 / 1.5]),
    "race.profit.loc[99, 'fleet'] / race.capacity.loc[99, 'fleet']": approx(0.5, abs=0.05),
    "result.table['long_run_rent']": close([0, 0, 80]),
    "result.table['long_run_biomass.fish']": close([200, 600, 600]),
    "result.table['npv'].is_monotonic_increasing": True,
    "result.table.loc['open access', 'npv']": close(sum(20 / 1.05**year for year in range(100))),
    "result.runs['quota and tax'].capacity.loc[100, 'fleet']": approx(20, abs=0.5),
    "[bought.tax['fleet'].sum(), bought.capacity.loc[6, 'fleet']]": close([-160, 24]),
    "(bought.capacity.loc[:30, 'fleet'] < 39.99).sum()": approx(18, abs=1),
    "bought.biomass['fish'].max() / 200": approx(2, abs=0.1),
    "[*cheap.biomass, *cheap.catch]": close([150, 63.75]),
    "(plan.run.investment['fleet'] > 0.1).idxmax()": 6,
    "plan.run.effort.loc[:3, 'fleet'].max() < plan.run.capacity.loc[:3, 'fleet'].min()": True,
    "plan.run.capacity.loc[20, 'fleet']": approx((1000 - golden_rule(0.05)) / 20, abs=0.1),
}
GAMES_AND_ITQS = {
    "games['vessels']": close([40 * n / (n + 1) for n in (1, 2, 3, 9)]),
    "games['rent']": close([320 * n / (n + 1) ** 2 for n in (1, 2, 3, 9)]),
    "treaty.coalitions.loc['A + B + C', ['payoff', 'free_riding']]": close([80, 3 * 320 / 9]),
    "treaty.coalitions.query('stable').index": ["none"],
    "[race.biomass.loc[39, 'fish'], itqs.biomass.loc[39, 'fish']]": close([600, 600]),
    "race.capacity.loc[39, 'A'] > 80 > 40 > itqs.capacity.loc[39, 'A']": True,
    "race.profit.loc[39, 'A'] < itqs.profit.loc[39, 'A'] / 2": True,
    "market.quota_price.loc[39, 'quota']": approx(0.8, abs=0.05),
    "pair.coalitions.loc['A + B', ['payoff', 'free_riding', 'stable']]": close([80, 640 / 9, True]),
    "[*rivals.effort, *rivals.biomass]": close([16.3112, 10.2448, 468.879]),
    "[owner.effort['B'], *owner.biomass]": close([0, golden_rule(0.05)]),
    "final.skill[final.role == 'fishing'].min() > final.skill[final.role == 'idle'].max()": True,
    "roles.loc['left', 'income'] > 2 > roles.loc['fishing', 'income']": True,
}
RESERVES = {
    "run.catch.loc[12, 'fish'] < 80 and run.profit.loc[12, 'fleet'] < 0": True,
    "[*settled.biomass, *settled.catch]": close(with_reserve(200)),
    "settled.effort": close([with_reserve(200)[1] / 2]),
    "sorted(reef.by_patch('biomass')['cod'].loc[40].nlargest(3).index)": ["0,3", "1,2", "1,3"],
    "sorted(reef.by_patch('effort')['boats'].loc[40].nlargest(4).index)": (
        ["0,2", "1,1", "2,2", "2,3"]
    ),
    "[*moving[0].biomass, *moving[0].catch]": close([1400 / 3, 160 / 3]),
    "[*moving[2].biomass, *moving[2].catch]": close(with_reserve(200, movement=2)),
    "[*dear.biomass, *dear.catch]": close(with_reserve(600)),
    "[open_rent, park_rent]": close([80, best_rent_with_reserve()]),
}
MANAGING_UNDER_UNCERTAINTY = {
    "best.policy.decide({'fish': 200})['effort']": approx([0], abs=2),
    "sorted((800, 200, 600, 400), key=lambda B: best.policy.decide({'fish': B}).effort.sum())": (
        [200, 400, 600, 800]
    ),
    "mse.table.loc['believed', 'risk']": approx([0, 0, 0], abs=0.005),
    "mse.table.loc[('slow growth', 'MSY effort'), 'risk']": approx(0.75, abs=0.03),
    "mse.summary.loc[['cautious', 'feedback'], 'worst_risk']": approx([0, 0], abs=0.005),
    "mse.table['value'].unstack().idxmax(axis=1)": ["feedback"] * 3,
    "mse.table['variability'].unstack()['MSY effort']": approx([0.13] * 3, abs=0.015),
    "mse.table['variability'].drop('MSY effort', level='rule')": approx([0.5] * 6, abs=0.12),
    "capped.summary.loc['steady', 'value'] / capped.summary.loc['cautious', 'value']": (
        approx(0.7, abs=0.03)
    ),
    "capped.summary.loc['steady', ['variability', 'worst_risk']]": approx([0.15, 0], abs=0.02),
    "capped.summary.loc['steady', 'yield'] < capped.summary.loc['cautious', 'yield']": True,
    "knowing.summary.loc['informed', 'value'] / knowing.summary.loc['believed', 'value']": (
        approx(1.01, abs=0.005)
    ),
    'mse.kobe.query(\'web == "slow growth" and rule == "MSY effort"\').iloc[-1, -2:]': [
        approx(1 / 3, abs=0.15),
        close(0.25 / 0.15),
    ],
}
CLAIMS = {
    "01_open_access": OPEN_ACCESS,
    "02_predators": PREDATORS,
    "03_stability": STABILITY,
    "04_sole_owner": SOLE_OWNER,
    "05_age_and_selectivity": AGE_AND_SELECTIVITY,
    "06_services_and_taxes": SERVICES_AND_TAXES,
    "07_risk_and_quotas": RISK_AND_QUOTAS,
    "08_your_own_web": YOUR_OWN_WEB,
    "09_capital_and_overcapacity": CAPITAL_AND_OVERCAPACITY,
    "10_games_and_itqs": GAMES_AND_ITQS,
    "11_reserves": RESERVES,
    "12_managing_under_uncertainty": MANAGING_UNDER_UNCERTAINTY,
}


@pytest.fixture(scope="module")
def kernel():
    with running_kernel() as manager:
        yield manager


@each_notebook
def test_lesson_runs_cleanly_tells_the_truth_and_is_up_to_date(path, kernel, tmp_path):
    claims, notebook = CLAIMS[path.stem], nbformat.read(path, as_version=4)
    stored = code_cells(notebook)
    values = ", ".join(f"({expression})" for expression in claims)
    probe = f"import json; print(json.dumps([{values}], default=lambda value: value.tolist()))"
    notebook.cells.append(new_code_cell(probe))
    *cells, answer = code_cells(executed(notebook, kernel, tmp_path))

    for cell in cells:
        assert [output.text for output in cell.outputs if output.get("name") == "stderr"] == []
        figures = sum("image/png" in output.get("data", {}) for output in cell.outputs)
        assert figures == bool(re.search(r"es\.plot\(|plt\.show\(", cell.source)), cell.source
    printed = "".join(output.text for output in answer.outputs if output.name == "stdout")
    assert dict(zip(claims, json.loads(printed), strict=True)) == claims
    for old, new in zip(stored, cells, strict=True):
        reason = staleness(old, new)
        assert not reason, f"run `make notebooks`, as this cell is stale: {reason}\n{old.source}"


@pytest.mark.parametrize(
    ("before", "now", "stale"),
    [
        ("stock 567.617 t", "stock  567.616 t", False),
        ("profit -0.0", "profit 0.0", False),
        ("error 1.2e-13", "error 0", False),
        ("NPV 1,234,567", "NPV 1,234,568", False),
        ("rent 101.2", "rent 101.3", False),
        ("rent 101.2", "rent 101.4", True),
        ("40 vessels", "41 vessels", True),
        ("risk 0.04", "risk -0.04", True),
        ("a stable node", "a stable focus", True),
        ("40 vessels", "40 vessels and more", True),
    ],
)
def test_staleness_ignores_only_last_digits_and_layout(before, now, stale):
    old, new = (code_cells(nbformat.read(NOTEBOOKS[0], as_version=4))[0] for _ in range(2))
    old.outputs, new.outputs = ([new_output("stream", text=text)] for text in (before, now))
    assert bool(staleness(old, new)) == stale


def test_changed_code_is_stale_even_if_it_prints_the_same():
    cell = code_cells(nbformat.read(NOTEBOOKS[0], as_version=4))[0]
    assert not staleness(cell, cell)
    cell.source = cell.source.replace("entry=0.02", "entry=0.03")
    assert staleness(cell, cell) == "its code has changed"


@each_notebook
def test_lesson_is_stored_ready_to_teach(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert path.stat().st_size < 150_000
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    assert {key for cell in notebook.cells for key in cell.metadata} == {"tags", "code_digest"}

    openings = [cell.source.partition("\n")[0] for cell in notebook.cells]
    parts = ["## The model", "## The lesson", "## Exercises", "## Solutions"]
    assert [opening for opening in openings if opening in parts] == parts
    tagged = ["solution" in cell.metadata.get("tags", []) for cell in notebook.cells]
    assert tagged == [place >= openings.index("## Solutions") for place in range(len(tagged))]

    text = "\n".join(cell.source for cell in notebook.cells)
    assert set(re.findall(r"(?:import|from) ecosim.*", text)) == {"import ecosim as es"}
    assert [name for name in re.findall(r"\bes\.(\w+)", text) if not hasattr(es, name)] == []


def test_the_manual_lists_every_lesson():
    page = (ROOT / "docs" / "course.md").read_text("utf-8")
    listed = re.findall(r"^\|.*\(\.\./notebooks/(\w+)\.ipynb\)", page, re.MULTILINE)
    assert listed == [path.stem for path in NOTEBOOKS] == list(CLAIMS)
