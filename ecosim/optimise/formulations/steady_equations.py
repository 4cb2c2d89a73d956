"""The steady-state equations of a year, for the engine's solvers and as a nonlinear programme.

    next state - state = rate × (state - reference)

At a rate of 0 that is a steady state. At the discount rate, the right side charges interest on any
stock above the reference. So an optimum that equals its reference is a steady state which meets the
golden rule's first-order conditions.

In the programme each species has a *lead* entry: its pool, or its youngest cohort. The variable is
that entry's logarithm, the other cohorts are relative to it, and the equations are per head. With a
trace of immigration, a species can then be all but absent only if it could not invade.
"""

from functools import lru_cache

import casadi as ca

from ecosim.engine.backends.evaluator import Evaluator
from ecosim.engine.backends.symbols import argument_symbols
from ecosim.optimise.formulations.controlled_year import nonnegative
from ecosim.optimise.solvers.ipopt import CACHED, nlp_solver

IMMIGRATION = 1e-13
IPOPT = {"tol": 1e-10, "max_iter": 150, "mu_init": 1e-4, "bound_push": 1e-3}


@lru_cache(CACHED)
def change_function(year: ca.Function, active: tuple[int, ...]) -> ca.Function:
    """(state, controls, setting) -> (the equations' residual, what is watched).

    The state has only the `active` entries, and the others are 0. The setting is the year's inputs
    and constants, the reference, and the rate.
    """
    _, controls, inputs, constants = argument_symbols(year)
    state, reference, rate = (ca.SX.sym("x", size) for size in (len(active), len(active), 1))
    whole = ca.SX.zeros(year.size1_in(0))
    whole[list(active), 0] = state
    after, watched = year(whole, controls, inputs, constants)
    change = after[list(active), 0] - state - rate * (state - reference)
    setting = ca.vertcat(inputs, constants, reference, rate)
    return ca.Function("change", [state, controls, setting], [change, watched])


@lru_cache(CACHED)
def linearisation(change: ca.Function) -> Evaluator:
    """The Jacobian of both results of a `change_function`, by the state and then the controls."""
    arguments = argument_symbols(change)
    jacobian = ca.jacobian(ca.vertcat(*change(*arguments)), ca.vertcat(*arguments[:2]))
    return Evaluator(ca.Function("linearisation", arguments, [jacobian]))


@lru_cache(CACHED)
def steady_solver(
    change: ca.Function, leads: tuple[int, ...], signed: tuple[bool, ...], conserved: int
) -> ca.Function:
    """IPOPT on the gain. Its variables are the state's and then the controls.

    `leads` gives each entry's lead, or -1 if it is no species'. The rows are the equations and then
    the limited outputs. The parameters are the setting, the state's scale, and the coefficients and
    totals of the `conserved` sums, which the equations would otherwise leave open.
    """
    variables, controls, setting = argument_symbols(change)
    scale, totals = ca.SX.sym("scale", len(leads)), ca.SX.sym("totals", conserved)
    laws = ca.SX.sym("laws", len(leads), conserved)
    size = ca.vertcat(*(ca.exp(variables[lead]) if lead >= 0 else 1 for lead in leads))
    leading = ca.DM([lead == entry for entry, lead in enumerate(leads)])
    z = size * (leading + (1 - leading) * variables)
    clipped = nonnegative(scale * z, signed)
    residual, watched = change(clipped, controls, setting)
    restoring = ca.mtimes(laws, ca.mtimes(laws.T, z) - totals)
    residual = (residual + clipped - scale * z) / scale + IMMIGRATION * leading - restoring
    problem = {
        "x": ca.vertcat(variables, controls),
        "p": ca.vertcat(setting, scale, ca.vec(laws), totals),
        "f": -watched[0],
        "g": ca.vertcat(residual / size, watched[1:, 0]),
    }
    return nlp_solver(problem, IPOPT)
