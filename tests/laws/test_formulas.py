"""Properties that the laws' formulas are known to have."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import ecosim as es

positive = st.floats(0.01, 100)


@pytest.mark.parametrize(
    ("law", "peak", "most"),
    [
        (es.Logistic(0.5, 1000), 500, 125),
        (es.Gompertz(0.5, 1000), 1000 / math.e, 500 / math.e),
        (es.PellaTomlinson(0.5, 1000, 2), 1000 / 3**0.5, 500 / 3**1.5),
    ],
)
def test_growth_peaks_where_it_should(law, peak, most):
    biomass = np.linspace(0, 1000, 100_001)
    growth = law.growth(biomass)
    assert (biomass[growth.argmax()], growth.max()) == approx((peak, most), rel=1e-4)
    assert growth[[0, -1]] == approx([0, 0])


@given(positive)
def test_pella_tomlinson_runs_from_gompertz_to_logistic(biomass):
    for shape, law in ((1e-8, es.Gompertz), (1, es.Logistic)):
        assert es.PellaTomlinson(0.5, 200, shape).growth(biomass) == approx(
            law(0.5, 200).growth(biomass)
        )


def test_depensation_grows_only_between_its_threshold_and_capacity():
    growth = es.CriticalDepensation(0.5, 1000, 200).growth(np.array([199, 200, 201, 999, 1001]))
    assert np.sign(growth).tolist() == [-1, 0, 1, 1, -1]


@given(positive, positive, positive, positive)
@pytest.mark.parametrize("kind", [es.HollingII, es.HollingIII, es.RatioDependent])
def test_intake_rises_towards_one_over_handling(kind, attack, handling, prey, predator):
    law, prey = kind(attack, handling), np.array([prey, 2 * prey, 1e15])
    few, more, endless = law.intake(prey, predator, law.load(prey, predator))
    assert few < more < 1 / handling
    assert endless == approx(1 / handling)
