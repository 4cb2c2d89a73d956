"""Pseudo-arclength continuation: stepping along a curve of steady states, round its folds."""

from typing import NamedTuple

import numpy as np

from ecosim.analysis.steady.solve import linear_solve
from ecosim.analysis.steady.stability import (
    NEUTRAL,
    eigenvalues,
    growth,
    invader_shape,
    invasion_rates,
)
from ecosim.analysis.steady.system import System
from ecosim.laws.base import Array

EDGE = 1e-9
"""The size at which a group leaves or joins the curve."""
CORRECTIONS = 10


class Point(NamedTuple):
    """A point `u` of the curve: the state, then the share of the way along the axis."""

    u: Array
    tangent: Array


class Character(NamedTuple):
    """What changes at an event."""

    heading: int
    unstable: bool
    invaders: frozenset[int]


class Arc:
    """The steady states of a system as its one axis runs from `start` to `stop`."""

    def __init__(self, system: System, start: float, stop: float, z: Array) -> None:
        self.system, self.start, self.span = system, start, stop - start
        self.along = np.eye(len(z) + 1)[-1]
        self._largest = np.where(z > 0, 0.2, 1.0)
        self.visit(z)

    def visit(self, z: Array) -> None:
        """Measure length against the largest size that each group has had."""
        system = self.system
        self._largest = np.maximum(self._largest, system.spread(system.sizes(z), 1.0))
        counts = system.spread(system.members.sum(axis=1), len(z))
        self.metric = np.append(1 / (self._largest**2 * counts), 1.0)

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
        """The point of the curve in the plane through `guess`, heading the way of `normal`."""
        u, present = guess.copy(), self.sizes(guess) > 0
        absent = np.flatnonzero(self.system.spread(present, 1.0) == 0)
        for _ in range(CORRECTIONS):
            change, by_state, by_axis = (part[0] for part in self.system.per_head(*self.split(u)))
            matrix = np.vstack([np.hstack([by_state, by_axis * self.span]), normal])
            matrix[absent, absent] = 1.0
            step = linear_solve(matrix[None], -np.append(change, normal @ (u - guess))[None])[0]
            u += step
            if not np.isfinite(u).all() or ((self.sizes(u) > 0) != present).any():
                return None
            if np.abs(change).max(initial=0) < 1e-8 and self.length(step) < 1e-7:
                tangent = linear_solve(matrix[None], self.along[None])[0]
                return Point(u, tangent / self.length(tangent))
        return None

    def ahead(self, point: Point, distance: float) -> Point | None:
        """The point so far along, or at the end of the axis or of a group if that is nearer."""
        u, tangent = point
        sizes, slopes = self.sizes(u), self.sizes(tangent)
        to_zero = np.where((sizes > 0) & (slopes < 0), (EDGE - sizes) / slopes, np.inf)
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

    def character(self, point: Point) -> Character:
        """Which way the curve heads, whether it is unstable, and which groups could invade."""
        z, p = self.split(point.u)
        rates = growth(self.system, eigenvalues(self.system, z, p))
        invaders = np.flatnonzero(invasion_rates(self.system, z, p)[0] > NEUTRAL)
        heading = 1 if point.tangent[-1] > -NEUTRAL else -1
        return Character(heading, bool((rates > NEUTRAL).any()), frozenset(invaders.tolist()))

    def first_change(self, point: Point, beyond: Point) -> Point:
        """The first point on the way to `beyond` whose character is not that of `point`."""
        before = self.character(point)
        while (gap := self.length(beyond.u - point.u)) > 1e-10:
            middle = self.correct((point.u + beyond.u) / 2, point.tangent * self.metric)
            if middle is None or self.length(middle.u - point.u) > 0.9 * gap:
                break
            point, beyond = (
                (middle, beyond) if self.character(middle) == before else (point, middle)
            )
        return beyond

    def without(self, point: Point, groups: Array) -> Point | None:
        """The curve that goes on from here with these groups absent."""
        guess = point.u * np.append(self.system.spread(~groups, 1.0), 1.0)
        return self.correct(guess, self.along * (1 if point.tangent[-1] > -NEUTRAL else -1))

    def joined_by(self, point: Point, group: int) -> Point | None:
        """The curve that sets out from here as this group invades."""
        z, p = self.split(point.u)
        guess = point.u + np.append(2 * EDGE * invader_shape(self.system, z[0], p[0], group), 0)
        return self.correct(guess, np.append(self.system.means[group], 0))
