import pytest
from matplotlib.text import Text

import ecosim as es
from ecosim.viz.canvas import canvas


@pytest.fixture
def draw():
    """Draw a result on a figure that pyplot never sees."""

    def drawn(result, kind=None, **options):
        with canvas() as figure:
            return es.plot(result, kind, figure=figure, **options)

    return drawn


@pytest.fixture
def texts():
    return lambda figure: {text.get_text() for text in figure.findobj(Text)}


@pytest.fixture
def unfished():
    web = es.catalog.baltic()
    for fleet in list(web.fleets):
        web.remove(fleet)
    return web


@pytest.fixture(scope="session")
def odd_web():
    """Gordon-Schaefer beside a second stock, under names that look like markup."""
    fish, other, fleet = r"$\cod{$", "_<b>sprat</b>", "<img src=x> & $x^$"
    web = es.FoodWeb("<script>alert(1)</script>", units=es.Units(mass="<i>t", money="$"))
    web.add(*(es.Species(name, 1000, es.Logistic(r=0.5, K=1000)) for name in (fish, other)))
    web.add(es.Fleet(fleet, effort=5, cost=2, behaviour=es.OpenAccess(0.02)))
    web.add_fishing(fleet, fish, catchability=0.01, price=1)
    return web
