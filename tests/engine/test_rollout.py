"""The evaluator, rollout and adjoint against closed forms, interpreted and compiled alike."""

import pickle

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ecosim.engine import rollout
from ecosim.engine.backends.compiled.kernel import Kernel
from ecosim.engine.backends.evaluator import Evaluator
from ecosim.engine.backends.interpreted import Interpreter
from ecosim.engine.rollout import Rollout


@pytest.fixture(autouse=True, params=["never", "always"])
def _both_back_ends(request, monkeypatch):
    monkeypatch.setenv("ECOSIM_COMPILE", request.param)


def _decay():
    """x' = x exp(-m - f), beside an entry that never changes. The outputs are p f x and x."""
    x, f, constants = ca.SX.sym("x", 2), ca.SX.sym("f"), ca.SX.sym("c", 2)
    m, p = constants[0], constants[1]
    after = ca.vertcat(x[0] * ca.exp(-m - f), x[1])
    return ca.Function("decay", [x, f, constants], [after, ca.vertcat(p * f * x[0], x[0])])


DECAY = _decay()
YEARS = 7
YEAR = np.arange(YEARS + 1)
DISCOUNT = 0.9 ** YEAR[:-1]


def case(shape):
    """Starts, efforts and constants for runs of this shape, and the stock in each year."""
    random = np.random.default_rng(1)
    start, f, c = (random.uniform(0.1, 1, shape + tail) for tail in [(2,), (YEARS, 1), (2,)])
    fished = np.concatenate([np.zeros((*shape, 1)), f[..., 0].cumsum(axis=-1)], axis=-1)
    return start, f, c, start[..., :1] * np.exp(-c[..., :1] * YEAR - fished)


SHAPES = pytest.mark.parametrize("shape", [(), (2,), (11,), (3, 4)])


@SHAPES
def test_a_run_gives_the_closed_form(shape):
    start, f, c, stock = case(shape)
    revenue = c[..., 1:] * f[..., 0] * stock[..., :-1]
    found = Rollout(DECAY).run(start, f, c, states=True)
    assert_allclose(found.states[..., 0], stock, rtol=1e-14)
    assert_allclose(found.outputs, np.stack([revenue, stock[..., :-1]], axis=-1), rtol=1e-14)
    assert_array_equal(found.final, found.states[..., -1, :])
    assert_array_equal(found.final[..., 1], start[..., 1])
    summed = Rollout(DECAY, [0]).run(start, f, c, weights=DISCOUNT)
    assert_allclose(summed.outputs[..., 0], revenue @ DISCOUNT, rtol=1e-14)
    assert summed.states.size == 0


def test_arguments_may_be_shared_strided_or_read_only():
    start, f, c, _ = case((5,))
    f = np.asfortranarray(f[:, ::-1])
    f.flags.writeable = False
    found = Rollout(DECAY).run(start[0], f[:, None], c[:3]).outputs
    assert found.shape == (5, 3, YEARS, 2)
    assert_allclose(found[4, 1], Rollout(DECAY).run(start[0], f[4].copy(), c[1]).outputs, 1e-14)


def test_no_years_and_no_runs():
    assert Rollout(DECAY).run([1, 2], np.zeros((0, 1)), [1, 1]).final.tolist() == [1, 2]
    assert Rollout(DECAY).run(np.zeros((0, 2)), np.ones((3, 1)), [1, 1]).outputs.shape == (0, 3, 2)


def test_wrong_shapes_are_refused():
    with pytest.raises(ValueError, match="expected 2 entries"):
        Rollout(DECAY).run([1, 2, 3], [[1]], [1, 1])
    with pytest.raises(ValueError, match="a row for each year"):
        Rollout(DECAY).run([1, 2], [1], [1, 1])


@SHAPES
@pytest.mark.parametrize("most", [0, 10_000], ids=["a direction to a lane", "all together"])
def test_sensitivities_give_the_closed_form(shape, most, monkeypatch):
    monkeypatch.setattr(rollout, "MOST_TANGENT_OPERATIONS", most)
    start, f, c, stock = case(shape)
    by_p = f[..., 0] * stock[..., :-1]
    revenue = c[..., 1:] * by_p
    expected = np.stack([by_p, -YEAR[:-1] * revenue, revenue / start[..., :1]], axis=-1)
    options = {"by": [1, 0], "start_jacobian": [[0, 0, 1], [0, 0, 0]]}
    found = Rollout(DECAY).sensitivities(start, f, c, **options)
    assert_allclose(found.outputs[..., 0], revenue, rtol=1e-13)
    assert_allclose(found.outputs_jacobian[..., 0, :], expected, rtol=1e-13)
    assert_allclose(found.final_jacobian[..., 0, 1], -YEARS * stock[..., -1], rtol=1e-13)
    summed = Rollout(DECAY).sensitivities(start, f, c, weights=DISCOUNT, **options)
    assert_allclose(summed.outputs_jacobian[..., 0, :], DISCOUNT @ expected, rtol=1e-13)


@SHAPES
def test_the_adjoint_gives_the_closed_form(shape, monkeypatch):
    monkeypatch.setattr(rollout, "STORED_STATES", 1)
    start, f, c, stock = case(shape)
    gains = np.concatenate(
        [DISCOUNT * c[..., 1:] * f[..., 0] * stock[..., :-1], 3 * stock[..., -1:]], axis=-1
    )
    to_come = gains[..., ::-1].cumsum(axis=-1)[..., ::-1]
    found = Rollout(DECAY, [0]).adjoint(
        start, f, c, DISCOUNT, final_weights=[3, 0], by_inputs=[0], by_constants=[0], costates=True
    )
    assert_allclose(found.value, to_come[..., 0], rtol=1e-13)
    assert_allclose(found.costates[..., 0], to_come / stock, rtol=1e-13)
    assert_array_equal(found.start, found.costates[..., 0, :])
    assert_allclose(found.constants[..., 0], -gains @ YEAR, rtol=1e-13)
    by_effort = gains[..., :-1] / f[..., 0] - to_come[..., 1:]
    assert_allclose(found.inputs[..., 0], by_effort, rtol=1e-11)


def test_blocks_threads_and_failing_neighbours_change_no_bit(monkeypatch):
    start, f, c, _ = case((37,))
    whole = Rollout(DECAY, reproducible=True).run(start, f, c, states=True)
    alone = Rollout(DECAY, reproducible=True).run(start[21], f[21], c[21])
    assert_array_equal(alone.outputs, whole.outputs[21])
    for backend in (Kernel, Interpreter):
        monkeypatch.setattr(backend, "most_years", 3)
        monkeypatch.setattr(backend, "most_runs", 10)
    monkeypatch.setattr("ecosim.engine.backends.loop.STARTING_A_THREAD", 1)
    c[5, 0] = np.nan
    split = Rollout(DECAY, reproducible=True, threads=3).run(start, f, c, states=True)
    assert np.isnan(split.final[5, 0])
    for ours, theirs in zip(split, whole, strict=True):
        assert_array_equal(np.delete(ours, 5, axis=0), np.delete(theirs, 5, axis=0))


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_an_evaluator_gives_dense_and_sparse_results(kind):
    x, k = kind.sym("x", 3), kind.sym("k")
    products = ca.exp(k) * x[:2] * x[1:]
    evaluate = Evaluator(ca.Function("f", [x, k], [products, ca.jacobian(products, x)]))
    points = np.random.default_rng(0).random((300, 3))
    for rates in (0.5, points[:, :1]):
        values, nonzeros = evaluate(points, rates)
        assert_allclose(values, np.exp(rates) * points[:, :2] * points[:, 1:], rtol=1e-14)
    a, b, c = points[-1]
    expected = np.exp(a) * np.array([[b, a, 0], [0, c, b]])
    assert_allclose(evaluate.dense(1, nonzeros)[-1], expected, rtol=1e-14)
    copied = pickle.loads(pickle.dumps(evaluate))
    assert_allclose(copied.sparse(1, copied(points[-1], a)[1]).toarray(), expected, rtol=1e-14)


def test_a_function_with_no_scalar_form_is_still_evaluated():
    x = ca.MX.sym("x")
    table = ca.interpolant("table", "linear", [[0, 1]], [0, 10])
    evaluate = Evaluator(ca.Function("f", [x], [table(x)]))
    assert_allclose(evaluate([[0.1], [0.2], [0.7]])[0], [[1], [2], [7]])
