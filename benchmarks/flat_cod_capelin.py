"""Bang & Steinshamn's (2022) cod-capelin model as a flat NumPy script: the shared baseline."""

from typing import NamedTuple

import numpy as np

RATE = 0.05
DISCOUNT = float(np.expm1(RATE))
COST = 5.0

# Cod of ages 3 to 14+, and capelin of ages 1 to 4+, in thousands and kilograms.
COD = np.array(
    [705521, 522663, 407050, 333265, 272854, 223394, 182899, 106845, 44534, 18562, 7737, 6754.0]
)
COD_WEIGHT = np.array([0.2, 0.6, 1.26, 2.14, 3.276, 4.74, 6.59, 8.91, 10.77, 12.82, 14.51, 15.97])
COD_GROWTH = np.array(
    [0.2, 0.4, 0.666, 0.863, 1.116, 1.439, 1.824, 2.286, 1.81, 2.017, 1.649, 1.43]
)
COD_MATURITY = np.array([0, 0.003, 0.049, 0.27, 0.58, 0.81, 0.94, 0.98, 0.99, 1, 1, 1])
COD_MORTALITY = np.array([0.3, 0.25] + [0.2] * 10)
CAPELIN = np.array([48443982, 30465415, 18558716, 22190726.0])
CAPELIN_WEIGHT = np.array([0.004, 0.01, 0.02, 0.03])
CAPELIN_MATURITY = np.array([0, 0.5, 1, 1])
CAPELIN_MORTALITY = 0.2
CAPELIN_CATCHABILITY = np.array([0, 5e-7, 1e-6, 1e-6])

CATCHABILITY_MODES = ([0] * 6 + [6e-7] + [1.2e-6] * 5, [0] * 4 + [6e-7] + [1.2e-6] * 7)
ATTACK_MODES = (
    [0, 0, 1, 1.68, 2.56, 3.70, 5.14, 6.95, 8.38, 9.97, 11.3, 12.4],
    [0, 0, 1, 1.85, 3.08, 4.81, 7.20, 10.4, 13.4, 17.0, 20.3, 23.6],
)
CONVERSION_MODES = ([0, 0] + [1] * 10, [0, 0, 1, 0.9, 0.8, 0.7, 0.6] + [0.5] * 5)


class Tables(NamedTuple):
    """What differs between the paper's cases. Arrays are by age of cod."""

    catchability: np.ndarray
    attack: np.ndarray
    conversion: np.ndarray
    cod_price: float
    capelin_price: float


def tables(scenario: int = 1, predation: float = 1, conversion: float = 0.5) -> Tables:
    return Tables(
        np.array(CATCHABILITY_MODES[(scenario - 1) % 2]),
        predation * 1e-8 * np.array(ATTACK_MODES[scenario > 2]),
        conversion * np.array(CONVERSION_MODES[scenario > 2], dtype=float),
        22.5 if scenario in (5, 6) else 15.0,
        22.5 if scenario in (7, 8) else 15.0,
    )


def run(efforts, case: Tables, years: int = 100) -> tuple[float, np.ndarray, np.ndarray]:
    """NPV, biomass and catch, for efforts (cod, capelin) that are constant or a row a year."""
    efforts = np.broadcast_to(efforts, (years, 2))
    cod, weight, capelin = COD, COD_WEIGHT, CAPELIN
    biomass, catch = np.empty((years + 1, 2)), np.empty((years, 2))
    cod_spawners = [COD_MATURITY @ (cod * weight)] * 2
    for year, (cod_effort, capelin_effort) in enumerate(efforts):
        cod_mass, capelin_mass = cod * weight, capelin * CAPELIN_WEIGHT
        biomass[year] = cod_mass.sum(), capelin_mass.sum()
        cod_spawners.append(COD_MATURITY @ cod_mass)
        capelin_spawners = CAPELIN_MATURITY @ capelin_mass

        cod_fishing = case.catchability * cod_effort
        capelin_fishing = CAPELIN_CATCHABILITY * capelin_effort
        cod_rate = cod_fishing + COD_MORTALITY
        capelin_rate = capelin_fishing + (CAPELIN_MORTALITY + case.attack @ cod)
        cod_survival, capelin_survival = np.exp(-cod_rate), np.exp(-capelin_rate)
        cod_exposed = cod_mass * (1 - cod_survival) / cod_rate
        capelin_exposed = capelin_mass * (1 - capelin_survival) / capelin_rate
        catch[year] = cod_fishing @ cod_exposed, capelin_fishing @ capelin_exposed

        fed = weight + case.conversion * case.attack * capelin_exposed.sum()
        weight = COD_GROWTH.copy()
        weight[1:] += fed[:-1]
        cod = aged(cod * cod_survival, 725e3 * cod_spawners[year] / (128e3 + cod_spawners[year]))
        capelin = aged(
            capelin * capelin_survival, 5e7 * capelin_spawners / (5e4 + capelin_spawners)
        )
    biomass[years] = cod @ weight, capelin @ CAPELIN_WEIGHT
    profit = catch @ (case.cod_price, case.capelin_price) - COST * efforts.sum(axis=1)
    return float(profit @ np.exp(-RATE * np.arange(years))), biomass, catch


def aged(survivors: np.ndarray, recruits: float) -> np.ndarray:
    numbers = np.empty_like(survivors)
    numbers[0] = recruits
    numbers[1:] = survivors[:-1]
    numbers[-1] += survivors[-1]
    return numbers


def npv(
    efforts, scenario: int = 1, predation: float = 1, conversion: float = 0.5, years: int = 100
) -> float:
    return run(efforts, tables(scenario, predation, conversion), years)[0]
