"""What the teacher may bring in: taxes, quotas, ITQs and a reserve."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ecosim.errors import InvalidValueError, check_choice
from ecosim.formatting import format_number
from ecosim.laws.base import Domain
from ecosim.web import CatchQuota, LandingsTax, Policy, Units

SYSTEMS = ("race", "equal", "history")
AMOUNT = Domain(at_least=0, at_most=1e15)


@dataclass(frozen=True)
class Rules:
    """The rules of one year.

    Attributes:
        taxes: Money per mass landed, by species.
        quotas: The total allowable catch, by species.
        system: Teams `"race"` for the quotas, or own them as ITQs: in `"equal"` shares, or by
            their `"history"` of catches.
        reserve: The areas that are closed.
    """

    taxes: dict[str, float] = field(default_factory=dict)
    quotas: dict[str, float] = field(default_factory=dict)
    system: str = "race"
    reserve: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, given: Any, species: Collection[str], areas: Collection[str]) -> "Rules":
        """Rules from JSON, checked against the fished species and the areas."""
        rules = cls(**fields_of(given, cls, "the rules"))
        check_choice("quota system", rules.system, SYSTEMS)
        for kind, amounts in (("tax", rules.taxes), ("quota", rules.quotas)):
            if not isinstance(amounts, Mapping):
                raise InvalidValueError(f"give each {kind} by species.")
            for name, amount in amounts.items():
                check_choice("fished species", name, species)
                AMOUNT.check(amount, f"the {kind} on {name}")
        if not isinstance(rules.reserve, list):
            raise InvalidValueError("give the reserve as a list of areas.")
        for area in rules.reserve:
            check_choice("area", area, areas)
        if rules.system != "race" and not rules.quotas:
            raise InvalidValueError("ITQs are shares of a quota. Set a quota for some species.")
        return rules

    @property
    def tradable(self) -> list[str]:
        """The species under ITQs."""
        return [] if self.system == "race" else sorted(self.quotas)

    def policies(self) -> list[Policy]:
        """The engine's policies that levy the taxes and end the season."""
        return [
            *(LandingsTax(f"game tax {s}", rate, species=s) for s, rate in self.taxes.items()),
            *(CatchQuota(f"game quota {s}", mass, species=s) for s, mass in self.quotas.items()),
        ]

    def sentences(self, units: Units) -> list[str]:
        """The rules as the class is told them."""
        how = "first come, first served" if self.system == "race" else "shared out as ITQs"
        told = [
            f"Landings tax on {name}: {_amount(rate, units.spell('{money}/{mass}'))}."
            for name, rate in self.taxes.items()
        ]
        told += [
            f"Quota for {name}: {_amount(mass, units.mass)} in all, {how}."
            for name, mass in self.quotas.items()
        ]
        return told + [f"Closed as a reserve: {'; '.join(self.reserve)}."] * bool(self.reserve)


def _amount(value: float, unit: str) -> str:
    return f"{format_number(value)}{' ×' if unit[:1].isdigit() else ''} {unit}"


def fields_of(given: Any, kind: Any, what: str) -> dict[str, Any]:
    """A JSON object, if it holds nothing but a dataclass's fields."""
    if not isinstance(given, dict):
        raise InvalidValueError(f"{what} must be an object with named fields.")
    for name in given:
        check_choice(f"field of {what}", name, [field.name for field in fields(kind)])
    return given
