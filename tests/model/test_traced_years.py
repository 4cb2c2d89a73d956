"""Runs on the trace and on kernels against the same runs in NumPy."""

import signal
import subprocess
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pytest

import ecosim as es
from ecosim.engine import Layout, trace
from ecosim.engine.backends import symbols
from ecosim.model import traced_years
from ecosim.model.scheduler import Scheduler
from ecosim.model.traced_years import outputs_to_trace


@pytest.mark.parametrize("size", [3, 8, 12, 29, 300])
def test_a_traced_sum_rounds_as_numpys_does(size):
    for values in np.random.default_rng(size).normal(size=(5, size)):
        assert float(symbols.Symbolic(symbols.column(values)).sum().column) == values.sum()


@pytest.fixture
def soon_traced(monkeypatch):
    monkeypatch.setattr(traced_years, "YEARS_THAT_REPAY_A_TRACE", 0)
    monkeypatch.setattr(traced_years, "_years_in_numpy", Counter())


@pytest.mark.parametrize(
    "create", [es.catalog.gordon_schaefer, es.catalog.baltic, es.catalog.cod_capelin]
)
def test_repeating_a_run_never_changes_a_bit(create, soon_traced):
    first, *later = [es.simulate(create(), 20) for _ in range(12)]
    for name, table in first.tables().items():
        assert table.equals(later[-1].tables()[name]), name


def test_repeated_runs_move_to_the_trace(soon_traced):
    layout = Layout(es.catalog.gordon_schaefer())
    chosen = ["biomass" in outputs_to_trace(layout, 10) for _ in range(10)]
    assert (chosen[0], chosen[-1]) == (False, True)


def test_years_at_once_are_the_years_one_by_one_even_if_the_steps_are_refined():
    web = es.catalog.pilchard_anchovy()
    web.add(es.Shock("boom", "anchovy.growth.r", year=3, factor=150, duration=2))
    at_once, one_by_one = Scheduler(web), Scheduler(web)
    at_once.step(12)
    for _ in range(12):
        one_by_one.step()
    assert at_once._integrator.layout.substeps > at_once.layout.substeps
    assert at_once.run().table.equals(one_by_one.run().table)


def test_a_long_run_is_the_run_in_numpy(soon_traced):
    web = es.catalog.cod_capelin().with_members(es.Noise("sea", "cod.recruitment", 0.3))
    assert outputs_to_trace(Layout(web), 300)
    long, short = es.simulate(web, 300, seed=1), es.simulate(web, 9, seed=1)
    np.testing.assert_allclose(long.numbers[:10], short.numbers, rtol=1e-12)
    np.testing.assert_allclose(long.mortality[:9], short.mortality, rtol=1e-12)
    assert long.years == 300


@dataclass(frozen=True)
class Doubling(es.Growth):
    def growth(self, biomass):
        return biomass


def test_a_long_run_that_fails_names_its_year():
    web = es.FoodWeb("boom")
    web.add(es.Species("fish", 1, Doubling()))
    with pytest.raises(es.SimulationError, match=r"year 102[34]"):
        es.simulate(web, 5000)


@dataclass(frozen=True)
class Interrupted(es.Growth):
    """Meets Ctrl-C while it is traced, and drops it as CasADi's conversions do."""

    def growth(self, biomass):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return 0.1 * biomass


def test_ctrl_c_stops_a_trace():
    web = es.FoodWeb()
    web.add(es.Species("fish", 1, Interrupted()))
    with pytest.raises(KeyboardInterrupt):
        trace(web)
    assert trace(es.catalog.baltic()).step.n_out() == 2


def test_a_first_small_run_loads_neither_casadi_nor_llvm():
    code = (
        "import sys, ecosim as es; es.simulate(es.catalog.cod_capelin(), 100); "
        "sys.exit(bool({'casadi', 'llvmlite'} & sys.modules.keys()))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
