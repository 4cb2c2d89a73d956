"""The webs and runs on record, built from the release's public names alone."""

from functools import partial

from release import own_code as own

import ecosim as es

YEARS = 10
SEED = 7
YEARLY_TIMINGS = ("simultaneous", "sequential", "baranov")
TIMINGS = (*YEARLY_TIMINGS, "continuous")


def pools(timing="simultaneous", *members, substeps=None):
    """A predator and its prey, fished by an open-access fleet and one of fixed effort."""
    web = es.FoodWeb("pools", timing=timing, substeps=substeps)
    web.add(
        es.Species("sprat", 800, es.Logistic(0.8, 1000)),
        es.Species("cod", 120, es.Mortality(0.15), nonmarket=es.PowerValue(0.5, 0.5)),
        es.Fleet("trawl", 10, 2, es.OpenAccess(0.02, 0.04), idle_cost=0.2),
        es.Fleet("nets", 6, 1, cost_exponent=1.2, damage=es.PowerDamage(0.1, 1.5)),
    )
    web.add_predation("cod", "sprat", es.HollingII(0.002, 0.3), es.Efficiency(0.3))
    web.add_fishing("trawl", "sprat", 0.012, 1, demand=es.LinearDemand(0.001))
    web.add_fishing("trawl", "cod", 0.004, 3, discard=0.25)
    web.add_fishing("nets", "cod", 0.01, 4)
    return web.with_members(*members)


def cod(recruitment=None, **options):
    columns = {
        "numbers": [100, 70, 45, 60],
        "weight": [0.4, 1, 1.8, 3],
        "maturity": [0, 0.3, 0.8, 1],
        "mortality": [0.4, 0.3, 0.2, 0.2],
    }
    given = {name: value for name, value in (columns | options).items() if value is not None}
    recruitment = recruitment or es.BevertonHolt(130, 60)
    return es.Species.from_ages("cod", first_age=1, recruitment=recruitment, **given)


def cohorts(timing="simultaneous", *members):
    """An age-structured predator that grows on a pool."""
    web = es.FoodWeb("cohorts", timing=timing)
    web.add(es.Species("sprat", 800, es.Logistic(0.8, 1000)), cod(increment=[0, 0.5, 0.7, 0.9]))
    web.add(es.Fleet("trawl", 10, 2, es.OpenAccess(0.01)), es.Fleet("nets", 6, 1))
    web.add_predation("cod", "sprat", es.HollingII(5e-4, 0.3), es.WeightGain(0.2))
    web.add_fishing(
        "trawl",
        "cod",
        0.02,
        [0.5, 1, 1.5, 2],
        selectivity=es.LogisticSelectivity(2, 1.5),
        discard={1: 0.8, 2: 0.2},
        demand=es.IsoelasticDemand(0.3, 50),
    )
    web.add_fishing("nets", "cod", 0.01, 2, selectivity=es.KnifeEdge(3))
    web.add_fishing("nets", "sprat", 0.01, 0.5)
    return web.with_members(*members)


def every_pool_law(timing):
    web = es.FoodWeb("laws", timing=timing, units=es.Units(mass="t", money="€"))
    growth = {
        "logistic": es.Logistic(0.8, 500),
        "skewed": es.PellaTomlinson(0.6, 450, 2),
        "gompertz": es.Gompertz(0.5, 400),
        "depensatory": es.CriticalDepensation(0.15, 400, 80),
        "plankton": es.Producer(1.5, 0.004, 0.5),
        "detritus": es.Inflow(60, 0.3),
    }
    web.add(*(es.Species(name, 300, law) for name, law in growth.items()))
    web.add(
        es.Species("hake", 40, es.Mortality(0.2)),
        es.Species("crab", 30, es.Mortality(0.1)),
        es.Species("seal", 10, es.Logistic(0.1, 50)),
        es.Fleet("dredge", 8, 1, es.OpenAccess(0.01)),
    )
    gain = es.Efficiency(0.2)
    web.add_predation("hake", "logistic", es.HollingI(0.001), gain)
    web.add_predation("hake", "skewed", es.HollingII(0.002, 0.4), gain, impact=0.5)
    web.add_predation("hake", "gompertz", es.HollingIII(1e-5, 0.5), gain)
    web.add_predation("hake", "hake", es.HollingI(5e-4))
    web.add_predation("crab", "depensatory", es.BeddingtonDeAngelis(0.002, 0.3, 0.02), gain)
    web.add_predation("crab", "detritus", es.RatioDependent(0.1, 0.8), gain)
    web.add_predation("logistic", "plankton", es.ForagingArena(5e-4, 0.3), gain)
    web.add_predation("seal", "skewed", es.Berryman(0.6, 1.5))
    web.add_competition("gompertz", "skewed", 2e-4)
    web.add_fishing("dredge", "crab", 0.02, 6, harvest=es.CobbDouglas(0.8, 0.9), discard=0.3)
    web.add_fishing("dredge", "logistic", 0.01, 1, harvest=es.Schaefer())
    web.add_habitat_damage("dredge", "gompertz", es.PowerDamage(0.01, 1.2))
    web.add_recycling("hake", "detritus", remains=0.8, unassimilated=0.2)
    web.add_recycling("dredge", "detritus")
    return web


def every_cohort_law(timing):
    web = es.FoodWeb("ages", timing=timing)
    ages = es.Species.from_ages
    web.add(
        cod(lag=2),
        ages(
            "herring",
            first_age=0,
            numbers=[900, 500, 200],
            weight=[0.05, 0.2, 0.3],
            fecundity=[0, 1.5, 2],
            survival=[0.6, 0.7, 0.7],
            recruitment=es.Ricker(2, 0.001),
            plus_group=False,
        ),
        ages(
            "plaice",
            first_age=2,
            numbers=[50, 40],
            weight=[0.4, 0.8],
            maturity=[0, 1],
            survival=0.7,
            recruitment=es.HockeyStick(50, 70),
            lag=0,
        ),
        es.Species(
            "eel",
            cohorts=[
                es.Cohort(1, numbers=5, weight=0.5, maturity=0, mortality=0.2),
                es.Cohort(2, numbers=20, weight=1, maturity=1, mortality=0.2),
            ],
            recruitment=es.ConstantRecruitment(5),
            nonmarket=es.PowerValue(2),
        ),
        es.Species("seal", 5, es.Mortality(0.05)),
        es.Fleet("trawl", 8, 1, es.EffortPath([8, 12, 0, 5])),
    )
    by_pair = es.ByAge([[0, 0, 0], [1e-4, 0, 0], [3e-4, 2e-4, 0], [4e-4, 3e-4, 1e-4]])
    web.add_predation("cod", "herring", es.HollingI(by_pair), measure="numbers")
    attack = es.ByAge([0, 1e-4, 2e-4, 4e-4], of="predator")
    web.add_predation("cod", "plaice", es.HollingII(attack, es.ByAge([0.1, 0.2], of="prey")))
    web.add_predation("cod", "cod", es.HollingI(es.ByAge([2e-4, 0, 0, 0], of="prey")))
    response = es.NumericalResponse(0.3, 0.05, 0.5)
    web.add_predation("eel", "herring", es.HollingII(2e-4, 0.5), response, measure="numbers")
    web.add_predation("seal", "cod", es.HollingIII(1e-5, 0.5), es.Efficiency(0.1))
    web.add_fishing("trawl", "cod", 0.03, 2, harvest=es.CobbDouglas(0.9, 0.95, 0.1))
    web.add_fishing("trawl", "herring", 0.01, 0.4, selectivity={1: 0.5, 2: 1})
    return web


def own_laws(timing):
    web = es.FoodWeb("own", timing=timing)
    web.add(es.Species("sprat", 800, own.OwnGrowth(1.2, 1000), nonmarket=own.OwnValue(5)))
    web.add(es.Fleet("trawl", 10, 2, own.OwnBehaviour(0.1), damage=own.OwnDamage(0.5)))
    web.add_fishing("trawl", "sprat", 0.01, 1, harvest=own.OwnHarvest(40))
    if timing != "continuous":
        web.add(cod(own.OwnRecruitment(1.2, 200), increment=[0, 0.5, 0.7, 0.9]))
        web.add_predation("cod", "sprat", own.OwnResponse(0.002), own.OwnConversion(0.3))
        gear = {"selectivity": own.OwnSelectivity(3), "demand": own.OwnDemand(300)}
        web.add_fishing("trawl", "cod", 0.02, 2, **gear)
    return web


def overfished(timing):
    """More is claimed than there is."""
    return pools(timing).with_parameters({"nets.effort": 150, "trawl.effort": 90})


def own_stages(timing):
    web = pools(timing) if timing == "continuous" else cohorts(timing)
    web.schedule.insert("storm", own.storm, before="fishing")
    web.schedule.insert("buy_back", own.buy_back)
    if timing != "continuous":
        web.schedule.insert("stocking", own.stocking, after="recruitment")
    return web


def reordered(timing):
    web = cohorts(timing)
    web.schedule.reorder(["fishing", "predation", "ageing", "recruitment", "investment"])
    return web


def with_agents(timing, agents=(own.Poacher, own.Inspector)):
    web = pools(timing)
    for agent in agents:
        web.add_agent(agent)
    return web


def vessels(quota, timing="simultaneous", *members):
    fleet = es.Vessels(24, 1, 0.03, 0.05, skill_spread=0.25, cost_spread=0.2, quota=quota)
    return pools(timing, es.Fleet("trawl", 12, 5, fleet), *members)


POLICIES = {
    "taxes": [es.LandingsTax("levy", 0.3, species="cod"), es.EffortTax("aid", -0.4, fleets="nets")],
    "limited_entry": [es.LimitedEntry("licences", 12)],
    "effort_quota": [es.EffortQuota("days", 15)],
    "closure": [es.Closure("rest", [2, 3, 7], fleets="trawl")],
    "catch_quotas": [es.CatchQuota("tac", 9, species="cod"), es.CatchQuota("total", 90)],
    "control_rule": [
        es.HarvestControlRule("rule", 0.08, 400, 30, species="cod", error=0.2, delay=2)
    ],
    "own_policy": [own.OwnPolicy("mine", 0.1)],
}
DRIVERS = {
    "noise": [
        es.Noise("sea", ["sprat.growth", "cod.growth"], 0.3, autocorrelation=0.4, correlation=0.5),
        es.Noise("market", "cod->nets.price", 0.2),
        es.Noise("luck", ["sprat.biomass", "nets.effort"], 0.05),
    ],
    "series": [
        es.TimeSeries("fuel", "trawl.cost", [2, 3, 5, 4]),
        es.TimeSeries("climate", "sprat.growth.K", [1000, 950, 900, 800, 850]),
        es.TimeSeries("days", "nets.effort", [6, 9, 0, 4]),
    ],
    "shocks": [
        es.Shock("spill", "sprat.biomass", 2, 0.5),
        es.Shock("heat", "sprat.growth", 4, 0.3, duration=3),
        es.Shock("strike", ["trawl.effort", "nets.effort"], 5, 0.5),
        es.Shock("slump", "sprat->trawl.price", 1, 0.6, duration=2),
    ],
}
COHORT_DRIVERS = [
    es.Noise("year_class", "cod.recruitment", 0.5, autocorrelation=0.3),
    es.Shock("disease", "cod.mortality", 3, 2, duration=2),
    es.Shock("kill", "cod.numbers", 6, 0.7),
    es.TimeSeries("survey", "sprat.biomass", [800, 600, 700]),
]
TAC = es.CatchQuota("tac", 60, species="sprat")

WEBS = {}
for timing in TIMINGS:
    for build in (pools, every_pool_law, own_laws, overfished, own_stages, with_agents):
        WEBS[f"{build.__name__}-{timing}"] = partial(build, timing)
    for name, members in (POLICIES | DRIVERS).items():
        WEBS[f"{name}-{timing}"] = partial(pools, timing, *members)
for timing in YEARLY_TIMINGS:
    for build in (cohorts, every_cohort_law, reordered):
        WEBS[f"{build.__name__}-{timing}"] = partial(build, timing)
    WEBS[f"cohort_drivers-{timing}"] = partial(cohorts, timing, *COHORT_DRIVERS)
    rules = [*POLICIES["taxes"], es.CatchQuota("tac", 50, species="cod")]
    WEBS[f"cohort_policies-{timing}"] = partial(cohorts, timing, *rules)
for quota in ("shared", "individual", "tradable"):
    for timing in ("simultaneous", "baranov"):
        WEBS[f"vessels_{quota}-{timing}"] = partial(vessels, quota, timing, TAC)
WEBS |= {
    "vessels_unregulated": partial(vessels, "shared"),
    "vessels_noisy": partial(vessels, "tradable", "sequential", TAC, *DRIVERS["noise"][:2]),
    "random_agent": partial(with_agents, "simultaneous", [own.Angler]),
    "three_substeps": partial(pools, "continuous", substeps=3),
    "untraceable_law": partial(
        pools, "simultaneous", es.Species("sprat", 400, own.OwnBranchingGrowth(0.7))
    ),
    "survival_and_fecundity": lambda: cohorts(
        "baranov", cod(maturity=None, mortality=None, fecundity=[0, 0, 1, 3], survival=0.7)
    ).with_effort({"trawl": [5, 15, 10]}),
    "gordon_schaefer": es.catalog.gordon_schaefer,
    "baltic": es.catalog.baltic,
    "baltic-seal": partial(es.catalog.baltic, "seal", "low", damage=True),
    "cod_capelin": es.catalog.cod_capelin,
    "cod_capelin-2": partial(es.catalog.cod_capelin, 2, 2),
    "generations": es.catalog.generations,
    "generations-bycatch": partial(es.catalog.generations, bycatch=True),
    "pilchard_anchovy": es.catalog.pilchard_anchovy,
    "pilchard_anchovy-2": partial(es.catalog.pilchard_anchovy, 2),
    "young_and_old": es.catalog.young_and_old,
    "young_and_old-unselective": partial(es.catalog.young_and_old, False),
}


def run_tables(run):
    sums = {of: run.npv(0.05, of=of) for of in ("net_value", "profit", "yield")}
    return run.tables() | {"fishing_rate": run.fishing_rate, "npv": sums}


def simulated(web, replicate=0):
    return run_tables(es.simulate(web, YEARS, SEED, replicate=replicate))


def changed_in_mid_run(build):
    model = es.Ecosystem(build(), SEED)

    def steps(count):
        for _ in range(count):
            model.step()

    steps(2)
    model.species["sprat"].biomass = 500
    model.fleets["nets"].effort = 9
    for cohort in model.species["cod"].cohorts.values():
        cohort.numbers *= 0.8
    model.set_parameters({"sprat.growth.r": 1.0, "trawl.cost": 3})
    steps(2)
    model.web.add(es.Species("seal", 10, es.Mortality(0.1)), es.LandingsTax("levy", 0.2))
    model.web.add_predation("seal", "sprat", es.HollingI(0.002), es.Efficiency(0.1))
    model.web.add(es.Shock("spill", "sprat.biomass", 5, 0.6))
    own.Poacher(model)
    steps(3)
    model.web.remove("seal")
    model.web.remove("levy")
    model.web = model.web.with_effort({"trawl": 7})
    steps(2)
    return run_tables(model.run)


def ensemble_tables(web, drawn=None):
    from scipy import stats

    parameters = {drawn: stats.uniform(0.6, 0.3)} if drawn else None
    result = es.ensemble(web, 6, 5, SEED, discount=0.05, parameters=parameters, workers=1)
    return result.tables() | {"mean": result.mean("catch"), "replay": result.replay(3).biomass}


RUNS = {name: lambda build=build: simulated(build()) for name, build in WEBS.items()}
RUNS["third_replicate"] = lambda: simulated(WEBS["noise-baranov"](), replicate=3)
for name in ("noise-simultaneous", "pools-continuous", "cohort_drivers-baranov", "vessels_noisy"):
    RUNS[f"changed-{name}"] = partial(changed_in_mid_run, WEBS[name])
for name in ("noise-continuous", "cohort_drivers-baranov", "control_rule-sequential"):
    RUNS[f"ensemble-{name}"] = lambda name=name: ensemble_tables(WEBS[name](), "sprat.growth.r")
RUNS["ensemble-vessels"] = lambda: ensemble_tables(WEBS["vessels_noisy"]())
