"""What a stage takes and returns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ecosim.engine.parameters import Values
from ecosim.errors import InvalidValueError, unknown_name
from ecosim.laws.base import TINY, Array
from ecosim.web.policies import Names

Ledger = dict[str, Any]
"""A year's results by name: its outputs, and working totals such as the catch by row."""

LATE_YEAR = 1_441_440
"""The year that stands for the long run. It is a multiple of every period from 1 to 16 years."""


class State:
    """A web at one moment of a year. A stage never changes it, but returns a changed copy.

    Your own stage, process or policy needs only `year`, `season` and the methods, which take names
    and also work when traced. Those that give a total take a name, a list, or None for all.

    >>> def spill(state: es.State) -> es.State:
    ...     return state.with_biomass("fish", state.biomass_of("fish") - 100)
    >>> web = es.catalog.gordon_schaefer()
    >>> web.schedule.insert("spill", spill, after="ageing")
    >>> es.simulate(web, 1).biomass["fish"].tolist()
    [1000.0, 850.0]
    """

    # Each component's blocks and working values are attributes too, such as `numbers`.
    layout: Any
    values: Values
    inputs: Array
    ledger: Ledger
    rationed: bool = True
    """Whether stocks and effort are kept from going below zero."""
    detailed: bool = True
    """Whether to work out the outputs that no later stage needs."""
    claims: tuple[Any, ...] = ()
    """The flows that stages have claimed, and that the timing has yet to apply."""
    opening: "State | None" = None
    """The state as the year opened."""
    years_ahead: int = 0
    """Added to `year` for a user's code in the long run. See `seen_by`."""
    season_length: float = 1.0
    """The years for which the flows that are now claimed will last."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __repr__(self) -> str:
        return f"<State of {self.layout.web.name!r} in year {self.year}>"

    @classmethod
    def of(cls, layout: Any, values: Values, x: Array, inputs: Array, rationed: bool) -> "State":
        """The blocks of a state vector, with nothing derived from them yet."""
        state = object.__new__(cls)
        state.__dict__ = layout.working | {name: x[layout.states[name]] for name in layout.filled}
        state.layout, state.values, state.inputs = layout, values, inputs
        state.rationed, state.ledger = rationed, {}
        return state

    def replace(self, **changes: Any) -> "State":
        """A copy with some attributes changed."""
        state = object.__new__(type(self))  # several times faster than copy.copy
        state.__dict__ = self.__dict__ | changes
        return state

    def after(self, step: str) -> "State":
        """The state once every component has run its method of this name, one of `STEPS`."""
        state = self
        for act in self.layout.steps[step]:
            state = act(state)
        return state

    def vector(self) -> Array:
        """The state as the vector x."""
        return self.local_vector()

    def with_vector(self, x: Array) -> "State":
        """A copy with the blocks of another vector."""
        return self.with_local_vector(x)

    def local_vector(self) -> Array:
        """The blocks end to end, as the components index them. Without patches, that is x."""
        return np.concatenate(
            [self.__dict__[name] for name in self.layout.filled or self.layout.states]
        )

    def with_local_vector(self, x: Array) -> "State":
        """A copy with the blocks of another such vector."""
        return self.replace(**{name: x[place] for name, place in self.layout.local.states.items()})

    def input(self, name: str) -> Any:
        """This year's value of a series that a component has declared."""
        return self.inputs[self.layout.series_places[name]]

    def seen_by(self, name: str) -> "State":
        """The state for the user's code of this name. In the long run, it shows `LATE_YEAR`."""
        if name not in self.layout.web.history.in_long_run:
            return self
        return self.replace(years_ahead=LATE_YEAR)

    def with_accounts(self) -> "State":
        """The year's opening state, with the ledger as it is now."""
        return (self.opening or self).replace(ledger=self.ledger)

    def holding(self, capacity: Array) -> "State":
        """A copy with this `capacity`, and the `effort` that follows, each within its limits."""
        capacity = effort = self.allowed_capacity(capacity)
        state = self.replace(capacity=capacity)
        for limit in self.layout.steps["limit_effort"]:
            effort = limit(state, effort)
        return state.replace(effort=effort)

    def allowed_capacity(self, capacity: Array) -> Array:
        """The capacity within every fleet's limits, which apply by year and not by season."""
        for limit in () if self.in_season else self.layout.steps["limit_capacity"]:
            capacity = limit(self, capacity)
        return capacity

    @property
    def year(self) -> Any:
        """The calendar year if the web has a `first_year`, and otherwise the count from 0."""
        return (self.inputs[0] if self.values.traced else int(self.inputs[0])) + self.years_ahead

    @property
    def in_season(self) -> bool:
        """Whether one of the seasons of a web that has them is under way."""
        return self.values.season is not None

    @property
    def season(self) -> Any:
        """The season that is under way, counted from 0. Outside the seasons it is 0."""
        return self.values.season if self.in_season else 0

    def _chosen(self, kind: str, names: Names) -> Array:
        places = self.layout.places[kind]
        chosen = np.full(len(places), names is None)
        for name in [names] if isinstance(names, str) else names or ():
            if name not in places:
                raise unknown_name(kind, name, places, f'web "{self.layout.web.name}"')
            chosen[places[name]] = True
        return chosen

    def _cohorts(self, species: Names, age: int | None = None) -> Array:
        chosen = self._chosen("species", species)[self.layout.of_cohort]
        if age is None:
            return chosen
        if (species, age) not in self.layout.cohorts:
            raise InvalidValueError(f'"{species}" has no cohort of age {age!r}.')
        return np.arange(len(chosen)) == self.layout.cohorts.index((species, age))

    def _check(self, value: Any, culprit: str) -> None:
        if not self.values.traced and not 0 <= value < np.inf:
            raise InvalidValueError(
                f"{culprit} must be finite and at least 0; got {value} in year {self.year}."
            )

    def _account(self, entry: str, kind: str, names: Names) -> Any:
        chosen = self._chosen(kind, names)
        if not self.layout.fleets:
            return 0.0
        if "profit" not in self.ledger:
            raise InvalidValueError(
                f'this year\'s {entry} is not known until the stage "investment". Read it in a '
                "stage after that, in a policy's updated_memory, or on every call of a process."
            )
        return np.sum(self.ledger[entry][chosen])

    def biomass_of(self, species: Names) -> Any:
        """A species' biomass now."""
        chosen = self._cohorts(species)
        return np.sum(self.numbers[chosen] * self.weight[chosen])

    def numbers_of(self, species: str, age: int) -> Any:
        """A cohort's numbers now."""
        return np.sum(self.numbers[self._cohorts(species, age)])

    def effort_of(self, fleet: Names) -> Any:
        """The effort that a fleet holds now."""
        return np.sum(self.capacity[self._chosen("fleet", fleet)])

    def value_of(self, variable: str) -> Any:
        """A variable's value now."""
        return np.sum(self.variables[self._chosen("variable", variable)])

    def catch_of(self, species: Names) -> Any:
        """The mass of a species really caught this year; within a continuous year, its rate."""
        return self._account("catch", "species", species)

    def landings_of(self, fleet: Names) -> Any:
        """The mass that a fleet lands this year."""
        return self._account("landings", "fleet", fleet)

    def profit_of(self, fleet: Names) -> Any:
        """A fleet's profit this year, after tax."""
        return self._account("profit", "fleet", fleet)

    def memory_of(self, policy: str) -> dict[str, Any]:
        """The numbers that a policy keeps, by name."""
        known = self.layout.policies.memory
        if policy not in known:
            raise unknown_name("policy", policy, known, f'web "{self.layout.web.name}"')
        return {key: self.policy_memory[place] for key, place in known[policy].items()}

    def quota_of(self, policy: str) -> dict[str, Any]:
        """A policy's quota this year: as `"advised"` by `allowed_catch`, and as `"used"`."""
        names = [rule.name for rule in self.layout.policies.quotas]
        if policy not in names:
            if policy in self.layout.web.policies:  # it covers no fleet
                return {"advised": 0.0, "used": 0.0}
            raise unknown_name("quota", policy, names, f'web "{self.layout.web.name}"')
        self._account("catch", "species", None)
        place = names.index(policy)
        return {"advised": self.advised_quotas[place][0], "used": self.ledger["quota_used"][place]}

    def normal(self, stream: str) -> Any:
        """This year's standard normal from a stream that a policy names in `random_streams`."""
        if stream not in self.layout.stream_places:
            raise unknown_name("random stream", stream, self.layout.stream_places)
        return self.inputs[self.layout.stream_places[stream]]

    def with_biomass(self, species: str, biomass: Any) -> "State":
        """A copy in which a species has this biomass. Its cohorts keep their proportions."""
        chosen = self._cohorts(species)
        self._check(biomass, f'the biomass of "{species}"')
        if self.layout.stocks.is_pool[chosen].all():
            return self._with(chosen, biomass)
        old = self.biomass_of(species)
        if not self.values.traced and old == 0 < biomass:
            raise InvalidValueError(f'"{species}" has no fish to scale up. Set its numbers by age.')
        return self._with(chosen, self.numbers * (biomass / np.maximum(old, TINY)))

    def with_numbers(self, species: str, age: int, numbers: Any) -> "State":
        """A copy in which a cohort has these numbers."""
        self._check(numbers, f'the numbers of "{species}" at age {age}')
        return self._with(self._cohorts(species, age), numbers)

    def _with(self, chosen: Array, numbers: Any) -> "State":
        numbers = np.where(chosen, numbers, self.numbers)
        # Growth that is already claimed must not revive an emptied pool.
        alive = np.where(chosen, numbers > 0, 1.0)
        claims = tuple(
            claim
            if getattr(claim, "growth", None) is None
            else claim.replace(growth=claim.growth * alive)
            for claim in self.claims
        )
        return self.replace(numbers=numbers, claims=claims)

    def with_effort(self, fleet: str, effort: Any) -> "State":
        """A copy in which a fleet holds this effort, as far as the policies allow."""
        self._check(effort, f'the effort of "{fleet}"')
        return self.holding(np.where(self._chosen("fleet", fleet), effort, self.capacity))

    def with_value(self, variable: str, value: Any) -> "State":
        """A copy in which a variable has this value."""
        chosen = self._chosen("variable", variable)
        return self.replace(variables=np.where(chosen, value, self.variables))
