"""Barents Sea cod and capelin: Bang & Steinshamn (2022), equations 1-15 and Tables 3-19."""

import math
from typing import Any

import numpy as np

from ecosim.errors import check_choice
from ecosim.laws import BevertonHolt, ByAge, HollingI, WeightGain
from ecosim.laws.base import Domain
from ecosim.web import Fleet, FoodWeb, Species, Units

DISCOUNT = math.expm1(0.05)
"""The yearly rate that equals the paper's factor exp(-0.05 t)."""

# fmt: off
COD: dict[str, Any] = {  # ages 3 to 14+
    "numbers": [705521, 522663, 407050, 333265, 272854, 223394,
                182899, 106845, 44534, 18562, 7737, 6754],
    "weight": [0.2, 0.6, 1.26, 2.14, 3.276, 4.74, 6.59, 8.91, 10.77, 12.82, 14.51, 15.97],
    "increment": [0.2, 0.4, 0.666, 0.863, 1.116, 1.439, 1.824, 2.286, 1.81, 2.017, 1.649, 1.43],
    "maturity": [0, 0.003, 0.049, 0.27, 0.58, 0.81, 0.94, 0.98, 0.99, 1, 1, 1],
    "mortality": [0.3, 0.25] + [0.2] * 10,
}
CAPELIN: dict[str, Any] = {  # ages 1 to 4+
    "numbers": [48443982, 30465415, 18558716, 22190726],
    "weight": [0.004, 0.01, 0.02, 0.03],
    "maturity": [0, 0.5, 1, 1],
    "mortality": 0.2,
}

# The paper's modes, by cod age.
ATTACK = {
    1: [0, 0, 1e-8, 1.68e-8, 2.56e-8, 3.70e-8, 5.14e-8,
        6.95e-8, 8.38e-8, 9.97e-8, 1.13e-7, 1.24e-7],
    2: [0, 0, 1e-8, 1.85e-8, 3.08e-8, 4.81e-8, 7.20e-8,
        1.04e-7, 1.34e-7, 1.70e-7, 2.03e-7, 2.36e-7],
}
CONVERSION = {
    1: [0, 0] + [1] * 10,
    2: [0, 0, 1, 0.9, 0.8, 0.7, 0.6] + [0.5] * 5,
}
CATCHABILITY = {
    1: [0] * 6 + [6e-7] + [1.2e-6] * 5,
    2: [0] * 4 + [6e-7] + [1.2e-6] * 7,
}
# fmt: on

SCENARIOS = {  # feeding mode, selectivity mode, cod price, capelin price
    1: (1, 1, 15, 15),
    2: (1, 2, 15, 15),
    3: (2, 1, 15, 15),
    4: (2, 2, 15, 15),
    5: (2, 1, 22.5, 15),
    6: (2, 2, 22.5, 15),
    7: (2, 1, 15, 22.5),
    8: (2, 2, 15, 22.5),
}


def cod_capelin(scenario: int = 1, predation: float = 1, conversion: float = 0.5) -> FoodWeb:
    """`cod` (ages 3-14+) eats `capelin` (1-4+) and gains weight; each has one fleet.

    Odd scenarios spare cod until age 9, and even ones until age 7. From scenario 3, old cod eat
    more and convert less. Cod is half as dear again in 5 and 6, and capelin in 7 and 8.
    `predation` scales the attack rates, and `conversion` is the share of its food that a cod of
    age 5 adds to its weight. Units are thousands of fish, kg a fish, tonnes and 1000 NOK.

    >>> es.catalog.cod_capelin(scenario=5).parameters()["cod->cod_fleet.price"].item()
    22.5
    """
    check_choice("scenario", scenario, SCENARIOS)
    Domain(at_least=0).check(predation, "predation")
    Domain(at_least=0, at_most=1).check(conversion, "conversion")
    feeding, selectivity, cod_price, capelin_price = SCENARIOS[scenario]
    units = Units(mass="t", money="1000 NOK", effort="fishing days", numbers="1000 fish")
    web = FoodWeb("cod_capelin", timing="baranov", units=units)

    # Table 9 swaps cod's beta with capelin's alpha.
    for name, first_age, recruitment, columns in (
        ("cod", 3, BevertonHolt(alpha=725_000, beta=128_000), COD),
        ("capelin", 1, BevertonHolt(alpha=50_000_000, beta=50_000), CAPELIN),
    ):
        web.add(Species.from_ages(name, first_age=first_age, recruitment=recruitment, **columns))
    attack: Any = ByAge(predation * np.array(ATTACK[feeding]), of="predator")
    gain: Any = conversion * np.array(CONVERSION[feeding])
    web.add_predation("cod", "capelin", HollingI(attack), WeightGain(gain), measure="numbers")

    web.add(Fleet("cod_fleet", effort=500_000, cost=5))
    web.add(Fleet("capelin_fleet", effort=300_000, cost=5))
    web.add_fishing("cod_fleet", "cod", CATCHABILITY[selectivity], price=cod_price)
    web.add_fishing("capelin_fleet", "capelin", [0, 5e-7, 1e-6, 1e-6], price=capelin_price)
    return web
