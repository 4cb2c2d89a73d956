import socket
from pathlib import Path

import pytest

SWEEP = "sweep gordon_schaefer --years 600 --vary fleet.cost=2:4:3"


def test_ensemble_reports_spread_and_risk(printed, parsed):
    # Open access ends at a stock of 100 × cost.
    line = "ensemble gordon_schaefer --years 300 --runs 400 --seed 1 --draw fleet.cost=4:8"
    tables = parsed(line, "--below", "fish=600")["tables"]
    assert tables["risk"][0]["risk"] == pytest.approx(0.5, abs=3 * 0.5 / 400**0.5)
    for run in tables["runs"]:
        assert run["final_biomass.fish"] == pytest.approx(100 * run["fleet.cost"], rel=1e-3)
    assert "fish final biomass (t)" in printed(line)


def test_an_ensemble_with_nothing_uncertain_says_so(printed):
    assert "Nothing in this model is uncertain" in printed("ensemble baltic --runs 3")


def test_sweep_over_a_range_or_a_table(printed, parsed):
    Path("cases.csv").write_text("fleet.cost\n2\n3\n4\n")
    rows = parsed(SWEEP)["tables"]["sweep"]
    assert [row["final_biomass.fish"] for row in rows] == pytest.approx([200, 300, 400], rel=1e-4)
    assert parsed("sweep gordon_schaefer --years 600 --cases cases.csv")["tables"]["sweep"] == rows
    assert "(1000 EUR/vessel)" in printed(SWEEP)


def test_sweep_optimises_over_catalog_options(parsed):
    rows = parsed("sweep pilchard_anchovy --vary case=2,3 --optimiser msy")["tables"]["sweep"]
    assert [row["value"] for row in rows] == pytest.approx([576.75, 415.26], abs=0.005)


def test_a_failed_case_is_listed_and_the_command_fails(ecosim):
    code, out, err = ecosim("sweep gordon_schaefer --vary fleet.cost=2,-1")
    assert code == 1
    assert "1 failed" in out
    assert "1 of 2 cases failed" in err and "at least 0" in err


def test_a_swept_yield_is_in_mass_however_the_optimiser_is_spelt(printed):
    assert "(t/year)" in printed("sweep gordon_schaefer --vary fleet.cost=2 --optimiser MSY")


def test_out_resumes_the_same_sweep_and_refuses_another(ecosim, parsed):
    assert parsed(SWEEP, "--out", "saved") == parsed(SWEEP, "--out", "saved")
    assert Path("saved/sweep.csv").exists()
    assert ecosim(SWEEP, "--out", "saved", "--set", "fish.growth.r=0.4").code == 1


def test_a_scheduler_runs_the_cases(parsed):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    loopback["worker_dashboard_address"] = "127.0.0.1:0"
    with distributed.LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        there = parsed(SWEEP, "--scheduler", cluster.scheduler_address)
        assert cluster.workers[0].state.executed_count > 0
    assert there == parsed(SWEEP)


def test_a_scheduler_that_does_not_answer_is_an_error(ecosim, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("ecosim.cli.batches.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        code, _, err = ecosim(SWEEP, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert code == 1
    assert "no Dask scheduler answers" in err
