"""A traced year as a dynamical system in scaled coordinates, evaluated at many points at once."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ecosim.laws.base import Array

NEUTRAL = 1e-8
"""A growth rate this close to zero counts as zero."""
RARE = 1e-12
"""The size of a rare invader."""
FLOATS_AT_ONCE = 2_000_000


@lru_cache(maxsize=64)
def _evaluators(function: Any) -> tuple[Any, ...]:
    """The change; the outputs; and the Jacobians by state and parameter, beside the change."""
    import casadi as ca

    from ecosim.engine.backends.evaluator import Evaluator
    from ecosim.engine.backends.interrupts import interruptible
    from ecosim.engine.backends.symbols import compact_jacobian

    with interruptible():
        arguments = function.sx_in()
        change, outputs = function(*arguments)
        table = ca.horzcat(compact_jacobian(change, ca.vertcat(*arguments[:2])), change)
        results = ca.densify(change), ca.densify(outputs), table
        return tuple(Evaluator(ca.Function("steady", arguments, [part])) for part in results)


class DynamicalSystem:
    """The change of a state over a year, or its rate of change, as a function of z = x / scale.

    The amounts of one owner form a *group*, such as a species or a fleet, which can be present or
    absent. Its size is the mean of its entries. Arrays have a row for each point: `z` is the scaled
    state, and `p` holds the parameters that differ among the points.

    Args:
        function: A CasADi function `(x, p, constants) -> (change of x, outputs)`. Build it once:
            its Jacobian and compiled forms are kept with it.
        constants: Its last argument. The attribute may be replaced.
        owners: For each entry of x, as in `Layout.state_owners`.
        kinds: Likewise, as in `Layout.state_kinds`.
        scale: Likewise, as from `Layout.scales`.
        typical: A typical x. It becomes `start`, and gives an invader its age structure.
        order: The order of the groups; by default, that of their entries.
    """

    def __init__(
        self,
        function: Any,
        constants: Array,
        owners: Array,
        kinds: Array,
        scale: Array,
        typical: Array,
        order: Sequence[str] = (),
    ) -> None:
        self._change, self._outputs, self._jacobians = _evaluators(function)
        self.constants, self.scale = constants, scale
        self.grouped, self.signed = kinds == "amount", kinds == "level"
        self.lower = np.where(self.signed, -np.inf, 0.0)
        self.start = np.maximum(typical / scale, self.lower)
        known = dict.fromkeys(owners[self.grouped])
        self.groups = tuple(name for name in dict.fromkeys([*order, *known]) if name in known)
        members = [(owners == name) & self.grouped for name in self.groups]
        self.members = np.array(members, dtype=float).reshape(len(members), len(scale))
        self.means = self.members / self.members.sum(axis=1, keepdims=True)
        self.conserved, self._totals = np.empty((0, len(scale))), np.empty(0)
        """Orthonormal rows c for which c · z never changes, once `conserve_totals` has looked."""

    def sizes(self, z: Array) -> Array:
        """Each group's size."""
        return z @ self.means.T

    def spread(self, by_group: Array, otherwise: Array | float) -> Array:
        """A value for each entry, from its group's; entries in no group get `otherwise`."""
        return np.where(self.grouped, by_group @ self.members, otherwise)

    def absent(self, z: Array) -> Array:
        """Whether each entry belongs to an absent group."""
        return self.spread(self.sizes(z), 1.0) == 0

    def seeded(self, z: Array, sizes: Array) -> Array:
        """The state with each absent group brought in at the given size, with fish of all ages."""
        shape = (self.start + 0.1) / self.spread(self.sizes(self.start + 0.1), 1.0)
        return z + shape * self.spread(sizes * (self.sizes(z) == 0), 0.0)

    def chunks(self, count: int) -> Iterator[slice]:
        """Slices of so many points, each few enough for their Jacobians to be held at once."""
        most = max(1, FLOATS_AT_ONCE // (len(self.scale) + 2) ** 2)
        return (slice(first, first + most) for first in range(0, count, most))

    def _evaluate(self, evaluator: Any, z: Array, p: Array) -> Array:
        if len(z) == 1:  # a single point has a quicker path
            return evaluator(z[0] * self.scale, p[0], self.constants)[0][None]
        return evaluator(z * self.scale, p, self.constants)[0]

    def change(self, z: Array, p: Array) -> Array:
        """The change of z over a year, or its rate of change."""
        return self._evaluate(self._change, z, p) / self.scale

    def output_vectors(self, z: Array, p: Array) -> Array:
        """The function's outputs; NaN where the state is."""
        outputs = self._evaluate(self._outputs, z, p)
        outputs[np.isnan(z).any(axis=1)] = np.nan
        return outputs

    def _scaled_jacobians(self, z: Array, p: Array) -> Array:
        """At each point, the matrix [Jacobian by z, Jacobian by p, change]."""
        table = self._jacobians.dense(0, self._evaluate(self._jacobians, z, p))
        table *= np.append(self.scale, np.ones(p.shape[1] + 1)) / self.scale[:, None]
        return table

    def linearised(self, z: Array, p: Array) -> tuple[Array, Array, Array]:
        """The change, and its Jacobians by z and by p, with the absent groups' parts zero."""
        table, absent, count = self._scaled_jacobians(z, p), self.absent(z), len(self.scale)
        table[absent] = 0
        table[:, :, :count].swapaxes(1, 2)[absent] = 0
        return table[:, :, -1], table[:, :, :count], table[:, :, count:-1]

    def per_head(self, z: Array, p: Array) -> tuple[Array, Array, Array]:
        """The equations that solvers use: as `linearised`, for the change over its group's size.

        That removes each group's root at zero, which would attract a search for the others. A term
        that restores any conserved totals makes a line of steady states into a single root.
        """
        change, by_state, by_parameter = self.linearised(z, p)
        size = self.spread(self.sizes(z), 1.0)
        present = size != 0
        size[~present] = 1.0
        change = change / size
        by_state = (by_state - change[:, :, None] * (self.members.T @ self.means)) / size[..., None]
        if len(laws := self.conserved):
            change -= (z @ laws.T - self._totals) @ laws * present
            by_state -= laws.T @ laws * present[:, :, None] * present[:, None, :]
        return change, by_state, by_parameter / size[:, :, None]

    def conserve_totals(self, z: Array, p: Array) -> None:
        """Find the linear conservation laws near one point, and keep their totals as at `z`.

        They are the left null space of the Jacobians and changes at a spread of states.
        """
        random = np.random.default_rng(0)
        factors = np.geomspace(0.03, 30, 8)[:, None] * random.uniform(0.3, 3, (8, len(z)))
        nearby = np.where(p == 0, 1.0, p) * random.uniform(0.5, 1, (8, len(p)))
        tables = self._scaled_jacobians(np.where(z == 0, 1.0, z) * factors, nearby)
        columns = np.hstack(list(tables))
        columns = columns[:, np.isfinite(columns).all(axis=0) & columns.any(axis=0)]
        if columns.shape[1] < len(z):
            return
        columns /= np.abs(columns).max(axis=0, initial=0)
        vectors, singular_values, _ = np.linalg.svd(columns, full_matrices=False)
        self.conserved = vectors[:, singular_values < 1e-11].T
        self._totals = self.conserved @ z

    def keeps_totals(self, z: Array) -> Array:
        """Whether each state has the conserved totals."""
        return np.asarray(np.isclose(z @ self.conserved.T, self._totals, atol=1e-6).all(axis=1))

    def invasion_columns(self, z: Array, p: Array, group: int) -> Array:
        """The Jacobian's columns for an absent group, when it alone is brought in."""
        entries = np.flatnonzero(self.members[group])
        rare = self.seeded(z, RARE * (np.arange(len(self.groups)) == group))
        if len(entries) == 1:
            # The secant also sees losses and inflows that do not shrink with the stock.
            columns = (self.change(rare, p) / RARE)[:, :, None]
        else:
            columns = self._scaled_jacobians(rare, p)[:, :, entries]
        others = self.absent(rare)[:, :, None] & np.isfinite(columns)
        return np.where(others | (self.members[group, :, None] > 0), columns, 0.0)

    def invasion_rates(self, z: Array, p: Array) -> Array:
        """How fast each absent group would grow if rare; -inf for those present.

        Groups that supply each other, as patches do, invade together and share one rate.
        """
        absent = self.sizes(z) == 0
        rates = np.full(absent.shape, -np.inf)
        if not absent.any():
            return rates
        matrices = np.zeros((*z.shape, z.shape[1]))
        for group in np.flatnonzero(absent.any(axis=0)).tolist():
            rows, entries = np.flatnonzero(absent[:, group]), np.flatnonzero(self.members[group])
            columns = np.nan_to_num(self.invasion_columns(z[rows], p[rows], group))
            matrices[np.ix_(rows, np.arange(z.shape[1]), entries)] = columns
            rates[rows, group] = np.linalg.eigvals(columns[:, entries]).real.max(axis=1)
        supplies = (self.members @ (matrices != 0) @ self.members.T) * (1 - np.eye(len(rates.T)))
        for row in np.flatnonzero((supplies.any(axis=1) & supplies.any(axis=2)).any(axis=1)):
            for groups in _cycles(supplies[row]):
                entries = np.flatnonzero(self.members[groups].any(axis=0))
                block = matrices[row][np.ix_(entries, entries)]
                rates[row, groups] = np.linalg.eigvals(block).real.max()
        return rates


def _cycles(adjacency: Array) -> list[Array]:
    """The strongly connected components of a graph that have several nodes, as masks."""
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(adjacency, connection="strong")[1]
    return [labels == label for label in np.flatnonzero(np.bincount(labels) > 1)]
