"""The sole owner's plan under the game's own rules, by single shooting on the engine's adjoint.

`SoleOwner` plans before the shocks, so a lucky class could beat it. This owner knows them, and so
sets a bound. Each year's controls lie between simple bounds, which suits L-BFGS-B: for each fleet,
the share of its boats at sea, the boats bought and the share sold; and a weight for each ground.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy.optimize import Bounds, minimize

from ecosim.engine.rollout import Rollout
from ecosim.errors import ConvergenceError
from ecosim.game.play import Game
from ecosim.game.symbolic import SymbolicYear
from ecosim.laws.base import Array

LEAST = 1e-7
"""Shares stay this far above 0, where the derivative of effort ** 0.2 is infinite."""
FIRST_GUESSES = ((0.3, 1.0), (0.6, 0.05))
"""A fleet, as a share of what the yard can build in a year, and the weight of fallow grounds.

Fishing alike grounds in rotation can pay, and a search from an even spread would never find that.
"""
RESTARTS = 12
TOLERANCE = 1e-4
"""A search has converged once a restart adds less than this share to its value."""


class Plan(NamedTuple):
    """A present value, the boats sent by year and ground, and those then owned by fleet."""

    value: float
    send: Array
    next_year: Array


def best_plan(game: Game, years: int) -> Plan:
    """The most that can be made of a game's stocks and boats, from the year it has reached."""
    search = _Search(game, years)
    found = [search.maximum(search.first_guess(*guess)) for guess in FIRST_GUESSES]
    plan, converged = max(found, key=lambda pair: pair[0].value * (1 + pair[1] * TOLERANCE))
    if not converged:
        raise ConvergenceError("the search for the sole owner's plan did not converge.")
    return plan


class _Search:
    """The step's state is the web's and the boats owned; its inputs, the web's and the controls."""

    def __init__(self, game: Game, years: int) -> None:
        sea, boats, fleets = game.sea, game.boats, len(game.sea.fleets)
        year = SymbolicYear(sea.continued())
        owned, at_sea, bought, sold = (ca.SX.sym(name, fleets) for name in ("K", "u", "I", "s"))
        weights = ca.SX.sym("w", len(sea.grounds))
        of_fleet = ca.sparsify(ca.DM(np.eye(fleets)[sea.fleet_of]))
        send = weights * (of_fleet @ (at_sea * owned / (of_fleet.T @ weights)))
        after, outputs = year.step(send * boats.effort[sea.fleet_of])
        next_year = (1 - sold) * owned + bought * boats.yard
        value = outputs[year.layout.outputs["net_value"]] + ca.sum1(
            sold * owned * boats.resale
            - bought * boats.yard * boats.price
            - owned * (boats.upkeep + (1 - at_sea) * boats.idle)
        )
        controls = ca.vertcat(at_sea, bought, sold, weights)
        step = ca.Function(
            "owner",
            [ca.vertcat(year.x, owned), ca.vertcat(year.inputs, controls), year.theta],
            [ca.vertcat(after, next_year), ca.vertcat(value, send, next_year)],
        )
        self._whole, self._value = Rollout(step), Rollout(step, outputs=[0])
        self._owned, self._yard = game.owned.sum(axis=0).clip(LEAST), boats.yard
        self._start, self._theta = np.append(year.layout.start(), self._owned), year.layout.theta
        self._inputs, self._grounds = year.layout.inputs(years, sea.seed), len(sea.grounds)
        self._factors = (1 + game.discount) ** -np.arange(years, dtype=float)
        self._money = boats.price @ boats.yard / 10
        # A late year holds little of the value, so its controls take long steps.
        sizes = np.repeat([1, 0.2, 0.5, 1], [fleets, fleets, fleets, self._grounds])
        self._scale = np.outer(np.maximum(self._factors, 1e-6) ** -0.5, sizes)
        lower = np.repeat([LEAST, 0, 0, LEAST], [fleets, fleets, fleets, self._grounds])
        upper = np.repeat([1, 1, 1 - LEAST, 1], [fleets, fleets, fleets, self._grounds])
        self._bounds = Bounds((lower / self._scale).ravel(), (upper / self._scale).ravel())

    def first_guess(self, fleet: float, fallow: float) -> Array:
        """The controls that go at once to a fleet, and favour each of its grounds in turn."""
        controls, fleets, boats = np.zeros(self._scale.shape), len(self._yard), fleet * self._yard
        turn = np.subtract.outer(np.arange(len(controls)), np.arange(self._grounds))
        controls[:, :fleets] = 1.0
        controls[:, 3 * fleets :] = np.where(turn % (self._grounds // fleets), fallow, 1.0) / 2
        controls[0, :fleets] = np.minimum(boats / self._owned, 1)
        controls[0, fleets : 2 * fleets] = (boats - self._owned).clip(0) / self._yard
        controls[0, 2 * fleets : 3 * fleets] = (1 - boats / self._owned).clip(0)
        return controls

    def _with_inputs(self, scaled: Array) -> Array:
        return np.hstack([self._inputs, scaled.reshape(self._scale.shape) * self._scale])

    def _loss(self, scaled: Array) -> tuple[float, Array]:
        inputs = self._with_inputs(scaled)
        controls = range(self._inputs.shape[1], inputs.shape[1])
        found = self._value.adjoint(
            self._start, inputs, self._theta, -self._factors / self._money, by_inputs=controls
        )
        return float(found.value), np.nan_to_num(found.inputs * self._scale).ravel()

    def maximum(self, controls: Array) -> tuple[Plan, bool]:
        """The local maximum from some controls, and whether the search converged."""
        scaled, loss, gained = (controls / self._scale).ravel(), np.inf, np.inf
        options = {"maxiter": 150, "ftol": 1e-9, "gtol": 1e-7}
        for _ in range(RESTARTS):
            found = minimize(
                self._loss,
                scaled,
                jac=True,
                method="L-BFGS-B",
                bounds=self._bounds,
                options=options,
            )
            scaled, loss, gained = found.x, found.fun, loss - found.fun
            if converged := gained <= TOLERANCE * max(abs(loss), 1):
                break
        years = self._whole.run(self._start, self._with_inputs(scaled), self._theta).outputs
        values, send, next_year = np.split(years, [1, 1 + self._grounds], axis=1)
        return Plan(float(self._factors @ values[:, 0]), send, next_year), bool(converged)
