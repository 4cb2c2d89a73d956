import numpy as np
import pandas as pd
import pytest

import ecosim as es

NAME = "$survey_1$"


def fitted(**options):
    web = es.catalog.gordon_schaefer()
    run = es.simulate(web, 14)
    data = pd.DataFrame({NAME: run.biomass["fish"] / 100, "boats": run.effort["fleet"]})
    data *= np.random.default_rng(0).lognormal(0, 0.1, data.shape)
    columns = {NAME: "fish.index", "boats": "fleet.effort"}
    data = data.drop(5).rename(index=lambda year: 2000 + year)
    return es.fit(web, data, ["fish.growth.r"], columns=columns, starts=1, **options)


def test_a_row_for_each_series_shows_the_data_the_fit_and_the_residuals(tmp_path):
    fit = fitted()
    axes = es.plot(fit, path=tmp_path / "fit.png").axes
    assert [ax.get_title(loc="left") for ax in axes[::2]] == [NAME, "boats"]
    line, dots = axes[2].lines
    assert list(line.get_xdata()) == list(range(2000, 2015))
    np.testing.assert_array_equal(line.get_ydata(), fit.predicted["boats"])
    np.testing.assert_array_equal(dots.get_ydata(), fit.observed["boats"])
    assert [bar.get_height() for bar in axes[3].patches] == list(fit.residuals["boats"].dropna())


def test_the_band_reaches_two_sigmas(draw):
    fit = fitted(errors="normal")
    (ax,) = draw(fit, "series", of="boats").axes
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(fit.predicted["boats"].max() + 1.96 * fit.sigma["boats"])


def test_a_failed_fit_is_labelled_so(draw, monkeypatch):
    monkeypatch.setattr("ecosim.analysis.fitting.search.MAX_EVALUATIONS", 1)
    monkeypatch.setattr("ecosim.analysis.fitting.search.MAX_VALLEY_STEPS", 0)
    with pytest.warns(es.EcosimWarning):
        fit = fitted()
    ax = draw(fit).axes[0]
    assert "not converged" in ax.get_title(loc="left")
    assert not ax.collections
