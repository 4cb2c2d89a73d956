"""The steady-state solvers, on equations with known roots."""

import casadi as ca
import numpy as np
import pytest

from ecosim.engine.steady import DynamicalSystem, Status, attractor, nearest_root


def system(change, kinds, start):
    x, p = ca.SX.sym("x", len(kinds)), ca.SX.sym("p")
    function = ca.Function("f", [x, p, ca.SX(0, 1)], [ca.vertcat(*change(x, p)), x])
    owners = np.array([f"owner {i}" for i in range(len(kinds))], dtype=object)
    kinds, ones = np.array(kinds, dtype=object), np.ones(len(kinds))
    return DynamicalSystem(function, np.empty(0), owners, kinds, ones, np.array(start, float))


def test_a_stock_ends_at_its_attractor_or_exactly_at_zero():
    fished = system(lambda x, p: [x[0] * (1 - x[0] - p)], ["amount"], [0.01])
    found = attractor(fished, fished.start, np.array([[0.25], [2.0]]))
    assert found.converged.all()
    assert found.values[:, 0].tolist() == [pytest.approx(0.75), 0]


def test_only_newton_finds_an_unstable_root_and_levels_may_be_negative():
    bistable = system(lambda x, p: [x[0] - x[0] ** 3], ["level"], [-0.1])
    p = np.zeros((1, 1))
    assert attractor(bistable, bistable.start, p).values[0] == pytest.approx([-1])
    assert nearest_root(bistable, bistable.start, p).values[0] == pytest.approx([0], abs=1e-12)


def test_failures_have_a_status_and_no_values():
    drifting = system(lambda x, p: [ca.sqrt(p)], ["level"], [1])
    found = attractor(drifting, drifting.start, np.array([[1.0], [-1.0]]))
    assert found.status.tolist() == [Status.UNBOUNDED, Status.UNDEFINED]
    assert np.isnan(found.values).all()


def test_a_conserved_total_picks_one_point_of_a_line():
    def uptake(x, p):
        return [x[0] * (x[1] - p), -x[0] * (x[1] - p)]

    closed = system(uptake, ["amount", "level"], [1, 4])
    closed.conserve_totals(closed.start, np.ones(1))
    found = attractor(closed, closed.start, np.array([[2.0], [7.0]]))
    assert found.values == pytest.approx(np.array([[3, 2], [0, 5]]))


def test_patches_that_supply_each_other_invade_together():
    def patches(x, p):
        return [x[i] * (0.1 - x[i]) + p * (x[1 - i] - x[i]) for i in range(2)]

    coast, empty, p = system(patches, ["amount"] * 2, [1, 1]), np.zeros((1, 2)), np.ones((1, 1))
    assert coast.invasion_rates(empty, p)[0] == pytest.approx([0.1, 0.1])
    assert attractor(coast, empty, p).values[0] == pytest.approx([0.1, 0.1])
