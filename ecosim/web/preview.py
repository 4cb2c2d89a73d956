"""A stand-in for the engine's `State`, on which a user's code is tried as it joins a web."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ecosim.errors import InvalidValueError, unknown_name
from ecosim.web.description import Description
from ecosim.web.nodes import Fleet, Species
from ecosim.web.policies import Names
from ecosim.web.processes import numbers_by_key
from ecosim.web.seasons import in_first_season


class Preview:
    """The web as it starts. Each year's account reads 1, and reading one is noted."""

    def __init__(self, web: Description) -> None:
        self._web = web
        self.year = web.first_year or 0
        self.season = 0
        self.read_accounts = False

    def _chosen(self, names: Names, kind: type) -> Iterable[Any]:
        if names is None:
            return self._web._nodes(kind).values()
        return [self._web.node(name, kind) for name in np.atleast_1d(names).tolist()]

    def _named(self, kind: str, name: str, members: dict[str, Any]) -> Any:
        if name not in members:
            raise unknown_name(kind, name, members, f'web "{self._web.name}"')
        return members[name]

    def _account(self, names: Names, kind: type) -> Any:
        self._chosen(names, kind)
        self.read_accounts = True
        return np.float64(1)

    def biomass_of(self, species: Names) -> Any:
        chosen = self._chosen(species, Species)
        return np.sum([s.biomass or sum(c.biomass for c in s.cohorts) for s in chosen], dtype=float)

    def numbers_of(self, species: str, age: int) -> Any:
        for cohort in self._web.node(species, Species).cohorts:
            if cohort.age == age:
                return np.float64(cohort.numbers)
        raise InvalidValueError(f'"{species}" has no cohort of age {age!r}.')

    def effort_of(self, fleet: Names) -> Any:
        return np.sum([chosen.effort for chosen in self._chosen(fleet, Fleet)])

    def value_of(self, variable: str) -> Any:
        return np.float64(self._named("variable", variable, self._web.variables).value)

    def memory_of(self, policy: str) -> dict[str, Any]:
        rule = in_first_season(self._named("policy", policy, self._web.policies))
        return numbers_by_key(rule.initial_memory(self), f'policy "{policy}": initial_memory')

    def normal(self, stream: str) -> Any:
        return np.float64(0)

    def catch_of(self, species: Names) -> Any:
        return self._account(species, Species)

    def landings_of(self, fleet: Names) -> Any:
        return self._account(fleet, Fleet)

    def profit_of(self, fleet: Names) -> Any:
        return self._account(fleet, Fleet)
