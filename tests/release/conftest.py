import pytest
from release.corrections import SHOWS_SURPLUS

from ecosim.engine.components import Fleets

# Searching it for doctests would import it under a second name, and register its laws twice.
collect_ignore = ["own_code.py"]


@pytest.fixture(autouse=True)
def net_value_as_released(request, monkeypatch):
    if SHOWS_SURPLUS not in request.node.name:
        monkeypatch.setattr(Fleets, "value_terms", ("rent",))
