"""One vessel, as a Mesa agent."""

import mesa
from mesa.discrete_space import CellAgent


class Vessel(CellAgent):
    """A vessel of a fleet whose behaviour is `Vessels`. Between steps, its traits can be set.

    Attributes:
        fleet: Its fleet's name.
        number: Its place in that fleet, from 0.
        skill: What it catches, as a multiple of the fleet's catchability.
        cost_factor: What its effort costs, as a multiple of the fleet's cost.
        active: Whether it is in the fishery.
        cell: Over patches, its cell of `model.grid` while it is active. Each year it chooses one.
        utilisation: The share of its effort that it puts to sea. With `Capital`, losses lay it up.
        shares: The share that it owns of each catch quota, by the policy's name.
        effort: The effort it used in the latest year.
        income: That year's profit, plus quota leased out, less quota leased in. It counts
            depreciation in place of investment.

    Example:
        >>> boats = es.Fleet("fleet", effort=5, cost=2, behaviour=es.Vessels(50, 1, entry=0.02))
        >>> model = es.Ecosystem(es.catalog.gordon_schaefer().with_members(boats), seed=1)
        >>> sum(model.agents_by_type[es.Vessel].get("active"))
        5
    """

    def __init__(self, model: mesa.Model, fleet: str, number: int) -> None:
        super().__init__(model)
        self.fleet, self.number = fleet, number
        self.skill = self.cost_factor = self.utilisation = 1.0
        self.active = False
        self._patch: int | None = None
        self.shares: dict[str, float] = {}
        self.effort = self.income = 0.0

    def __repr__(self) -> str:
        return f"<Vessel {self.number} of {self.fleet!r}>"
