"""The web whose steady state is a balanced Ecopath model."""

from typing import TYPE_CHECKING

import pandas as pd

from ecosim.errors import InvalidValueError
from ecosim.io.steady import arena_for, growth_for
from ecosim.laws import Efficiency, Inflow
from ecosim.web import Fleet, FoodWeb, Species

if TYPE_CHECKING:
    from ecosim.io.ecopath.model import Ecopath

_ROUNDING = 1e-9


def add_groups(web: FoodWeb, model: "Ecopath", vulnerability: float) -> None:
    """Add a pool for each group, and a foraging arena for each entry of the diets."""
    table = model.table
    living = table.type != "detritus"
    consumption = table.biomass * table.qb
    deaths = _deaths(table)
    recycled = _recycled_share(table, deaths)
    # Only food eaten within the web passes along its links. The rest is a steady supply.
    local = model.diet.sum()
    imported = (1 - local).where(table.type == "consumer", 0.0)
    imported = imported.where(imported > _ROUNDING, 0.0)
    # So are its waste, and the remains of a stock that was falling and now holds still.
    waste = consumption * table.unassimilated * imported - table.accumulation.clip(upper=0)
    fate = model.fate.loc[table.index]
    fate = fate.where(fate.index.to_numpy()[:, None] != fate.columns.to_numpy(), 0.0)
    supply = table.detritus_import + waste @ fate
    own = table.biomass * table.pb * imported.where(table.type == "consumer", 1.0)
    for name, biomass in table.biomass.items():
        if living[name]:
            growth = growth_for(biomass, own[name], deaths[name])
        else:
            growth = Inflow(supply[name], deaths[name] / biomass if biomass else table.pb[name])
        web.add(Species(name, biomass, growth))

    # A diet may add up to more than 1, but production is what the balance says.
    efficiency = table["ge"] / local.clip(lower=1)
    for (prey, predator), flow in (model.diet * consumption).stack().items():
        if flow > 0:
            arena = arena_for(flow, table.biomass[prey], table.biomass[predator], vulnerability)
            web.add_predation(predator, prey, arena, Efficiency(efficiency[predator]))
    unassimilated = (table.unassimilated / local.clip(lower=1)).where(table.type == "consumer", 0.0)
    for (source, into), share in fate.stack().items():
        if share > 0:
            web.add_recycling(
                source,
                into,
                remains=share * recycled[source],
                unassimilated=share * unassimilated[source],
            )


def _deaths(table: pd.DataFrame) -> pd.Series:
    """What is neither eaten nor caught, accumulation included, so that each stock holds still."""
    production = table.biomass * table.pb
    deaths = production - table.predation - table.landings - table.discards
    for name in table.index[deaths < -_ROUNDING * production]:
        raise InvalidValueError(
            f'"{name}" balances only because its stock is falling, so it has no steady state. '
            "Raise its biomass or P/B until it balances with a BioAcc of 0."
        )
    return deaths.clip(lower=0)


def _recycled_share(table: pd.DataFrame, deaths: pd.Series) -> pd.Series:
    """What accumulated in the balance leaves the web, and does not become detritus."""
    return (1 - table.accumulation / deaths).where(deaths > 0, 1.0).clip(0, 1)


def add_fleets(web: FoodWeb, model: "Ecopath", fleets: list[Fleet], prices: pd.Series) -> None:
    """Add the fleets, which take the model's landings and discards at an effort of 1."""
    web.add(*fleets)
    for (group, fleet), catch in (model.landings + model.discards).stack().items():
        if catch > 0:
            discard = model.discards.loc[group, fleet] / catch or None
            catchability = catch / model.table.biomass[group]
            web.add_fishing(fleet, group, catchability, prices[group], discard=discard)
    for (fleet, into), share in model.fate.loc[model.landings.columns].stack().items():
        if share > 0:
            web.add_recycling(fleet, into, remains=share)
