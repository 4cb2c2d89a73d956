"""The boats and gear that a fleet must own before it can fish."""

from dataclasses import KW_ONLY, dataclass

from ecosim.errors import InvalidValueError
from ecosim.laws.base import Law, parameter
from ecosim.laws.by_season import yearly_mean


@dataclass(frozen=True)
class Capital(Law):
    """Capacity that is bought this year, fishes from the next, and wears: C' = (1 - d) C + I.

    A unit of capacity allows a unit of effort. It costs `price`, loses the share `depreciation`
    a year, and sells for `resale`. With a resale of 0, investment is irreversible.

    A fleet that follows profit invests while that exceeds the capital's yearly cost,
    price × (interest + depreciation) a unit, and otherwise lays boats up or sells them.
    Optimisers use their own discount rate in place of `interest`.

    A fleet of given effort starts with `capacity`, by default its effort, and buys what next
    year's effort needs. Or give it `purchases`, and the share of its capacity in yearly `sales`.

    >>> fleet = es.Fleet("fleet", effort=5, cost=0.5, capital=es.Capital(10, depreciation=0.1))
    >>> web = es.catalog.gordon_schaefer().with_members(fleet)
    >>> es.simulate(web, years=1).investment.loc[0].to_dict()
    {'fleet': 5.0}
    """

    price: float = parameter("{money}/{effort}")
    depreciation: float = parameter("1/year", at_most=1)
    resale: float = parameter("{money}/{effort}", default=0.0)
    _: KW_ONLY
    interest: float = parameter("1/year", default=0.0)
    capacity: float | None = parameter("{effort}", default=None)
    purchases: float | None = parameter("{effort}/year", default=None)
    sales: float | None = parameter("1/year", default=None, at_most=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        resale, price = yearly_mean(self.resale), yearly_mean(self.price)
        if resale > price:
            raise InvalidValueError(
                f"Capital: resale ({resale:g}) must not exceed price ({price:g}), or "
                "buying and selling boats would make money without end."
            )
        if self.sales is not None and self.purchases is None:
            raise InvalidValueError("Capital: sales needs purchases too. Set purchases=0 for none.")
