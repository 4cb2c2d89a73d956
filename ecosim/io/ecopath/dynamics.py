"""The web that starts from a balanced Ecopath model, with the dynamics of Rpath."""

import pandas as pd

from ecosim.io.steady import VULNERABILITY, arena_for, growth_for
from ecosim.laws import BalancedArena, Efficiency, Growth, Inflow, Migrating, Mortality
from ecosim.web import Fleet, FoodWeb, Species, Stanzas

FASTEST = 365.0
"""The yearly turnover beyond which a consumer keeps up with its food and predators all the same."""


def slowing(table: pd.DataFrame, diet: pd.DataFrame, linked: pd.Index) -> pd.Series:
    """The factor on each group's own gains and losses, which is below 1 for the very fastest.

    Microbes that turn over in an hour would force thousands of steps a year on the whole web. They
    are always near their equilibrium, and scaling their rate of change does not move that.
    """
    others = table[["landings", "discards", "immigration", "emigration", "accumulation"]]
    is_fed_within = (table.type == "consumer") & (table.imported == 0)
    meets_stanzas = diet[linked].any(axis=1) | table.index.isin(linked)
    can_slow = is_fed_within & ~others.any(axis=1) & ~meets_stanzas
    return (FASTEST / table.pb).where(can_slow, 1.0).clip(upper=1)


def add_groups(
    web: FoodWeb, table: pd.DataFrame, diet: pd.DataFrame, fate: pd.DataFrame, linked: pd.Index
) -> None:
    """Add a pool for each group, and the recycling. The `linked` ones are stanzas."""
    is_pool = table.type == "detritus"
    production = table.biomass * table.pb
    surplus = production * (1 - table.ee)
    fate = fate.loc[table.index]
    fate = fate.where(fate.index.to_numpy()[:, None] != fate.columns.to_numpy(), 0.0)
    # Only food eaten within the web passes along its links, so the waste of the rest is a supply.
    outside = table.autotrophy + table.imported
    waste = table.biomass * table.qb * table.unassimilated * outside
    # Detritus holds still, as in Rpath: its gain leaves the web, and its loss is made good.
    accumulation = table.accumulation.where(is_pool, 0.0)
    supply = table.detritus_import + (waste - accumulation.clip(upper=0)) @ fate
    supply -= surplus.clip(upper=0)
    deaths, pace = surplus.clip(lower=0), slowing(table, diet, linked)
    # What a slowed group no longer loses still reaches the detritus: as more waste of the food that
    # is counted, and beyond all of that as a supply.
    food = diet * table.biomass * table.qb
    counted = pace @ food
    missing = (1 - pace) * deaths + table.unassimilated * ((1 - pace) @ food)
    extra = (missing / counted).fillna(0.0).clip(upper=1 - table.unassimilated)
    supply += (missing - extra * counted).clip(lower=0) @ fate
    wasted = table.unassimilated + extra
    recycled = (1 - accumulation / deaths).where(deaths > 0, 1.0).clip(0, 1)

    for name, group in table.iterrows():
        growth: Growth
        if is_pool[name]:
            growth = Inflow(
                supply[name], deaths[name] / group.biomass if group.biomass else group.pb
            )
        elif name in linked:
            growth = _stanza_losses(group, deaths[name])
        else:
            growth = _growth(group, production[name] * outside[name], pace[name] * deaths[name])
        web.add(Species(name, group.biomass, growth))
    for (source, into), share in fate.stack().items():
        if share > 0:
            remains, unassimilated = recycled[source], wasted[source]
            web.add_recycling(
                source, into, remains=share * remains, unassimilated=share * unassimilated
            )


def _growth(group: pd.Series, production: float, deaths: float) -> Growth:
    """A living group's growth, apart from its prey and predators."""
    closed = growth_for(group.biomass, production, deaths)
    if not (group.immigration or group.emigration):
        return closed
    r, crowding = (getattr(closed, field, 0.0) for field in ("r", "crowding"))
    mortality, emigration = deaths / group.biomass, group.emigration / group.biomass
    return Migrating(r, crowding, mortality, group.immigration, emigration)


def _stanza_losses(group: pd.Series, deaths: float) -> Growth:
    """As in Ecosim, a stanza's migration is part of its mortality."""
    net = group.emigration - group.immigration
    mortality = deaths / group.biomass
    return (
        Migrating(0, 0, mortality, emigration=net / group.biomass) if net else Mortality(mortality)
    )


def add_populations(web: FoodWeb, table: pd.DataFrame, stanzas: pd.DataFrame) -> None:
    """Make the stanzas of each group one population."""
    for name, life in stanzas.groupby("population", sort=False):
        groups, shared = table.loc[life.index], life.iloc[-1]
        web.add(
            Stanzas(
                f"{name} stanzas" if name in web.graph else name,
                list(life.index),
                list(life.first_month),
                biomass=list(groups.biomass),
                mortality=list(groups.pb),
                consumption=list(groups.biomass * groups.qb),
                imported=list(groups.imported.clip(upper=1)),
                **shared[["k", "exponent", "maturity", "recruit_power"]],
            )
        )


def add_diets(
    web: FoodWeb,
    table: pd.DataFrame,
    diet: pd.DataFrame,
    vulnerabilities: pd.DataFrame,
    linked: pd.Index,
) -> None:
    """Add a foraging arena for each entry of the diets."""
    flows, pace = (diet * table.biomass * table.qb).stack(), slowing(table, diet, linked)
    for (prey, predator), flow in flows[flows > 0].items():
        arena = arena_for(flow, table.biomass[prey], table.biomass[predator], VULNERABILITY)
        response = BalancedArena(arena.attack, arena.exchange, vulnerabilities.at[prey, predator])
        efficiency = pace[predator] * table["ge"][predator]
        conversion = None if predator in linked else Efficiency(efficiency)
        impact = pace[prey] if pace[prey] < 1 else None
        web.add_predation(predator, prey, response, conversion, impact=impact)


def add_fleets(
    web: FoodWeb,
    fleets: list[Fleet],
    landings: pd.DataFrame,
    discards: pd.DataFrame,
    prices: pd.DataFrame,
    fate: pd.DataFrame,
) -> None:
    """Add the fleets, which take these landings and discards at an effort of 1."""
    web.add(*fleets)
    species = web.species
    for (group, fleet), catch in (landings + discards).stack().items():
        if catch > 0:
            discard = discards.at[group, fleet] / catch or None
            catchability = catch / species[group].biomass
            web.add_fishing(fleet, group, catchability, prices.at[group, fleet], discard=discard)
    for (fleet, into), share in fate.loc[landings.columns].stack().items():
        if share > 0:
            web.add_recycling(fleet, into, remains=share)
