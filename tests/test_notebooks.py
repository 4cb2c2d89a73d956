"""The course runs in a real kernel, shows each figure once, and its prose is true of its numbers.

Each lesson's claims map an expression, evaluated in the finished notebook, to what it must give.
"""

import json
import os
import re
from math import log, sqrt
from pathlib import Path

import matplotlib.font_manager  # noqa: F401  # Builds the font cache, which a kernel would announce.
import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell
from pytest import approx

import ecosim as es

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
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
    "[es.equilibria(sea(law))[0].biomass for law in responses.values()]": [close([400, 240])] * 3,
    "[es.equilibria(sea(law, 2000))[0].biomass for law in responses.values()]": (
        [close([400, 320])] * 3
    ),
    "[es.equilibria(sea(law))[0].stable for law in responses.values()]": [True, True, True],
    "[es.equilibria(sea(law, 2000))[0].stable for law in responses.values()]": [True, False, True],
    "enrichment.events['value']": close([1200]),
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
    "result.table.loc['taxed', 'profit'] < result.table.loc['open access', 'profit'] / 2": True,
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
CLAIMS = {
    "01_open_access": OPEN_ACCESS,
    "02_predators": PREDATORS,
    "03_stability": STABILITY,
    "04_sole_owner": SOLE_OWNER,
    "05_age_and_selectivity": AGE_AND_SELECTIVITY,
    "06_services_and_taxes": SERVICES_AND_TAXES,
    "07_risk_and_quotas": RISK_AND_QUOTAS,
    "08_your_own_web": YOUR_OWN_WEB,
}


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One kernel for all the lessons, as starting it and importing take as long as a lesson."""
    manager = AsyncKernelManager()
    # A student's kernel draws inline, and has none of this machine's start-up files.
    settings = os.environ | {"IPYTHONDIR": str(tmp_path_factory.mktemp("ipython"))}
    settings.pop("MPLBACKEND", None)
    run_sync(manager.start_kernel)(env=settings)
    yield manager
    run_sync(manager.shutdown_kernel)(now=True)


def execute(path, expressions, kernel, folder):
    """The notebook's code cells with their outputs, and the expressions' values at its end."""
    notebook = nbformat.read(path, as_version=4)
    values = ", ".join(f"({expression})" for expression in expressions)
    probe = f"import json; print(json.dumps([{values}], default=lambda value: value.tolist()))"
    afresh = f"import os; os.chdir({str(folder)!r})\n%reset -f"  # no name outlives its lesson
    notebook.cells = [new_code_cell(afresh), *notebook.cells, new_code_cell(probe)]
    client = NotebookClient(notebook, km=kernel, timeout=300, startup_timeout=300)
    try:
        client.execute()
    finally:
        if client.kc:
            client.kc.stop_channels()
    *cells, answer = (cell for cell in notebook.cells if cell.cell_type == "code")
    printed = "".join(output.text for output in answer.outputs if output.name == "stdout")
    return cells, dict(zip(expressions, json.loads(printed), strict=True))


@each_notebook
def test_lesson_runs_cleanly_and_tells_the_truth(path, kernel, tmp_path):
    cells, found = execute(path, CLAIMS[path.stem], kernel, tmp_path)

    for cell in cells:
        assert [output.text for output in cell.outputs if output.get("name") == "stderr"] == []
        figures = sum("image/png" in output.get("data", {}) for output in cell.outputs)
        assert figures == bool(re.search(r"es\.plot\(|plt\.show\(", cell.source)), cell.source
    assert found == CLAIMS[path.stem]


@each_notebook
def test_lesson_is_stored_ready_to_teach(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)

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
    listed = re.findall(r"`notebooks/(\w+)\.ipynb`", page)
    assert listed == [path.stem for path in NOTEBOOKS] == list(CLAIMS)
