"""Published models and teaching ones, each a plain composition of public laws.

>>> list(es.catalog.MODELS)[:2]
['gordon_schaefer', 'baltic']
>>> es.catalog.MODELS["baltic"](variant="seal").species["seal"].biomass
19000.0
"""

from collections.abc import Callable, Mapping
from types import MappingProxyType

from ecosim.catalog.baltic import baltic
from ecosim.catalog.clark_clarke_munro import clark_clarke_munro
from ecosim.catalog.coast import coast
from ecosim.catalog.cod_capelin import cod_capelin
from ecosim.catalog.copes import copes
from ecosim.catalog.generations import generations
from ecosim.catalog.gordon_schaefer import gordon_schaefer
from ecosim.catalog.pilchard_anchovy import pilchard_anchovy
from ecosim.catalog.young_and_old import young_and_old
from ecosim.web import FoodWeb

MODELS: Mapping[str, Callable[..., FoodWeb]] = MappingProxyType(
    {
        "gordon_schaefer": gordon_schaefer,
        "baltic": baltic,
        "pilchard_anchovy": pilchard_anchovy,
        "young_and_old": young_and_old,
        "generations": generations,
        "cod_capelin": cod_capelin,
        "copes": copes,
        "clark_clarke_munro": clark_clarke_munro,
        "coast": coast,
    }
)
"""Each model's function, by name."""

__all__ = [
    "MODELS",
    "baltic",
    "clark_clarke_munro",
    "coast",
    "cod_capelin",
    "copes",
    "generations",
    "gordon_schaefer",
    "pilchard_anchovy",
    "young_and_old",
]
