"""The best steady states: maximum sustainable yield, and maximum economic yield."""

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from ecosim.errors import warn
from ecosim.limits import check_discount
from ecosim.optimise.formulations.choice import steady_states
from ecosim.optimise.formulations.steady_state import SteadyStates
from ecosim.optimise.options import Manager
from ecosim.optimise.problem import Problem
from ecosim.optimise.shadow_prices import with_prices
from ecosim.optimise.solution import Solution
from ecosim.optimise.solvers.candidates import Candidate, Progress, best_of
from ecosim.optimise.stepped_controls import best_over_steps
from ecosim.web import FoodWeb

SIMPLEX_BUDGET = 600
"""The steady states that Nelder-Mead may evaluate by default, in case every start stalls."""


@dataclass(frozen=True, kw_only=True, repr=False)
class MSY(Manager):
    """Maximum sustainable yield: the constant efforts whose steady state lands the most a year.

    These options are shared with `MEY` and `SoleOwner`. Each limit is one number for all, or a
    mapping by name.

    - `objective`: `"yield"`, `"profit"` or `"net_value"`.
    - `min_effort`, `max_effort`: bounds by fleet. Equal bounds fix a fleet.
    - `effort_ratio`: ties the fleets that it names, such as `{"passive": 2, "trawl": 1}`.
    - `min_fraction`, `max_fraction`: bounds, by species, on the share of each fished cohort that
      is taken in a year. Under Baranov and continuous timing that share is 1 - exp(-F).
    - `min_biomass`: a floor for each species that it names.
    - `controls`: other parameters to choose, as `{path: (low, high)}`. See `Solution.controls`.
    - `by_season`: choose the effort in each season. See `Solution.effort_by_season`.
    - `starts`, `seed`: how many local searches to make, and their random starts. 1 is quickest.
    - `progress`: called with (done, total) after each local search.

    >>> best = es.MSY().solve(es.catalog.gordon_schaefer())
    >>> round(best.value, 3), best.effort.round(3).to_dict()
    (125.0, {'fleet': 25.0})
    """

    objective: str = "yield"

    def solve(self, web: FoodWeb) -> Solution:
        """Find the best steady state, and replay the web from it."""
        return _best_steady_state(self, web, 0.0)


@dataclass(frozen=True, repr=False)
class MEY(Manager):
    """Maximum economic yield: the steady state of the highest net value a year.

    With a `discount`, it is the golden rule: the steady state in which fish in the sea earn just
    that rate, so that no small, lasting change of effort pays. Of several such states it is the one
    that earns the most a year. An owner may still do better to leave it: under yearly timing he
    often fishes in pulses, as `SoleOwner` shows. The other options are as in `MSY`.

    >>> es.MEY(discount=0.05).solve(es.catalog.gordon_schaefer()).biomass.round(3).to_dict()
    {'fish': 567.617}
    """

    discount: float = 0.0
    _: KW_ONLY

    def __post_init__(self) -> None:
        super().__post_init__()
        check_discount(self.discount)

    def solve(self, web: FoodWeb) -> Solution:
        """Find the best steady state, and replay the web from it."""
        return _best_steady_state(self, web, self.discount)


def _best_steady_state(options: Manager, web: FoodWeb, discount: float) -> Solution:
    with options._reporting() as progress:
        problem = Problem(web, options, steady=True)
        states = steady_states(problem)
        best = best_over_steps(problem, lambda: _search(states, discount, progress))
    solution = states.solution(best, options.objective, discount)
    if best.converged and not solution.stable:
        warn(
            f'the best steady state of web "{web.name}" is unstable at fixed effort: the stocks '
            "would cycle or drift away from it. SoleOwner finds efforts that follow the stocks."
        )
    costates = states.costates(best, discount) if best.converged else None
    return solution if costates is None else with_prices(solution, problem.layout, lambda: costates)


def _search(states: SteadyStates, discount: float, progress: Progress) -> Candidate:
    given, bounds = states.problem.options.starts, states.controls.bounds
    states.simplex_budget = np.inf if given else SIMPLEX_BUDGET
    starts = states.starts(given or states.default_starts, bounds, 1.0, progress)
    found = [states.optimise(start, 1.0, bounds, discount) for start in starts]
    distant = states.distant_starts(_choose(states, found))
    found += [states.optimise(start, 1.0, bounds, discount) for start in distant]
    if states.simplex_budget <= 0 and not discount and not (leader := best_of(found)).converged:
        states.simplex_budget = np.inf
        found.append(states.optimise(leader, 1.0, bounds))
    best = _choose(states, found)
    if best.converged and discount:
        best = states.refined(best, discount)
    elif best.converged:
        # Where there is nothing to catch, all efforts earn the same. Of equals, take the least.
        (idle,) = states.steady_states(
            states.controls.scaled_effort(best.controls, 0).clip(*bounds)[None]
        )
        best = best_of([replace(idle, status=best.status), best])
    return best


def _choose(states: SteadyStates, found: list[Candidate]) -> Candidate:
    # An unfinished search for the golden rule may earn more a year, yet is no answer.
    found = [point for point in found if point.converged and point.feasible] or found
    reachable = [p for p in found if p.feasible and not _is_saddle(states.growth_rates(p))]
    return best_of(reachable or found)


def _is_saddle(rates: np.ndarray) -> bool:
    """Whether a steady state is one that the stocks leave directly, rather than circle."""
    return bool(np.any((rates.real > 1e-6) & (rates.imag == 0)))
