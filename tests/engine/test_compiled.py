"""Kernels against NumPy and CasADi, and when they are used."""

import itertools
import signal
import sys
import threading
import time

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecosim.engine.backends import loop
from ecosim.engine.backends.compiled import elementary, listing, machine, schedule
from ecosim.engine.backends.compiled.kernel import Kernel
from ecosim.engine.backends.interpreted import Interpreter
from ecosim.engine.backends.interrupts import interruptible
from ecosim.engine.backends.loop import Loop
from ecosim.engine.rollout import Rollout
from ecosim.errors import EcosimError

HOST = machine.host()
SIZES = [0, 5e-324, 1e-310, 2.3e-308, 1e-200, 1e-17, 0.5, 1 - 1e-16, 1, 1 + 3e-16, 2, 2.5, 3]
SIZES += [709.78, 709.79, 745.13, 745.14, 1075, 2.0**53 - 1, 2.0**53, 1e300, 1.79e308, np.inf]
SPECIAL = np.array([*SIZES, *np.negative(SIZES, dtype=float), np.nan])
PAIRS = np.array(list(itertools.product(SPECIAL, SPECIAL))).T


@pytest.fixture(autouse=True)
def _default_setting(monkeypatch):
    monkeypatch.delenv("ECOSIM_COMPILE", raising=False)


def evaluated(backend, outputs, *columns):
    results = np.empty((len(columns[0]), 1, outputs))
    backend([column[:, None, None] for column in columns], [results], len(results), 1)
    return results[:, 0].T


def in_lanes(name, *columns, processor=HOST, lanes=HOST.lanes):
    symbols = [ca.SX.sym("x") for _ in columns]
    function = ca.Function("f", symbols, [getattr(ca, name)(*symbols)])
    return evaluated(Kernel(function, False, processor, lanes), 1, *columns)[0]


def assert_within_ulps(ours, theirs, ulps):
    assert_array_equal(np.isnan(ours), np.isnan(theirs))
    number = ~np.isnan(theirs)
    assert_array_equal(np.signbit(ours[number]), np.signbit(theirs[number]))
    assert_array_equal(np.isinf(ours), np.isinf(theirs))
    apart = np.abs(ours.view(np.int64) - theirs.view(np.int64))
    assert (apart <= ulps)[number].all(), apart[number].max()


def whole_range(count=50_000):
    random = np.random.default_rng(0)
    any_bits = random.integers(0, 2**64, count, dtype=np.uint64).view(float)
    near = [random.uniform(-width, width, count) for width in (1e-8, 1, 3, 40, 750)]
    return np.concatenate([SPECIAL, any_bits, *near, 1 + near[0]])


@pytest.mark.parametrize(
    ("name", "ulps"), [("exp", 1), ("expm1", 2), ("log", 1), ("log1p", 1), ("tanh", 3)]
)
def test_vector_functions_match_numpy_over_their_whole_range(name, ulps):
    x = whole_range()
    with np.errstate(all="ignore"):
        # NumPy's own result may be a unit out, on processors where it has vector forms too.
        assert_within_ulps(in_lanes(name, x), getattr(np, name)(x), ulps + 1)


def test_vector_pow_matches_numpy_over_its_whole_range():
    x, random = whole_range(20_000), np.random.default_rng(1)
    with np.errstate(all="ignore"):
        to_the_limits = random.uniform(-750, 750, len(x)) / np.log(np.abs(x))
        exponents = [to_the_limits, to_the_limits.round(), random.normal(0, 2, len(x)), x[::-1]]
        x, y = np.hstack([PAIRS, *([x, y] for y in exponents)])
        quiet = [np.where(np.isnan(v), np.nan, v) for v in (x, y)]
        ulps = np.fmin(2 + np.abs(y) / 50, 30)
        assert_within_ulps(in_lanes("power", *quiet), np.power(*quiet), ulps)


def test_narrower_vectors_give_the_same_bits_and_older_processors_nearly():
    x = np.abs(whole_range(500))
    oldest = machine.Processor("generic", "", 4)
    for arguments in [("expm1", x), ("log", x), ("power", x, np.cos(np.arange(len(x))))]:
        expected = in_lanes(*arguments)
        assert_array_equal(in_lanes(*arguments, lanes=2), expected)
        assert_within_ulps(in_lanes(*arguments, processor=oldest, lanes=4), expected, 2)


@pytest.mark.parametrize("lanes", [1, HOST.lanes])
def test_every_operation_means_what_it_does_in_casadi(lanes):
    x, y = ca.SX.sym("x"), ca.SX.sym("y")
    scalar = [*range(ca.OP_ADD, ca.OP_CONST), ca.OP_LOG1P, ca.OP_EXPM1, ca.OP_HYPOT]
    codes = [c for c in [*scalar, ca.OP_REMAINDER] if c in listing.NAMES]
    codes = [c for c in codes if lanes == 1 or listing.NAMES[c] not in listing.VECTORISED]
    binary = "add sub mul div pow lt le eq ne and or fmod copysign if_else_zero fmin fmax atan2"
    binary = [*binary.split(), "hypot", "remainder"]
    results = [
        ca.SX.binary(c, x, y) if listing.NAMES[c] in binary else ca.SX.unary(c, x) for c in codes
    ]
    results += [ca.if_else(x, y, 2), ca.if_else(ca.logic_or(x < y, y < 1), x < 2, y), (x < y) * y]
    function = ca.Function("f", [x, y], [ca.vertcat(*results)])
    ours = evaluated(Kernel(function, False, HOST, lanes), len(results), *PAIRS)
    assert_array_equal(ours, evaluated(Interpreter(function, False), len(results), *PAIRS))
    assert elementary.FUNCTIONS.keys() == listing.VECTORISED


def random_step(random, depth, size=4):
    """A step that shifts, keeps, repeats and mixes its entries, and calls others like it."""
    x, u, c = ca.SX.sym("x", size), ca.SX.sym("u", 2), ca.SX.sym("c", 2)
    values = [*x.nonzeros(), *u.nonzeros(), *c.nonzeros(), ca.SX(0.5)]

    def some(count):
        return ca.vertcat(*(values[i] for i in random.integers(len(values), size=count)))

    for _ in range(2):
        for _ in range(5):
            a, b, d = some(3).nonzeros()
            values.append([a * b - 0.3, ca.sin(a + b), ca.if_else(a < b, d, a)][random.integers(3)])
        if depth:
            inner, state, fixed = random_step(random, depth - 1), some(size), some(2)
            for _ in range(random.integers(1, 5)):
                state, outputs = inner(state, some(2), fixed)
                values += outputs.nonzeros()[: random.integers(3)]
            values += state.nonzeros()
    after = [
        [own, own + values[-1 - i], some(1), values[-1 - i]][random.integers(4)]
        for i, own in enumerate(x.nonzeros())
    ]
    return ca.Function("step", [x, u, c], [ca.vertcat(*after), some(3)], {"never_inline": True})


@given(st.integers(0, 10**6), st.integers(0, 2), st.sampled_from([1, 9]), st.sampled_from([3, 400]))
def test_nested_calls_give_casadis_bits(seed, depth, runs, segment_length):
    random = np.random.default_rng(seed)
    step = random_step(random, depth)
    arguments = [random.uniform(-1, 1, (runs, *tail)) for tail in [(4,), (5, 2), (2,)]]
    found = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schedule, "SEGMENT_LENGTH", segment_length)
        for setting in ("never", "always"):
            patch.setenv("ECOSIM_COMPILE", setting)
            found.append(Rollout(step).run(*arguments, states=True))
    for theirs, ours in zip(*found, strict=True):
        assert_array_equal(ours, theirs)


def growth(law=ca.exp):
    x, u, r = ca.SX.sym("x"), ca.SX.sym("u", 0), ca.SX.sym("r")
    return ca.Function("growth", [x, u, r], [x * law(r * (1 - x)), x])


def test_a_loop_is_compiled_when_its_work_repays_that():
    small, large = (Loop(growth(), stateful=True) for _ in range(2))
    assert isinstance(large.backend(10_000, 100), Kernel)
    chosen = [type(small.backend(10, 100)) for _ in range(1000)]
    assert chosen[:100] == [Interpreter] * 100
    assert small.backend(10, 100) is small.backend(3, 1) is not small.interpreter


def test_a_reproducible_loop_is_compiled_at_once_only_if_that_changes_its_bits():
    assert Loop(growth(), stateful=True).backend(1, 1, reproducible=True).lanes == HOST.lanes
    exact = Loop(growth(ca.sqrt), stateful=True)
    assert exact.backend(1, 1, reproducible=True) is exact.interpreter


def test_without_llvmlite_casadi_does_the_work(monkeypatch):
    monkeypatch.setitem(sys.modules, "llvmlite.binding", None)
    monkeypatch.setattr("ecosim.engine.backends.compiled.kernel.host", machine.host.__wrapped__)
    ricker = Rollout(growth(), reproducible=True)
    assert ricker.run([0.5], np.zeros((200, 0)), [0.5]).final == pytest.approx(1)
    for setting, message in [("always", "llvmlite is missing"), ("alwys", 'mean "always"')]:
        monkeypatch.setenv("ECOSIM_COMPILE", setting)
        with pytest.raises(EcosimError, match=message):
            ricker.run([0.5], np.zeros((200, 0)), [0.5])


@pytest.mark.parametrize(("runs", "threads"), [(1, 1), (64, 2)])
def test_ctrl_c_stops_a_run_that_would_take_days(runs, threads):
    endless = Rollout(growth(), [], threads=threads)
    loop.shared_loop(endless.step, True).backend(runs, 10**13)
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()  # its thread can only run if the kernel lets go of the GIL
        endless.run(np.full((runs, 1), 0.5), np.zeros((10**13, 0)), [3.0])


@pytest.mark.parametrize("afterwards", [time.time, lambda: 1 / 0])
def test_an_interrupt_that_is_dropped_or_disguised_is_raised_again(afterwards):
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            afterwards()
    with interruptible():
        assert signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
