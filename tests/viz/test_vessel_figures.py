import numpy as np
import pytest
from vessel_webs import fishery

import ecosim as es


def test_the_overview_shows_the_report(tmp_path):
    web = fishery(tac=110, quota="tradable", skill_spread=0.2, cost_spread=0.3)
    report = es.vessel_report(es.simulate(web, 12, seed=0))
    numbers, price, fates, income = es.plot(report, path=tmp_path / "vessels.png").axes
    np.testing.assert_array_equal(numbers.lines[0].get_ydata(), report.summary["active"])
    np.testing.assert_array_equal(price.lines[0].get_ydata(), report.quota_price["tac"])
    np.testing.assert_array_equal(income.lines[0].get_ydata(), report.summary["income_median"])
    stayed = report.vessels.query("fate == 'stayed'")[["skill", "cost_factor"]]
    np.testing.assert_array_equal(fates.collections[0].get_offsets(), stayed)
    assert sum(len(points.get_offsets()) for points in fates.collections) == 200


def test_without_trade_the_rent_takes_the_place_of_the_price(draw):
    run = es.simulate(fishery(), 5, seed=0)
    report = es.vessel_report(run)
    rent = draw(report).axes[1]
    np.testing.assert_allclose(rent.lines[0].get_ydata(), run.profit["fleet"])
    with pytest.raises(es.InvalidValueError, match="no quota was traded"):
        es.plot(report, "price")
