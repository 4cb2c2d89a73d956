"""The steady-state equations of a traced year, in variables that make them easy to solve.

Each species has a lead entry: its pool, or its youngest cohort. The variable is that entry's
logarithm, its other cohorts are relative to it, and its equations are per head. With a trickle of
immigrants, an absent species then solves them only if it could not invade.
"""

from functools import cached_property, lru_cache

import casadi as ca

from ecosim.optimise.formulations.controlled_year import CACHED, interior_point, possible, symbols

TRICKLE = 1e-13
IPOPT = {"tol": 1e-10, "max_iter": 150, "mu_init": 1e-4, "bound_push": 1e-3}


class SteadyYear:
    """The equations growth = discount × (state - anchor), and a solver for their best solution.

    Once the anchor is that solution, its optimality conditions are those of the discounted steady
    state. `leads` gives each entry's lead, or -1 for one that stands alone. The functions take
    variables, controls and a setting: inputs, constants, scale, anchor and discount. An entry
    whose scale is 0 stays 0.
    """

    def __init__(self, year: ca.Function, leads: tuple[int, ...]) -> None:
        variables, controls, inputs, constants = symbols(year)
        scale, anchor, free = (ca.SX.sym("x", len(leads)) for _ in range(3))
        discount = ca.SX.sym("discount")
        self._arguments = [
            variables,
            controls,
            ca.vertcat(inputs, constants, scale, anchor, discount),
        ]
        size = ca.vertcat(*(ca.exp(variables[lead]) if lead >= 0 else 1 for lead in leads))
        leading = ca.DM([lead == entry for entry, lead in enumerate(leads)])
        state = scale * size * (leading + (1 - leading) * variables)
        divisor = ca.if_else(scale > 0, scale, 1) * size

        results = year(possible(free), controls, inputs, constants)
        slopes = ca.jacobian(ca.vertcat(*results), free)
        after, self._watched, slopes = ca.substitute([*results, slopes], [free], [state])
        growth = after - state + TRICKLE * leading * scale - discount * (state - anchor)
        self._residual = (scale > 0) * growth / divisor - (scale == 0) * variables
        inertia = ca.mtimes(ca.diag(1 / divisor), ca.jacobian(state, variables))
        jacobian = ca.jacobian(self._residual, variables)

        self.equations = self._function(self._residual, jacobian.T, inertia.T)
        """The residuals, their Jacobian, and how the state per head moves with the variables."""
        self.report = self._function(state, self._watched, slopes.T)
        """The state, what is watched, and the slopes of next year's state and what is watched."""

    def _function(self, *results: ca.SX) -> ca.Function:
        return ca.Function("steady", self._arguments, [ca.densify(part) for part in results])

    @cached_property
    def solver(self) -> ca.Function:
        """Maximises the gain. Its rows are the residuals, and then the limited outputs."""
        variables, controls, setting = self._arguments
        problem = {
            "x": ca.vertcat(variables, controls),
            "p": setting,
            "f": -self._watched[0],
            "g": ca.vertcat(self._residual, self._watched[1:, 0]),
        }
        return interior_point(problem, IPOPT)


steady_year = lru_cache(CACHED)(SteadyYear)
