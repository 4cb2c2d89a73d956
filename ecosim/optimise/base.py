"""What every optimiser plug-in is."""

from abc import ABC, abstractmethod

from ecosim.optimise.solution import Solution
from ecosim.web import FoodWeb


class Optimiser(ABC):
    """A way to choose efforts. Subclass it and write `solve`; sweeps and comparisons then take it.

    `solve` leaves the web unchanged, and returns `Solution.replay` of the efforts that it chose,
    so that what is reported is always what the scheduler does with them.

    >>> class HalfEffort(es.Optimiser):
    ...     def solve(self, web):
    ...         effort = {name: fleet.effort / 2 for name, fleet in web.fleets.items()}
    ...         return es.Solution.replay(web, effort, years=20, discount=0.05)
    >>> HalfEffort().solve(es.catalog.gordon_schaefer()).effort.to_dict()
    {'fleet': 2.5}
    """

    @abstractmethod
    def solve(self, web: FoodWeb) -> Solution:
        """Choose efforts for the web, and report their replay."""
