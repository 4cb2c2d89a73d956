"""The built-in components. To add a kind of state, write one more and list it here."""

from ecosim.engine.component import Component
from ecosim.engine.components.capital import Capacities
from ecosim.engine.components.collapses import Collapses
from ecosim.engine.components.competition import Competition
from ecosim.engine.components.drivers import Drivers
from ecosim.engine.components.fleets import Fleets
from ecosim.engine.components.management_errors import ManagementErrors
from ecosim.engine.components.policies import Policies
from ecosim.engine.components.predation import Predation
from ecosim.engine.components.processes import Processes
from ecosim.engine.components.recycling import Recycling
from ecosim.engine.components.seasons import Seasons
from ecosim.engine.components.stanzas import Populations
from ecosim.engine.components.stocks import Stocks

__all__ = [
    "COMPONENTS",
    "Drivers",
    "Fleets",
    "Policies",
    "Predation",
    "Processes",
    "Seasons",
    "Stocks",
]

COMPONENTS: tuple[type[Component], ...] = (
    Stocks,
    Predation,
    Competition,
    Fleets,
    Capacities,
    Recycling,
    Populations,
    Processes,
    Policies,
    ManagementErrors,
    Collapses,
    Drivers,
    Seasons,
)
"""In the order in which they are built, and in which they act within a step."""
