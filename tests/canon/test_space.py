"""Textbook models of space, against their closed forms."""

import pytest

import ecosim as es


def sanchirico_wilen():
    web = es.FoodWeb("two patches", timing="continuous")
    web.add(es.Species("fish", 1000, es.Logistic(r=0.5, K=2000)))
    web.add(es.Fleet("fleet", effort=40, cost=2, behaviour=es.OpenAccess(entry=0.05)))
    web.add_fishing("fleet", "fish", catchability=0.005, price=1)
    web = web.over(["near", "far"], movement={"fish": es.Diffusion(0.2)})
    return web.with_parameters({"fleet@far.cost": 3})


def last(run, frame):
    return run.by_patch(frame).iloc[-1].tolist()


def test_open_access_leaves_each_patch_at_its_own_break_even_stock():
    run = es.simulate(sanchirico_wilen(), 600)
    assert last(run, "biomass") == pytest.approx([200, 300], rel=1e-6)
    assert last(run, "effort") == pytest.approx([50, 85 / 3], rel=1e-6)
    assert run.catch["fish"].iloc[-1] == pytest.approx(185, rel=1e-6)


def test_closing_the_cheaper_patch_raises_the_catch():
    web = sanchirico_wilen().with_members(es.Reserve("park", ["near"]))
    run = es.simulate(web, 600)
    assert last(run, "biomass") == pytest.approx([758.258, 300], abs=5e-4)
    assert run.catch["fish"].iloc[-1] == pytest.approx(196.652, abs=5e-4)
    assert es.equilibria(web)[0].biomass["fish"] == pytest.approx(1058.258, abs=5e-4)


def test_the_owner_chooses_effort_by_patch():
    best = es.MEY().solve(sanchirico_wilen())
    assert last(best.run, "biomass") == pytest.approx([586.389, 662.055], abs=1e-3)
    assert best.value == pytest.approx(142.781, abs=5e-4)


def test_an_empty_patch_refills():
    web = sanchirico_wilen().with_effort({"fleet": 0}).with_parameters({"fish@far.biomass": 0})
    far = es.simulate(web, 60).in_patch("far").biomass["fish"]
    assert far[0] == 0
    assert far[60] == pytest.approx(1000)


def hastings_botsford():
    web = es.FoodWeb("sedentary adults", timing="sequential")
    settlers = es.BevertonHolt(alpha=400, beta=200)
    ages = {"numbers": [300, 300], "weight": 1, "maturity": 1, "survival": 0.8}
    web.add(es.Species.from_ages("fish", first_age=1, recruitment=settlers, **ages))
    web.add(es.Fleet("fleet", effort=0.1))
    web.add_fishing("fleet", "fish", catchability=1, price=1)
    web.schedule.reorder(["fishing", "recruitment", "predation", "ageing", "investment"])
    return web


def test_a_reserve_yields_as_much_as_the_best_harvest_share():
    best = es.MSY().solve(hastings_botsford())
    assert best.value == pytest.approx(187.0178, abs=5e-5)
    assert best.effort["fleet"] == pytest.approx(0.301898, abs=5e-7)

    def catch(closed):
        coast = es.grid([[1, 1]])
        coast.nodes[0, 0]["area"], coast.nodes[0, 1]["area"] = closed, 1 - closed
        web = hastings_botsford().over(coast, larvae=es.Pooled()).with_effort({"fleet": 1})
        web.add(es.Reserve("park", [(0, 0)], displaced="removed"))
        return es.simulate(web, 250).catch["fish"].iloc[-1]

    assert catch(0.316228) == pytest.approx(187.0178, abs=5e-5)
    assert max(catch(0.31), catch(0.32)) < 187.017
