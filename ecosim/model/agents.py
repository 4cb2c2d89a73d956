"""Species, cohorts and fleets as Mesa agents, which read and write the engine's state."""

from typing import Any

import mesa

from ecosim.web.nodes import cohort_name


class NodeAgent(mesa.Agent):
    """A view of one node of the web of an `Ecosystem`."""

    model: Any

    def __init__(self, model: Any, name: str) -> None:
        super().__init__(model)
        self.name = name

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"


class SpeciesAgent(NodeAgent):
    """A species. Its `cohorts` are agents too, by age."""

    def __init__(self, model: Any, name: str, ages: tuple[int, ...]) -> None:
        super().__init__(model, name)
        self.cohorts = {age: CohortAgent(model, name, age) for age in ages}

    def remove(self) -> None:
        """Leave the model, with the cohorts."""
        for cohort in self.cohorts.values():
            cohort.remove()
        super().remove()

    @property
    def biomass(self) -> float:
        """Its mass now, which can be set."""
        return float(self.model.state.biomass_of(self.name))

    @biomass.setter
    def biomass(self, biomass: float) -> None:
        self.model.state = self.model.state.with_biomass(self.name, biomass)

    @property
    def catch(self) -> float:
        """The mass caught in the latest finished year."""
        return self.model._latest("catch", self.name)


class CohortAgent(NodeAgent):
    """The fish of one age."""

    def __init__(self, model: Any, species: str, age: int) -> None:
        super().__init__(model, cohort_name(species, age))
        self.species, self.age = species, age

    @property
    def numbers(self) -> float:
        """Its numbers now, which can be set."""
        return float(self.model.state.numbers_of(self.species, self.age))

    @numbers.setter
    def numbers(self, numbers: float) -> None:
        self.model.state = self.model.state.with_numbers(self.species, self.age, numbers)

    @property
    def weight(self) -> float:
        """The weight of one fish now."""
        state = self.model.state
        weight = state.layout.reported({"weight": state.weight, "numbers": state.numbers})["weight"]
        return float(weight[state.layout.cohorts.index((self.species, self.age))])

    @property
    def biomass(self) -> float:
        """Numbers × weight."""
        return self.numbers * self.weight


class FleetAgent(NodeAgent):
    """A fleet."""

    @property
    def effort(self) -> float:
        """The effort it holds now, which can be set."""
        return float(self.model.state.effort_of(self.name))

    @effort.setter
    def effort(self, effort: float) -> None:
        self.model.state = self.model.state.with_effort(self.name, effort)

    @property
    def profit(self) -> float:
        """Its profit in the latest year whose accounts are drawn up."""
        return self.model._latest("profit", self.name)
