"""Random webs that combine every feature, and are tame enough to have a long run and an optimum.

A feature is a function that changes a web in place, or returns a new one, or returns False if it
does not apply. To put a new feature through all the agreement tests, write one more.

`ECOSIM_AGREEMENT_EXAMPLES=200 pytest tests/agreement` searches for much longer, and
`random_web(seed)` rebuilds a web that failed.
"""

import os
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import ecosim as es

TIMINGS = ("simultaneous", "sequential", "baranov", "continuous")
EXAMPLES = int(os.environ.get("ECOSIM_AGREEMENT_EXAMPLES", "6"))
FEATURES = []
PER_WEB = 5
"""The features that a web has on average."""


def feature(function):
    FEATURES.append(function)
    return function


def on_random_webs(test):
    return settings(max_examples=EXAMPLES)(given(seed=st.integers(0, 2**32))(test))


@contextmanager
def unless_refused(*reasons):
    """Skip a web that is refused for one of these stated reasons. Any other error is a failure."""
    try:
        yield
    except es.EcosimError as error:
        if not any(reason in str(error) for reason in reasons):
            raise
        reject()


def random_web(seed, without=()):
    """A stock "fish" and a fleet "boats", with some features. The web's name lists them."""
    rng = np.random.default_rng(seed)
    timing = TIMINGS[rng.integers(4)]
    web = es.FoodWeb(timing=timing, substeps=2, first_year=1990 if rng.random() < 0.3 else None)
    web.add(stock(rng, "fish", aged=timing != "continuous" and rng.random() < 0.45))
    web.add(es.Fleet("boats", rng.uniform(4, 12), rng.uniform(1.5, 3)))
    web.add_fishing("boats", "fish", 0.01, rng.uniform(0.9, 1.3))
    used = []
    for add in FEATURES:
        # A stream for each feature, so that a new one leaves the other draws as they were.
        own = np.random.default_rng([seed, *add.__name__.encode()])
        if own.random() < PER_WEB / len(FEATURES) and add.__name__ not in without:
            changed = add(web, own)
            if changed is not False:
                web, used = changed or web, [*used, add.__name__]
    web.name = " ".join([timing, *used])
    return web


def stock(rng, name, aged):
    u = rng.uniform
    if not aged:
        r, K = u(0.4, 0.7), u(800, 1200)
        laws = [es.Logistic(r, K), es.Gompertz(r / 2, K), es.PellaTomlinson(r, K, u(0.7, 1.5))]
        return es.Species(name, u(500, 900), rng.choice(laws))
    return es.Species.from_ages(
        name,
        first_age=1,
        numbers=u(0.8, 1.2, 3) * [300, 200, 200],
        weight=[0.5, 1, 1.8],
        maturity=[0, 0.6, 1],
        mortality=u(0.3, 0.4),
        lag=int(rng.integers(4)),
        recruitment=rng.choice([es.BevertonHolt(380, 200), es.Ricker(1.2, 0.001)]),
    )


def year(web, offset):
    return (web.first_year or 0) + int(offset)


def productivity(web):
    """The path of a parameter that scales the stock's renewal."""
    return "fish.recruitment.alpha" if web.species["fish"].ages else "fish.growth.r"


def size(web):
    return "fish.numbers" if web.species["fish"].ages else "fish.biomass"


def change_link(web, **changes):
    link = web.graph.edges["fish", "boats"]["fishing"]
    del web.graph.edges["fish", "boats"]["fishing"]  # remove_link refuses if a driver acts on it
    web.add_link("fish", "boats", replace(link, **changes))


def change(web, name, **changes):
    return web.with_members(replace(web.node(name), **changes))


# Ecology


@feature
def predator(web, rng):
    web.add(es.Species("seal", 20, es.Logistic(0.2, 20)))
    response = rng.choice([es.HollingI(0.003), es.HollingII(0.005, 0.2), es.Berryman(1, 0.3)])
    web.add_predation("seal", "fish", response, es.Efficiency(0.02))


@feature
def prey_that_fattens(web, rng):
    web.add(es.Species("krill", 400, es.Logistic(0.8, 500)))
    gain = es.WeightGain(0.4) if web.species["fish"].ages else es.Efficiency(0.5)
    web.add_predation("fish", "krill", es.HollingI(2e-4), gain)


@feature
def stanzas(web, rng):
    if web.timing != "continuous":
        return False
    web.add(es.Species("mysids", 500, es.Migrating(2, 0.002, 0.5, immigration=10, emigration=0.1)))
    for name, biomass, deaths in (("fry", 20, 1), ("spawners", 100, 0.35)):
        web.add(es.Species(name, biomass, es.Mortality(deaths)))
        arena = es.BalancedArena(0.8 / biomass, 0.4, rng.uniform(1.5, 3))
        web.add_predation(name, "mysids", arena)
    web.add_fishing("boats", "spawners", 0.004, 1)
    balance = {"biomass": [20, 100], "mortality": [1, 0.4], "consumption": [100, 100]}
    web.add(es.Stanzas("ling", ["fry", "spawners"], [0, 24], **balance, k=0.3, splits=[60]))
    return web


@feature
def second_fishery(web, rng):
    web.add(stock(rng, "hake", aged=False), es.Fleet("nets", rng.uniform(4, 10), 2.5))
    web.add_fishing("nets", "hake", 0.01, 1)
    web.add_fishing("boats", "hake", 0.002, 0.8)
    web.add_competition("fish", "hake", 4e-5)


@feature
def recycling(web, rng):
    web.add(es.Species("detritus", 50, es.Inflow(20, 0.5)))
    web.add_recycling("fish", "detritus", remains=0.3)
    web.add_recycling("boats", "detritus")


@feature
def habitat_damage(web, rng):
    web.add_habitat_damage("boats", "fish", es.PowerDamage(0.005))


# Fishing and money


@feature
def demand(web, rng):
    change_link(web, demand=rng.choice([es.LinearDemand(0.002), es.IsoelasticDemand(0.2, 80)]))


@feature
def discards(web, rng):
    change_link(web, discard=[0.6, 0.1, 0] if web.species["fish"].ages else 0.15)


@feature
def selectivity(web, rng):
    return bool(web.species["fish"].ages) and change_link(
        web, selectivity=es.LogisticSelectivity(1.6)
    )


@feature
def mesh_and_catch_weights(web, rng):
    if not (cohorts := web.species["fish"].cohorts):
        return False
    gear = es.MeshSelectivity(mesh=rng.uniform(7, 10), factor=4, length=[25, 40, 55])
    return change_link(web, selectivity=gear, catch_weight=[1.1 * c.weight for c in cohorts])


@feature
def cobb_douglas(web, rng):
    change_link(web, harvest=es.CobbDouglas(0.8, 0.9), catchability=0.03)


@feature
def services(web, rng):
    web = change(web, "boats", damage=es.PowerDamage(0.1, 1.5), cost_exponent=1.1, idle_cost=0.3)
    return change(web, "fish", nonmarket=es.PowerValue(0.5, 0.5))


@feature
def open_access(web, rng):
    return change(web, "boats", behaviour=es.OpenAccess(0.01, rng.choice([0.01, 0.015])))


@feature
def effort_path(web, rng):
    return web.with_effort({"boats": rng.uniform(3, 14, 5)})


@feature
def capital(web, rng):
    terms = es.Capital(rng.uniform(2, 5), rng.uniform(0.1, 0.2), resale=rng.choice([0, 1]))
    return change(web, "boats", capital=terms)


@feature
def utility(web, rng):
    return change(web, "boats", utility=es.ExponentialUtility(0.01))


@feature
def surviving_discards(web, rng):
    change_link(web, discard=0.2, discard_survival=rng.uniform(0.2, 0.8))


# Policies


@feature
def catch_quota(web, rng):
    web.add(es.CatchQuota("tac", rng.uniform(30, 70), species="fish"))


@feature
def control_rule(web, rng):
    delay, error = int(rng.integers(3)), rng.choice([0, 0.1])
    web.add(es.HarvestControlRule("rule", 0.1, 400, 100, error=error, delay=delay, species="fish"))


@feature
def feedback_rule(web, rng):
    tables = [[100, 400, 2000]], [[0, 30, 150]], [[0.01]], [40]
    instrument = str(rng.choice(["effort", "quota"]))
    web.add(
        es.FeedbackRule("aim", ["fish.biomass"], *tables, fleets="boats", instrument=instrument)
    )


@feature
def flexible_quota(web, rng):
    options = {"max_change": 0.15, "banking": 0.1, "borrowing": 0.05, "on": "landings"}
    kind = es.TargetF if rng.random() < 0.3 else es.HarvestControlRule
    web.add(kind("plan", rng.uniform(0.06, 0.12), species="fish", **options))
    if rng.random() < 0.5:
        web.add(es.LandingObligation("ban"))


@feature
def buy_back(web, rng):
    web.add(es.BuyBack("scrap", [year(web, 1)], 0.2, 3))


@feature
def effort_limit(web, rng):
    web.add(rng.choice([es.EffortQuota, es.LimitedEntry])("limit", rng.uniform(6, 15)))


@feature
def tax(web, rng):
    web.add(rng.choice([es.LandingsTax("levy", 0.2), es.EffortTax("levy", 1)]))


@feature
def closure(web, rng):
    web.add(es.Closure("rest", [year(web, 2)]))


# Drivers


@feature
def series(web, rng):
    path = productivity(web)
    values = web.parameters()[path] * rng.uniform(0.85, 1.15, 6)
    web.add(es.TimeSeries("climate", path, values, first_year=year(web, rng.integers(3))))


@feature
def overlapping_series(web, rng):
    if not web.species["fish"].ages:
        return False
    web.add(es.TimeSeries("old", "fish[3].mortality", [0.3, 0.5]))
    web.add(es.TimeSeries("all", "fish.mortality", [0.4, 0.3]))
    return None


@feature
def series_on_effort(web, rng):
    web.add(es.TimeSeries("history", "boats.effort", rng.uniform(3, 14, 4)))


@feature
def forced_stock(web, rng):
    if "seal" not in web.species:
        web.add(es.Species("seal", 20, es.Logistic(0.3, 30)))
        web.add_predation("seal", "fish", es.HollingI(0.003))
    web.add(es.TimeSeries("cull", "seal.biomass", [20, 12], hold=bool(rng.random() < 0.5)))


@feature
def shock(web, rng):
    path = rng.choice([size(web), productivity(web), "boats.effort", "fish->boats.price"])
    web.add(
        es.Shock("storm", path, year(web, rng.integers(4)), 0.8, duration=int(rng.integers(1, 3)))
    )


@feature
def noise(web, rng):
    path = rng.choice([size(web), productivity(web), "boats.effort"])
    web.add(es.Noise("weather", path, 0.1, autocorrelation=rng.choice([0, 0.5])))


@feature
def errors_of_management(web, rng):
    paths, distribution = ["fish.observation", "boats.implementation"], ["normal", "uniform"]
    web.add(es.Noise("errors", paths, 0.1, distribution=str(rng.choice(distribution))))


@feature
def collapse(web, rng):
    web.add(es.Collapse("end", 1e-3, species="fish", penalty=100))


@feature
def uncertainty(web, rng):
    paths = [size(web), productivity(web)]
    web.add(es.Uncertainty("doubt", paths, [0.1, 0.05], correlation=[[1, -0.6], [-0.6, 1]]))


@feature
def cleared_habitat(web, rng):
    web.add(es.Variable("reef", 100), es.Shock("dredging", "reef.value", year(web, 1), 0.9))
    web.add(es.Follow("nursery", productivity(web), "reef", es.PowerDependence(100, 0.5)))


@feature
def cost_follows_stock(web, rng):
    web.add(es.Follow("search", "boats.cost", "fish", es.PowerDependence(700, -0.3)))


# Seasons


def divide_the_year(web, rng):
    """Give the web seasons if it has none, and return factors by season whose mean is 1."""
    if web.seasons == 1:
        web.seasons = int(rng.integers(2, 4))
    factors = rng.uniform(0.5, 1.5, web.seasons)
    return factors / factors.mean()


@feature
def seasons(web, rng):
    factors, fish = divide_the_year(web, rng), web.species["fish"]
    if fish.lag:
        web = change(web, "fish", spawning_season=int(rng.integers(web.seasons)))
    paths = ["fish[2].mortality" if fish.ages else "fish.growth.K", "fish->boats.price"]
    numbers = web.parameters()[paths].items()
    return web.with_parameters({p: es.BySeason(v * rng.permutation(factors)) for p, v in numbers})


@feature
def fishing_season(web, rng):
    factors = divide_the_year(web, rng)
    if rng.random() < 0.5:
        return change(web, "boats", seasonality=es.BySeason(factors / factors.max()))
    return web.add(
        es.Closure("closed season", seasons=[int(rng.integers(web.seasons))], fleets="boats")
    )


# Users' own code


@es.register_law
@dataclass(frozen=True)
class CrowdedGear(es.Harvest):
    room: float

    def pressure(self, effort, biomass, share):
        return effort / (1 + effort / self.room)


@feature
def own_law(web, rng):
    change_link(web, harvest=CrowdedGear(80), catchability=0.012)


@es.register_law
@dataclass(frozen=True)
class PhaseIn(es.Policy):
    """A limit on effort that is lifted, and a fee that rises to its final level."""

    until: float
    fee: float

    def allowed_effort(self, effort, year):
        return effort * np.where(year < self.until, 0.5, 1)

    def tax(self, effort, landings, state):
        return self.fee * effort * np.where(state.year < self.until, 0.2, 1)


@feature
def own_policy(web, rng):
    web.add(PhaseIn("reform", year(web, 3), 0.5))


@es.register_law
@dataclass(frozen=True)
class MovingAverage(es.Policy):
    share: float

    def initial_memory(self, state):
        return {"mean": state.biomass_of("fish")}

    def updated_memory(self, state):
        return {"mean": (state.memory_of(self.name)["mean"] + state.biomass_of("fish")) / 2}

    def allowed_catch(self, biomass, state):
        return self.share * state.memory_of(self.name)["mean"]


@feature
def own_memory(web, rng):
    web.add(MovingAverage("smooth", rng.uniform(0.06, 0.12), species="fish"))


@es.register_law
@dataclass(frozen=True)
class LargerMesh(es.Policy):
    def allowed_selectivity(self, selectivity, age):
        return selectivity * np.where(age == 1, 0.3, 1)


@feature
def own_mesh(web, rng):
    return bool(web.species["fish"].ages) and web.add(LargerMesh("mesh"))


@es.register_law
@dataclass(frozen=True)
class FedFarm(es.Process):
    price: float

    def rates(self, state):
        return {"farm": 0.1 * state.catch_of("fish") - 0.5 * state.value_of("farm")}

    def net_value(self, state):
        return self.price * state.value_of("farm")


@feature
def own_process(web, rng):
    web.add(es.Variable("farm", rng.choice([0, 10])), FedFarm("feeding", 0.5))


@feature
def transfer(web, rng):
    web.add(
        es.Species("lagoon", 100, es.Logistic(0.3, 150)),
        es.Transfer("drift", "fish", "lagoon", 0.03),
    )
    web.add(es.Transfer("return", "lagoon", "fish", 0.1))


@feature
def own_stage(web, rng):
    until, after = year(web, 2), rng.choice(["recruitment", "fishing", "ageing"])

    def spill(state):
        left = np.where(state.year < until, 0.85, 0.98)
        return state.with_biomass("fish", left * state.biomass_of("fish"))

    web.schedule.insert("spill", spill, after=after)


@feature
def reordered(web, rng):
    rest = [name for name in web.schedule.names if name != "fishing"]
    web.schedule.reorder(["fishing", *rest])


# Space


@feature
def patches(web, rng):
    # Stanzas have too many classes to analyse twice, and a stage makes long runs too slow.
    if "fry" in web.species or web.schedule.functions:
        return False
    coast = es.grid([rng.uniform(0.7, 1.4, 2)])
    coast.nodes[0, 0]["area"], coast.nodes[0, 1]["area"] = rng.uniform(1, 2, 2)
    laws = [es.Diffusion(0.4), es.Taxis(0.3, 1), es.Connectivity([[0.7, 0.3], [0.2, 0.8]])]
    movement = {name: rng.choice(laws) for name in web.species}
    larvae = {"fish": rng.choice([es.Pooled(), *laws])} if web.species["fish"].ages else None
    grounds = es.Grounds(rng.choice([None, "fixed", "profit"]), port=(0, 0), travel_cost=0.1)
    web = web.over(coast, movement, larvae=larvae, grounds={"boats": grounds})
    if rng.random() < 0.4:
        displaced = rng.choice(["moved", "removed"]).item()
        web.add(es.Reserve("park", [(0, 1)], first_year=year(web, 2), displaced=displaced))
    return web.with_parameters({"fish@0,0.suitability": 1.1})
