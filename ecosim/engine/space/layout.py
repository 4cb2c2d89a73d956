"""The vectors of a web over patches, and how they become the densities that the year runs on."""

from functools import cached_property
from typing import Any

import numpy as np

from ecosim.engine.arrays import Index, blocks
from ecosim.engine.component import Block, Component
from ecosim.engine.components import Drivers, Fleets, Policies, Processes, Stocks
from ecosim.engine.components.capital import Capacities
from ecosim.engine.layout import Layout
from ecosim.engine.parameters import Column, Values
from ecosim.engine.patched import Patched, flattened, whole
from ecosim.engine.space.drivers import SpreadDrivers, SpreadProcesses
from ecosim.engine.space.fleets import SpreadCapacities, SpreadFleets
from ecosim.engine.space.outputs import BY_PATCH, Reported, by_patch
from ecosim.engine.space.policies import SpreadPolicies
from ecosim.engine.space.state import SpreadState
from ecosim.engine.space.stocks import SpreadStocks
from ecosim.engine.state import Ledger, State
from ecosim.errors import TraceError
from ecosim.laws.base import Array
from ecosim.limits import MAX_TRACED_PATCH_STATES, check_memory
from ecosim.web import FoodWeb
from ecosim.web.patch_paths import at_patch, proportions, split_patch

SPREAD: dict[type, type[Component]] = {
    Stocks: SpreadStocks,
    Fleets: SpreadFleets,
    Capacities: SpreadCapacities,
    Processes: SpreadProcesses,
    Policies: SpreadPolicies,
    Drivers: SpreadDrivers,
}
"""The components that are not wholly local. Any other runs as it is, in each patch."""


class LocalLayout(Layout):
    """One patch of a web over patches."""

    def _builders(self) -> dict[type, type[Component]]:
        return super()._builders() | SPREAD


class SpreadLayout(Layout):
    """A web over patches. Its species, fleets and outputs are those of the whole web.

    - `x` has each entry of the local state for each patch in turn, as a real amount. What belongs
      to a policy or driver stands once, as does the effort of a fleet that shares out a total.
    - `theta` has each local parameter for each patch in turn. Then come the totals of the starting
      amounts, a copy of those that never varies, and their proportions by patch. Any difference
      between a total and its copy is shared out in those proportions.
    - Each output `NAME` is a total, and `NAME_by_patch` gives its parts.
    """

    @classmethod
    def suits(cls, web: FoodWeb) -> bool:
        return web.space is not None

    def __init__(self, web: FoodWeb) -> None:
        self._local = local = LocalLayout(web)
        lazy = {
            n for k in type(self).__mro__ for n, v in vars(k).items() if type(v) is cached_property
        }
        vars(self).update({name: value for name, value in vars(local).items() if name not in lazy})
        self.patches = web.space.patches  # type: ignore[union-attr]
        self.areas = self.patches.shares
        self._area = Patched(self.areas, self.areas, ())
        size = len(self.areas) * (len(local.theta) + 3 * local.output_size)
        check_memory(size, f'web "{web.name}" over {len(self.areas):,} patches', "Use fewer.")
        self._spread_states()
        self._spread_theta()
        per_patch = {
            n + BY_PATCH: by_patch(o, self.patches.names) for n, o in local.declared.items()
        }
        self.declared = local.declared | per_patch
        self.outputs = blocks({name: output.axis.size for name, output in self.declared.items()})
        self.output_size = sum(output.axis.size for output in self.declared.values())

    @property
    def local(self) -> Layout:
        return self._local

    def _spread_states(self) -> None:
        local, count = self.local, len(self.areas)
        self._shared = {b.name for kind in (Policies, Drivers) for b in self[kind].blocks}
        self._shared |= {"capital", "survived"}
        self._present = [block for block in local.blocks if block.labels]
        self._copies = np.full(local.state_size, count)
        """The entries of x for each entry of the local state."""
        for name in self._shared:
            self._copies[local.states[name]] = 1
        split = self.fishing.by_patch  # type: ignore[attr-defined]
        self._copies[local.states["capacity"]] = sizes = np.where(split, count, 1)
        self.states = blocks({n: int(self._copies[at].sum()) for n, at in local.states.items()})
        self.state_size = int(self._copies.sum())
        self.efforts = tuple(
            name
            for fleet, in_parts in zip(self.fleets, split, strict=True)
            for name in ([f"{fleet}@{p}" for p in self.patches.names] if in_parts else [fleet])
        )
        holders = (np.cumsum(sizes) - sizes)[:, None] + split[:, None] * np.arange(count)
        self._holder = Index(holders.ravel(), len(self.efforts))
        """The entry of the block "capacity" that holds each fleet's effort in each patch."""
        self._per_area = np.where(split[:, None], 1 / self.areas, 1.0).ravel()

    def _spread_theta(self) -> None:
        local, web, count = self.local, self.web, len(self.areas)
        table = np.repeat(local.theta[:, None], count, axis=1)
        entries = np.r_[local.states["numbers"], local.states["capacity"]]
        rows = local.starting_slots[entries]
        self._amounts = Index(rows, len(local.theta))
        for path, values in web.space.by_patch.items():  # type: ignore[union-attr]
            table[local.parameters.slots.get(path, [])] = values
        patterns = np.array([proportions(web, local.state_labels[i]) for i in entries])
        patterns = patterns.reshape(len(rows), count)
        patterns /= patterns.sum(axis=1, keepdims=True)
        totals = local.theta[rows]
        table[rows] = totals[:, None] * patterns
        table[self.fishing.pattern.slots] = patterns[len(self.cohorts) :] / self.areas  # type: ignore[attr-defined]

        past = web.history.state
        places = [i for i, label in enumerate(self.state_labels) if label in past] if past else []
        self.carried = Index(places, self.state_size)
        parts = {"table": table, "totals": totals, "base": totals, "patterns": patterns}
        parts["carried"] = np.array([past[self.state_labels[i]] for i in places])
        self._theta = blocks({name: part.size for name, part in parts.items()})
        self.theta = np.concatenate([part.ravel() for part in parts.values()])
        self.values = Values(self.theta)
        self.carried_values = Column(np.arange(self._theta["carried"].start, len(self.theta)))
        self._total_of = dict(
            zip(rows.tolist(), range(table.size, table.size + len(rows)), strict=True)
        )

        first = np.repeat(local.starting_slots, self._copies)
        patch = np.arange(self.state_size) - np.repeat(
            np.cumsum(self._copies) - self._copies, self._copies
        )
        self.starting_slots = np.where(first > 0, first * count + patch, 0)
        for entry, name in enumerate(self.efforts, self.states["capacity"].start):
            if name in self.fishing.place:
                self.starting_slots[entry] = self._total_of[first[entry]]

    @cached_property
    def blocks(self) -> list[Block]:  # type: ignore[override]
        """The local ones, with a label for each patch."""
        spread = []
        for block in self.local.blocks:
            labels, owners = list(block.labels), list(block.owners)
            if block.name == "capacity":
                labels, owners = [f"{name}.effort" for name in self.efforts], list(self.efforts)
            elif block.name not in self._shared:
                labels = [
                    at_patch(label, patch) for label in labels for patch in self.patches.names
                ]
                owners = [owner for owner in owners for _ in self.areas]
            start = block.start and Column(self.starting_slots[self.states[block.name]])
            spread.append(Block(block.name, labels, owners, block.kind, start))
        return spread

    @cached_property
    def state_labels(self) -> tuple[str, ...]:  # type: ignore[override]
        """A name for each entry of x, such as `cod@north.biomass`."""
        return tuple(label for block in self.blocks for label in block.labels)

    def slots(self, path: str) -> Array:
        plain, patch = split_patch(path)
        rows, count = self.local.slots(plain), len(self.areas)
        if patch is not None:
            return rows * count + self.patches.place(patch)
        if rows[0] in self._total_of:
            return np.array([self._total_of[row] for row in rows])
        return (rows[:, None] * count + np.arange(count)).ravel()

    def entries_moved_by(self, effect: Any) -> Array:
        local, patch = (
            np.repeat(np.arange(len(self._copies)), self._copies),
            split_patch(effect.path)[1],
        )
        entries = np.flatnonzero(np.isin(local, effect.target.of))
        if patch is None:
            return entries
        return entries[[split_patch(self.state_labels[i])[1] in (None, patch) for i in entries]]

    def constant_slots(self) -> Array:
        rows = np.ones(len(self.local.theta), bool)
        rows[self.local.starting_slots] = rows[self.fishing.pattern.slots] = False  # type: ignore[attr-defined]
        rows[:2] = True
        table = self.theta[self._theta["table"]].reshape(len(rows), -1)
        constant = ((table == 0) | (table == 1)) & rows[:, None]
        constant[self.stocks.exponentiated_slots] = True  # type: ignore[attr-defined]
        return np.append(constant, np.zeros(len(self.theta) - table.size, bool))

    def _local_values(self, values: Values) -> Values:
        """The parameters in each patch, with the starting amounts as densities."""
        if isinstance(values.theta, Patched):
            return values
        if values.traced and self.state_size > MAX_TRACED_PATCH_STATES:
            raise TraceError(
                f'web "{self.web.name}" has {self.state_size:,} quantities over its patches, but '
                f"no more than {MAX_TRACED_PATCH_STATES:,} can be traced."
            )
        table, totals, base, patterns, _ = (values.theta[at] for at in self._theta.values())
        theta: Any = Patched.of(table, self.areas)
        amounts: Any = self._amounts.spread(theta) + (totals - base) * Patched.of(
            patterns, self.areas
        )
        return Values(self._amounts.put(theta, amounts / self._area), checked=values.checked)

    def unpacked(self, values: Values, x: Array) -> dict[str, Any]:
        """The blocks of a state vector, with its amounts as densities."""
        found: dict[str, Any] = {name: x[place] for name, place in self.states.items()}
        for block in self._present:
            entries = found[block.name]
            if block.name == "capacity":
                entries = Patched.of(self._holder.spread(entries) * self._per_area, self.areas)
            elif block.name not in self._shared:
                entries = Patched.of(entries, self.areas)
                entries = entries / self._area if block.kind == "amount" else entries
            found[block.name] = entries
        found["capacity"] = self.fishing.placed(values, found["capacity"], found["crowding"])  # type: ignore[attr-defined]
        return found

    def packed(self, state: State) -> Array:
        """The state vector of a state."""
        parts = [np.zeros(0)]
        for block in self._present:
            value = getattr(state, block.name)
            if block.name in self._shared:
                parts.append(whole(value))
                continue
            value = flattened(value * self._area if block.kind == "amount" else value, self.areas)
            parts.append(self._holder.total(value) if block.name == "capacity" else value)
        return np.concatenate(parts)

    def state_of(self, values: Values, x: Array, inputs: Array, rationed: bool) -> State:
        values = values[self._local_values]
        state = SpreadState.of(self, values, x, inputs, rationed)
        return state.with_vector(x)

    def _before_start(self, values: Values, inputs: Array) -> State:
        state = self.state_of(values, np.zeros(self.state_size), inputs, True)
        return state.with_local_vector(state.values.theta[self.local.starting_slots])

    def reported(self, ledger: Ledger) -> Any:
        return Reported(ledger, self.areas)
