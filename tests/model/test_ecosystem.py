"""The Mesa model: stepping it, changing it, and joining in."""

import gc
import inspect
import pickle
import weakref

import mesa
import pandas as pd
import pytest
from pytest import approx
from random_webs import one_stock

import ecosim as es


class Poacher(mesa.Agent):
    def ageing(self):
        self.model.species["fish"].biomass -= 30


def steady():
    """A stock of 600 that yields 120 a year for ever."""
    return one_stock(biomass=600, effort=20)


def test_nodes_and_cohorts_are_mesa_agents():
    model = es.Ecosystem(es.catalog.young_and_old())
    assert isinstance(model, mesa.Model)
    assert {a.name for a in model.agents} == {
        "fish",
        "fish[0]",
        "fish[1]",
        "fish[2]",
        "young",
        "old",
    }
    old = model.species["fish"].cohorts[2]
    old.numbers = 10
    assert old.biomass == 30
    assert model.run.numbers.loc[0, ("fish", 2)] == 10


def test_changes_between_steps_take_effect():
    model = es.Ecosystem(steady())
    model.step()
    model.species["fish"].biomass = 500
    model.fleets["boats"].effort = 10
    model.set_parameters({"fish.growth.r": 1.0, "fish->boats.price": 3})
    model.step()
    assert model.run.biomass["fish"].tolist() == approx([600, 500, 500 + 250 - 50])
    assert model.run.profit["boats"].tolist() == approx([80, 130])
    assert (model.species["fish"].catch, model.fleets["boats"].profit) == approx((50, 130))
    model.set_parameters({"fish.biomass": 600})
    assert model.species["fish"].biomass == 600


def test_species_can_join_and_leave_between_steps():
    web = steady()
    model = es.Ecosystem(web)
    model.step()
    model.web.add(es.Species("seal", 10))
    model.web.add_predation("seal", "fish", es.HollingI(0.01))
    model.step()
    model.web.remove("seal")
    assert model.run.biomass["fish"].tolist() == approx([600, 600, 540])
    assert model.run.biomass["seal"].tolist() == [0, 10, 0]
    assert model.run.extinctions.empty
    assert list(model.species) == list(web.species) == ["fish"]


def test_an_agent_joins_a_stage_by_its_method():
    model = es.Ecosystem(steady())
    Poacher(model)
    model.step()
    assert model.species["fish"].biomass == approx(570)
    web = steady()
    web.add_agent(Poacher)
    pd.testing.assert_frame_equal(es.simulate(web, 1).table, model.run.table)


def test_an_agent_can_act_before_a_stage_in_a_new_one_and_after_the_year():
    class Inspector(mesa.Agent):
        def before_fishing(self):
            self.model.fleets["boats"].effort = 10

        def audit(self):
            seen.append(self.model.fleets["boats"].profit)

        def step(self):
            seen.append(self.model.year)

    seen, model = [], es.Ecosystem(steady())
    model.schedule.insert("audit")
    Inspector(model)
    model.step()
    assert seen == approx([40, 1])


def test_a_stock_emptied_in_mid_year_stays_empty():
    web = steady()
    web.schedule.insert("spill", lambda state: state.with_biomass("fish", 0), after="recruitment")
    assert es.simulate(web, 2).biomass["fish"].tolist() == [600, 0, 0]


def test_stages_can_be_reordered():
    web = one_stock(biomass=500, effort=20, timing="sequential")
    web.schedule.reorder(["fishing", "recruitment", "predation", "ageing", "investment"])
    assert es.simulate(web, 1).biomass.loc[1, "fish"] == approx(400 + 120)


def test_the_data_collector_works():
    model = es.Ecosystem(one_stock())
    model.step()
    assert model.datacollector.get_model_vars_dataframe()["biomass.fish"].tolist() == [1000, 950]
    collector = mesa.DataCollector(agent_reporters={"B": lambda a: getattr(a, "biomass", 0)})
    for _ in range(2):
        collector.collect(model)
        model.step()
    assert collector.get_agent_vars_dataframe()["B"].tolist() == approx([950, 0, 926.25, 0])


def test_batch_run_works():
    webs = [one_stock(biomass=600, effort=20), one_stock(biomass=800, effort=10)]
    seeds = {"rng": [1]} if "rng" in inspect.signature(mesa.batch_run).parameters else {}
    rows = mesa.batch_run(es.Ecosystem, {"web": webs}, max_steps=3, display_progress=False, **seeds)
    assert [row["biomass.fish"] for row in rows] == approx([600, 800])


def test_history_does_not_change_later():
    web = steady()
    model = es.Ecosystem(web)
    model.step()
    early, whole = model.run, es.simulate(web, 1)
    model.species["fish"].biomass = 1
    model.set_parameters({"fish->boats.catchability": 0.5})
    model.step()
    web.add(es.Species("late", 1))
    for run in (early, whole, pickle.loads(pickle.dumps(whole))):
        assert run.biomass.to_numpy().ravel() == approx([600, 600])
        assert run.flows.iloc[:, 0].tolist() == approx([120])


def test_a_random_run_keeps_the_seed_that_repeats_it():
    web = steady().with_members(es.Noise("luck", "fish.growth", 0.3))
    run = es.simulate(web, 300)
    assert run.biomass.equals(es.simulate(web, 300, seed=run.seed).biomass)
    assert run.biomass.iloc[:11].equals(es.simulate(web, 10, seed=run.seed).biomass)
    assert not run.biomass.equals(es.simulate(web, 300).biomass)


def test_the_tidy_table_holds_every_frame():
    table = es.simulate(es.catalog.young_and_old(), 2).table
    assert list(table) == ["year", "variable", "name", "age", "value"]
    assert table.query("variable == 'weight' and year == 2")[["age", "value"]].values.tolist() == [
        [0, 0],
        [1, 2],
        [2, 3],
    ]


def test_names_stay_text_in_a_notebook():
    web = es.FoodWeb("<b>")
    web.add(es.Species("<script>", 1))
    for shown in (web._repr_html_(), es.simulate(web, 1)._repr_html_()):
        assert "&lt;script&gt;" in shown
        assert "<script>" not in shown and "<b>" not in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((steady(), 10**9), "limit is 100,000"),
        ((steady(), -1), "years must be a whole number"),
        ((steady(), 2.5), "years must be a whole number"),
        ((steady(), 5, "lucky"), "seed must be a whole number"),
        (("baltic", 5), "a FoodWeb is needed"),
        ((es.FoodWeb("void"), 5), '"void" has no species'),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    with pytest.raises(es.EcosimError, match=message):
        es.simulate(*arguments)


def test_an_impossible_setting_is_refused_and_changes_nothing():
    model = es.Ecosystem(steady())
    with pytest.raises(es.InvalidValueError, match='biomass of "fish"'):
        model.species["fish"].biomass = float("nan")
    assert model.species["fish"].biomass == 600


def test_efforts_shocks_and_agents_added_between_steps_act_at_once():
    model = es.Ecosystem(one_stock(behaviour=es.OpenAccess(0.02)))
    model.step()
    model.web = model.web.with_effort({"boats": 5})
    assert model.fleets["boats"].effort == 5
    model.web = model.web.with_effort({"boats": [7, 0, 9]})
    model.web.add(es.Shock("spill", "fish.biomass", year=1, factor=0.2))
    model.web.add_agent(Poacher)
    model.step()
    assert model.run.effort["boats"].tolist() == [5, 0, 9]
    assert model.run.biomass["fish"].tolist() == approx([1000, 190, 190 + 95 * 0.81 - 30])


@pytest.mark.parametrize("timing", ["simultaneous", "continuous"])
def test_a_pickled_model_carries_on(timing):
    web = one_stock(timing=timing)
    model = es.Ecosystem(web)
    model.step()
    model = pickle.loads(pickle.dumps(model))
    model.step()
    assert model.run.biomass.equals(es.simulate(web, 2).biomass)


def test_a_removed_agent_does_not_act():
    class Poacher(mesa.Agent):
        def before_fishing(self):
            self.model.species["fish"].biomass -= 100

    class Warden(mesa.Agent):
        def before_fishing(self):
            self.model.agents_by_type[Poacher].do("remove")

    model = es.Ecosystem(es.catalog.gordon_schaefer().with_effort({"fleet": 0}))
    Warden(model), Poacher(model)
    model.step()
    assert model.species["fish"].biomass == 1000


@pytest.mark.parametrize("reset", ["reset_rng", "reset_randomizer"])
def test_mesas_resets_reach_the_noise_and_rewind(reset):
    web = es.catalog.gordon_schaefer().with_members(es.Noise("weather", "fish.growth.K", 0.2))
    model = es.Ecosystem(web, seed=7)
    draw = (lambda: model.rng.random()) if reset == "reset_rng" else model.random.random
    first = draw()
    getattr(model, reset)()
    assert draw() == first
    getattr(model, reset)(1)
    model.step()
    assert model.run.biomass.equals(es.simulate(web, 1, seed=1).biomass)


def test_a_finished_model_is_freed():
    model = weakref.ref(es.Ecosystem(es.catalog.gordon_schaefer()))
    gc.collect()
    assert model() is None
