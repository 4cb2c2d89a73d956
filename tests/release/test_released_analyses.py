"""Analyses give what release 0.1.0 gave: a snapshot, not an independent truth."""

import pytest
from release.analyses import ANALYSES
from release.snapshot import check

SOLVED = 1e-7
"""For the root of an equation."""
OPTIMISED = 1e-4
"""An optimum is flat, so its place is known to about the square root of a solver's tolerance."""


@pytest.mark.filterwarnings("ignore::ecosim.EcosimWarning")
@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_gives_the_released_numbers(name):
    solved = name.startswith(("equilibrium", "yield_curve", "elasticities"))
    check("analyses", name, ANALYSES[name](), SOLVED if solved else OPTIMISED, added_rows=True)
