"""Pseudo-arclength continuation: stepping along a curve of steady states, round its folds."""

from typing import NamedTuple

import numpy as np

from ecosim.analysis.steady.stability import eigenvalues, growth
from ecosim.analysis.steady.system import System
from ecosim.engine.steady import linear_solve, newton
from ecosim.engine.steady.system import NEUTRAL
from ecosim.laws.base import Array

EDGE = 1e-9
"""The size at which a group leaves or joins the curve."""
CORRECTIONS = 10


class Point(NamedTuple):
    """A point `u` of the curve: the state, then the share of the way along the axis."""

    u: Array
    tangent: Array


class Signature(NamedTuple):
    """What changes at a bifurcation: direction along the axis, stability, or who can invade."""

    heading: int
    unstable: bool
    invaders: frozenset[int]


class Continuation:
    """The steady states of a system as its one axis runs from `start` to `stop`."""

    def __init__(self, system: System, start: float, stop: float, z: Array) -> None:
        self.system, self.start, self.span = system, start, stop - start
        self.along = np.eye(len(z) + 1)[-1]
        self._units = np.append(np.where((z > 0) & system.grouped, 0.2, 1.0), 1.0)
        self.rescale(z)

    def rescale(self, z: Array) -> None:
        """Measure arclength against the largest size that each group or level has had."""
        system = self.system
        self._units[:-1] = np.maximum(self._units[:-1], system.spread(system.sizes(z), np.abs(z)))
        counts = system.spread(system.members.sum(axis=1), len(z))
        self.metric = 1 / (self._units**2 * np.append(counts, 1.0))

    def split(self, u: Array) -> tuple[Array, Array]:
        """The states and axis values of one or more points."""
        u = np.atleast_2d(u)
        return u[:, :-1], self.start + self.span * u[:, -1:]

    def sizes(self, u: Array) -> Array:
        """Each group's size at a point, or its change along a tangent."""
        return self.system.sizes(u[:-1])

    def length(self, vector: Array) -> float:
        """A vector's length."""
        return float(np.sqrt(vector**2 @ self.metric))

    def correct(self, guess: Array, normal: Array) -> Point | None:
        """The corrector: the curve's point in the plane through `guess` with this `normal`."""
        present, units = self.sizes(guess) > 0, self._units
        absent, matrix = np.flatnonzero(self.system.absent(guess[:-1])), np.empty(0)

        def equations(scaled: Array, _: Array) -> tuple[Array, Array]:
            nonlocal matrix
            u = scaled[0] * units
            change, by_state, by_axis = (part[0] for part in self.system.per_head(*self.split(u)))
            matrix = np.vstack([np.hstack([by_state, by_axis * self.span]), normal])[None]
            matrix[0, absent, absent] = 1.0
            return np.append(change, normal @ (u - guess))[None], matrix * units

        def update(scaled: Array, step: Array) -> Array:
            same_groups = ((self.sizes((scaled + step)[0] * units) > 0) == present).all()
            return scaled + (step if same_groups else np.nan)

        root = newton(equations, (guess / units)[None], update, max_steps=CORRECTIONS)
        tangent = linear_solve(matrix, self.along[None])[0]
        if not (root.converged[0] and np.isfinite(tangent).all()):
            return None
        return Point(root.last[0] * units, tangent / self.length(tangent))

    def ahead(self, point: Point, distance: float) -> Point | None:
        """One predictor-corrector step, cut short where the axis ends or a group dies out."""
        u, tangent = point
        sizes, size_derivatives = self.sizes(u), self.sizes(tangent)
        to_zero = np.where(
            (sizes > 0) & (size_derivatives < 0), (EDGE - sizes) / size_derivatives, np.inf
        )
        end = float(tangent[-1] > 0)
        to_end = (end - u[-1]) / tangent[-1] if tangent[-1] else np.inf
        reach = min(distance, to_end, to_zero.min(initial=np.inf))
        guess, normal = u + reach * tangent, tangent * self.metric
        if reach == to_end:
            guess[-1], normal = end, self.along * np.sign(tangent[-1])
        elif reach < distance:
            normal = -np.append(self.system.means[to_zero.argmin()], 0)
        # A dying group keeps its age structure, which a straight line towards zero would spoil.
        shrunk = np.maximum(self.sizes(guess), EDGE) / np.where(sizes > 0, sizes, 1.0)
        dying = self.system.spread(shrunk < 0.5, 0.0) > 0
        guess[:-1][dying] = (u[:-1] * self.system.spread(shrunk, 1.0))[dying]
        found = self.correct(guess, normal)
        near = found and self.length(found.u - guess) < 3 * distance and -1e-9 < found.u[-1] < 1.001
        return found if near else None

    def signature(self, point: Point) -> Signature:
        """Which way the curve heads, whether it is unstable, and which groups could invade."""
        z, p = self.split(point.u)
        rates = growth(self.system, eigenvalues(self.system, z, p))
        invaders = np.flatnonzero(self.system.invasion_rates(z, p)[0] > NEUTRAL)
        heading = 1 if point.tangent[-1] > -NEUTRAL else -1
        return Signature(heading, bool((rates > NEUTRAL).any()), frozenset(invaders.tolist()))

    def first_change(self, point: Point, beyond: Point) -> Point:
        """By bisection, the first point on the way to `beyond` with another signature."""
        before = self.signature(point)
        while (gap := self.length(beyond.u - point.u)) > 1e-10:
            middle = self.correct((point.u + beyond.u) / 2, point.tangent * self.metric)
            if middle is None or self.length(middle.u - point.u) > 0.9 * gap:
                break
            point, beyond = (
                (middle, beyond) if self.signature(middle) == before else (point, middle)
            )
        return beyond

    def without(self, point: Point, groups: Array) -> Point | None:
        """Switch to the branch on which these groups are absent."""
        guess = point.u * np.append(self.system.spread(~groups, 1.0), 1.0)
        return self.correct(guess, self.along * (1 if point.tangent[-1] > -NEUTRAL else -1))

    def joined_by(self, point: Point, group: int) -> Point | None:
        """Switch to the branch on which this group is present, along its leading eigenvector."""
        system, shape = self.system, np.zeros(len(point.u))
        entries = np.flatnonzero(system.members[group])
        values, vectors = np.linalg.eig(
            system.invasion_columns(*self.split(point.u), group)[0, entries]
        )
        shape[entries] = np.abs(vectors[:, values.real.argmax()])
        guess = point.u + 2 * EDGE * shape / shape[entries].mean()
        return self.correct(guess, np.append(system.means[group], 0))
