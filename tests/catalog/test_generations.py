"""The overlapping-generations model against Özgün et al.'s equations, written out year by year."""

import numpy as np
import pytest
from pytest import approx

import ecosim as es
from ecosim.catalog import generations

RESPONSES = {
    "holling": lambda n, p: 0.6 * n / (1 + 0.6 * 1.75 * n),
    "beddington": lambda n, p: 0.6 * n / (1 + 0.7 * p + 0.6 * 1.75 * n),
    "ratio": lambda n, p: 0.6 * n / p / (1 + 0.6 * 1.75 * n / p),
}
SHARES = np.array([0.30, 0.33, 0.37, 0])
WEIGHTS = np.array([[1, 2, 3, 3], [4, 5, 6, 6]])


def year(numbers, response, fished):
    """Next year's numbers and this year's catch, given the fractions fished for biomass shares."""
    spawners = numbers[:, 1] + 1.5 * numbers[:, 2]
    prey, predators = numbers.sum(axis=1)
    g = RESPONSES[response](prey, predators)
    met = numbers * [1 - SHARES * g * predators / prey, 1 + SHARES * (0.8 * g - 1)]
    mass = met * WEIGHTS
    h = np.zeros((2, 4))
    h[:, 1:3] = fished(mass[:, 1:3] / mass.sum(axis=1, keepdims=True))
    survivors = (met * (1 - h))[:, :3] * [0.6, 0.7, 0.7]
    return np.column_stack([1500 * spawners / (500 + spawners), survivors]), (h * mass).sum()


@pytest.mark.parametrize("bycatch", [False, True])
@pytest.mark.parametrize("response", RESPONSES)
def test_the_years_follow_the_equations(response, bycatch):
    efforts = np.array([0.5, 300, 20, 9000])  # the last asks for more than every fish
    power = efforts**0.2
    pressure = (0.25 * power + 0.05 * bycatch * (power.sum() - power)).reshape(2, 2)
    web = generations(response, bycatch)
    run = es.simulate(web.with_effort(dict(zip(web.fleets, efforts, strict=True))), years=30)

    numbers = np.array([[500.0] * 4, [100.0] * 4])
    for t in range(30):
        assert list(run.numbers.loc[t]) == approx(numbers.ravel(), abs=1e-9)
        numbers, catch = year(numbers, response, lambda b: np.minimum(b**0.08 * pressure, 1))
        assert run.profit.loc[t].sum() == approx(catch - 0.25 * efforts.sum())


@pytest.mark.parametrize(
    ("response", "best", "msy", "printed"),
    [
        ("holling", 0.669, 2203.6, 2093.2),
        ("beddington", 0.639, 2155.6, 2044.1),
        ("ratio", 0.628, 2143.0, 2029.4),
    ],
)
def test_yield_at_given_fractions(response, best, msy, printed):
    web = generations(response)
    shares = [path for path in web.parameters().index if path.endswith("share_elasticity")]
    web = web.with_parameters(dict.fromkeys(shares, 0))
    for young_predators, expected in ((best, msy), (0.99, printed)):
        efforts = (np.array([0.01, 0.99, young_predators, 0.99]) / 0.25) ** 5
        run = es.simulate(web.with_effort(dict(zip(web.fleets, efforts, strict=True))), years=150)
        assert run.catch.iloc[-1].sum() == approx(expected, abs=0.05)
