"""The state of a web over patches."""

from typing import Any

import numpy as np

from ecosim.engine.patched import Patched, in_patch, whole
from ecosim.engine.space.fleets import relative
from ecosim.engine.stacks import each_patch
from ecosim.engine.state import State
from ecosim.errors import InvalidValueError
from ecosim.laws.base import Array
from ecosim.web.patch_paths import split_patch
from ecosim.web.policies import Names


class SpreadState(State):
    """Its attributes are `Patched` densities, but its methods give and take real amounts.

    Those are totals, or what is in one patch for a name such as `"cod@north"`. Only for a process,
    which acts in each patch as a law does, do plain names give densities.
    """

    is_local = False

    def vector(self) -> Array:
        return self.layout.packed(self)

    def with_vector(self, x: Array) -> State:
        return self.replace(**self.layout.unpacked(self.values, x))

    def in_patch(self, patch: int) -> State:
        """One patch, as the state of a plain web that is like it all over."""
        state = object.__new__(State)
        vars(state).update({name: in_patch(value, patch) for name, value in vars(self).items()})
        ledger = {name: in_patch(value, patch) for name, value in self.ledger.items()}
        values = self.values[each_patch][patch]
        return state.replace(layout=self.layout.local, values=values, ledger=ledger)

    def _measured(self, read: Any, names: Names, *, amount: bool = True) -> Any:
        """The sum of what `read` gives for each name, in its patch or in all."""
        parts = [split_patch(name) for name in ([names] if isinstance(names, str) else names or ())]
        if not any(patch for _, patch in parts):
            return read(names) if self.is_local else whole(read(names))
        total, patches = 0.0, self.layout.patches
        for name, patch in parts:
            if patch is None:
                total = total + self._measured(read, name)
            else:
                place = patches.place(patch)
                total = total + in_patch(read(name), place) * (patches.shares[place] ** amount)
        return total

    def biomass_of(self, species: Names) -> Any:
        return self._measured(super().biomass_of, species)

    def numbers_of(self, species: str, age: int) -> Any:
        return self._measured(lambda name: State.numbers_of(self, name, age), species)

    def effort_of(self, fleet: Names) -> Any:
        return self._measured(super().effort_of, fleet)

    def value_of(self, variable: str) -> Any:
        return self._measured(super().value_of, variable, amount=False)

    def _account(self, entry: str, kind: str, names: Names) -> Any:
        return self._measured(lambda name: State._account(self, entry, kind, name), names)

    def _density(self, read: Any, name: str, amount: Any) -> tuple[str, Any]:
        """A plain name, and the density that gives this amount in its patch, or in all pro rata."""
        name, patch = split_patch(name)
        old, patches = read(name), self.layout.patches
        if patch is None:
            return name, amount * relative(old)
        here = Patched(patches.mask([patch]), patches.shares, ())
        return name, np.where(here > 0, amount / whole(here), old)

    def with_biomass(self, species: str, biomass: Any) -> State:
        self._check(biomass, f'the biomass of "{species}"')
        name, new = self._density(super().biomass_of, species, biomass)
        chosen, old = self._cohorts(name), super().biomass_of(name)
        if self.layout.stocks.is_pool[chosen].all():
            return self._with(chosen, new)
        if not self.values.traced and ((old == 0) & (new > 0)).any():
            raise InvalidValueError(f'"{species}" has no fish to scale up. Set its numbers by age.')
        return self._with(chosen, self.numbers * (new / np.where(old > 0, old, 1.0)))

    def with_numbers(self, species: str, age: int, numbers: Any) -> State:
        self._check(numbers, f'the numbers of "{species}" at age {age}')
        name, new = self._density(lambda name: State.numbers_of(self, name, age), species, numbers)
        return self._with(self._cohorts(name, age), new)

    def with_effort(self, fleet: str, effort: Any) -> State:
        self._check(effort, f'the effort of "{fleet}"')
        name, new = self._density(super().effort_of, fleet, effort)
        return self.holding(np.where(self._chosen("fleet", name), new, self.capacity))

    def with_value(self, variable: str, value: Any) -> State:
        (name, patch), patches = split_patch(variable), self.layout.patches
        old = super().value_of(name)
        if patch is None:  # its mean, so that adding to it adds to every patch
            return super().with_value(name, value + (old - whole(old)))
        here = Patched(patches.mask([patch]), patches.shares, ())
        return super().with_value(name, np.where(here > 0, value, old))
