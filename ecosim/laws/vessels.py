"""A fleet of individual vessels."""

from dataclasses import KW_ONLY, dataclass

from ecosim.errors import check_choice
from ecosim.laws.base import Array, parameter
from ecosim.laws.behaviour import Behaviour
from ecosim.limits import check_whole

MAX_VESSELS = 100_000
QUOTA_SYSTEMS = ("shared", "individual", "tradable")


@dataclass(frozen=True)
class Vessels(Behaviour):
    """A fleet of `count` possible vessels, each a Mesa agent with `size` effort to give.

    A vessel's skill multiplies the fleet's catchability, and its cost the fleet's cost. Both are
    lognormal with mean 1, and the spreads are the standard deviations of their logs. Enough
    vessels start in the fishery to make up the fleet's effort.

    Each year a vessel that loses money leaves with probability exit × loss / size, and one that
    would profit joins with probability entry × profit / size × (vessels in / vessels out). So
    many identical vessels follow `OpenAccess` with the same rates, in effort per unit of money.

    `quota` says how a catch quota reaches them. `"shared"`: all fish until it is used up.
    `"individual"`: the founding vessels own equal shares. `"tradable"`: individual transferable
    quotas (ITQs), which they can also lease, each year, at the price that clears the market.

    >>> es.Vessels(count=200, size=0.5, entry=0.02, cost_spread=0.3, quota="tradable").exit
    0.02
    """

    count: int
    size: float = parameter("{effort}", above=0)
    entry: float = parameter("{effort}/{money}")
    exit: float | None = parameter("{effort}/{money}", default=None)
    _: KW_ONLY
    skill_spread: float = parameter(default=0.0, at_most=3)
    cost_spread: float = parameter(default=0.0, at_most=3)
    quota: str = "shared"

    def __post_init__(self) -> None:
        if self.exit is None:
            object.__setattr__(self, "exit", self.entry)
        super().__post_init__()
        check_whole(self.count, "Vessels: count", 1, MAX_VESSELS)
        object.__setattr__(self, "count", int(self.count))
        check_choice("quota system", self.quota, QUOTA_SYSTEMS)

    def next_effort(self, effort: Array, profit: Array) -> Array:
        # The vessels decide for themselves, and set the fleet's effort between years.
        return effort
