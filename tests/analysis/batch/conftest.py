import pytest

import ecosim as es


@pytest.fixture
def fishery():
    """Gordon-Schaefer at a fixed effort of 20, resting at its steady state of 600."""
    return (
        es.catalog.gordon_schaefer()
        .with_effort({"fleet": 20})
        .with_parameters({"fish.biomass": 600})
    )


@pytest.fixture
def noisy(fishery):
    return fishery.with_members(es.Noise("sea", "fish.growth", sigma=0.4, autocorrelation=0.3))
