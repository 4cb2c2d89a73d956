"""A threshold below which the fishery is over."""

from dataclasses import KW_ONLY, dataclass

from ecosim.laws.base import parameter
from ecosim.web.policies import Names, as_names
from ecosim.web.processes import Process


@dataclass(frozen=True)
class Collapse(Process):
    """The fishery ends for good once a year opens with any of the `species` at or `below` a mass.

    Society pays `penalty` in that year. From then on the fleets stay in port, and nothing more
    counts in net value. By default it watches every species. `run.survival` is 1 until then, and 0
    afterwards. Steady states are those of the web without it.

    With `width`, the threshold is blurred: the fishery survives each year with the probability
    1 / (1 + (below / B) ^ (1 / width)) for each stock B. The run then goes on, and its net value is
    weighted by the probability of having survived, which gives optimisers a gradient.

    >>> web = es.catalog.gordon_schaefer().with_effort({"fleet": 60})
    >>> web.add(es.Collapse("closure", below=300, penalty=1000))
    >>> es.simulate(web, 4).net_value.round().tolist()
    [480.0, 120.0, -1000.0, 0.0]
    """

    below: float = parameter("{mass}")
    _: KW_ONLY
    species: Names = None
    penalty: float = parameter("{money}", default=0.0)
    width: float = parameter(default=0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "species", as_names(self.species, f"{self._culprit()}: species"))
