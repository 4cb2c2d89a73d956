import pytest

import ecosim as es


@pytest.mark.parametrize("on", ["effort", "landings"])
@pytest.mark.parametrize(
    ("damage", "discount", "stocks"),
    [
        (False, 0, [1_945_397, 433_956]),
        (True, 0, [2_266_873, 467_024]),
        (False, 0.035, [1_893_162, 429_951]),
    ],
)
def test_taxed_baltic_open_access_settles_on_the_owners_stocks(damage, discount, stocks, on):
    taxes = es.optimal_taxes(es.catalog.baltic(damage=damage), discount, on=on)
    assert taxes.verified
    assert taxes.run.biomass.iloc[0].tolist() == [1_500_000, 400_000]
    assert all(fleet.behaviour for fleet in taxes.run.web.fleets.values())
    assert taxes.run.biomass.iloc[-1].tolist() == pytest.approx(stocks, rel=1e-3)


def test_the_textbook_taxes_take_the_whole_rent():
    web = es.catalog.gordon_schaefer()
    by_effort, by_landings = (es.optimal_taxes(web, on=on) for on in ("effort", "landings"))
    assert by_effort.table.loc["fleet", "rate"] == pytest.approx(80 / 20)
    assert by_landings.table.loc["fleet", "rate"] == pytest.approx(80 / 120)
    assert by_landings.table.loc["fleet", "tax"] == pytest.approx(80)
    assert by_effort.run.profit.iloc[-1, 0] == pytest.approx(0, abs=1e-2)


def test_a_fleet_that_should_not_fish_is_taxed_out():
    taxes = es.optimal_taxes(es.catalog.young_and_old(), discount=0.05)
    assert taxes.verified
    assert taxes.run.effort.iloc[-1].tolist() == pytest.approx([0, 49.26], abs=0.1)


def test_policies_are_replaced_and_noise_is_kept_but_not_checked():
    web = es.catalog.gordon_schaefer().with_members(
        es.CatchQuota("fleet_tax", quota=10), es.Noise("sea", on="fish.growth", sigma=0.3)
    )
    taxes = es.optimal_taxes(web)
    assert taxes.verified
    assert tuple(taxes.taxed.policies.values()) == taxes.policies
    assert list(taxes.taxed.drivers) == ["sea"]


def test_an_equilibrium_that_is_never_reached_is_not_verified():
    web = es.catalog.gordon_schaefer().with_parameters(
        {"fleet.behaviour.entry": 0.4, "fleet.behaviour.exit": 0.4}
    )
    with pytest.warns(es.EcosimWarning, match='"fish" is still'):
        taxes = es.optimal_taxes(web, years=300)
    assert not taxes.verified
    assert "NOT reached" in repr(taxes)


def test_bad_requests_name_the_culprit():
    web = es.catalog.gordon_schaefer()
    with pytest.raises(es.UnknownNameError, match='Did you mean "landings"'):
        es.optimal_taxes(web, on="landing")
    with pytest.raises(es.InvalidValueError, match="no rent to tax"):
        es.optimal_taxes(web.with_parameters({"fish->fleet.price": 0}))
