"""What the edges of a web carry. An edge holds at most one link of each kind."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from ecosim.errors import InvalidLinkError, check_choice
from ecosim.laws import Conversion, Damage, Demand, Harvest, Response, Schaefer, Selectivity
from ecosim.laws.base import Part, parameter
from ecosim.laws.by_age import PerAge
from ecosim.laws.by_season import each_season
from ecosim.web.ages import label_ages
from ecosim.web.nodes import Fleet, Species
from ecosim.web.own_laws import check_law

Node = Species | Fleet


@dataclass(frozen=True)
class Link(Part):
    """A relation from a source node to a target node."""

    kind: ClassVar[str]
    """The edge attribute that holds it."""
    ends: ClassVar[tuple[tuple[type, ...], tuple[type, ...]]]
    """What its source and its target may be."""

    def between(self, source: Node, target: Node, path: str) -> Self:
        """This link, checked against its two ends and with its values labelled by age."""
        return label_ages(self, path, {})

    def _culprit(self) -> str:
        return self.kind


def _ages(node: Node) -> tuple[int, ...]:
    return node.ages if isinstance(node, Species) else ()


@dataclass(frozen=True)
class Predation(Link):
    """From prey to predator. See `FoodWeb.add_predation`."""

    kind = "predation"
    ends = ((Species,), (Species,))

    response: Response
    conversion: Conversion | None = None
    measure: str = "biomass"
    impact: PerAge | None = parameter(default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_law(self.response, Response, "response", optional=False)
        check_law(self.conversion, Conversion, "conversion")
        check_choice("measure", self.measure, ("biomass", "numbers"))

    def between(self, source: Node, target: Node, path: str) -> Self:
        prey, predator = _ages(source), _ages(target)
        if self.measure == "numbers" and not (prey or predator):
            raise InvalidLinkError(
                f'"{path}" joins two biomass pools, which have no numbers. Use measure="biomass".'
            )
        if self.conversion is not None:
            _check_conversion(self.conversion, target)
        if not (prey or predator):
            return label_ages(self, path, {})
        both = {"predator": predator, "prey": prey}
        link = replace(
            self,
            response=label_ages(self.response, f"{path}.response", both),
            conversion=self.conversion
            and label_ages(self.conversion, f"{path}.conversion", {"predator": predator}),
        )
        return label_ages(link, path, {"prey": prey}, nested=False)


def _check_conversion(conversion: Conversion, predator: Node) -> None:
    check_choice("conversion target", conversion.into, ("biomass", "weight", "numbers"))
    if bool(_ages(predator)) == (conversion.into != "biomass"):
        return
    law = type(conversion).__name__
    if _ages(predator):
        raise InvalidLinkError(
            f'"{predator.name}" has cohorts, so {law} cannot say whether its food makes more fish '
            "or heavier ones. Use NumericalResponse or WeightGain."
        )
    raise InvalidLinkError(
        f'"{predator.name}" is a biomass pool, so it has no {conversion.into} for {law} to change. '
        "Use Efficiency."
    )


@dataclass(frozen=True)
class Competition(Link):
    """From a competitor to the species it harms. See `FoodWeb.add_competition`."""

    kind = "competition"
    ends = ((Species,), (Species,))

    strength: float = parameter("1/({mass} year)")


@dataclass(frozen=True)
class Fishing(Link):
    """From a stock to a fleet. See `FoodWeb.add_fishing`."""

    kind = "fishing"
    ends = ((Species,), (Fleet,))

    catchability: PerAge = parameter("1/({effort} year)", missing=0.0)
    price: PerAge = parameter("{money}/{mass}", default=0.0)
    harvest: Harvest = Schaefer()  # noqa: RUF009 (it is frozen)
    demand: Demand | None = None
    selectivity: Selectivity | PerAge | None = parameter(default=None, missing=0.0)
    discard: PerAge | None = parameter(default=None, at_most=1, missing=0.0)
    catch_weight: PerAge | None = parameter("{mass}/{numbers}", default=None)
    discard_survival: PerAge | None = parameter(default=None, at_most=1, missing=0.0)

    def __post_init__(self) -> None:
        check_law(self.harvest, Harvest, "harvest", optional=False)
        check_law(self.demand, Demand, "demand")
        # Selectivity is a curve or plain numbers, and only numbers have bounds to check.
        curve = self.selectivity if isinstance(self.selectivity, Part) else None
        check_law(curve, Selectivity, "selectivity")
        if curve:
            object.__setattr__(self, "selectivity", None)
        super().__post_init__()
        if curve:
            object.__setattr__(self, "selectivity", curve)

    def between(self, source: Node, target: Node, path: str) -> Self:
        if self.selectivity is not None and not _ages(source):
            raise InvalidLinkError(
                f'"{source.name}" is a biomass pool, so it has no ages to select. '
                "Leave selectivity out, or give the species cohorts."
            )
        if self.catch_weight is not None and not _ages(source):
            raise InvalidLinkError(
                f'"{source.name}" is a biomass pool, so it has no fish to weigh. '
                "Leave catch_weight out, or give the species cohorts."
            )
        return label_ages(self, path, {"prey": _ages(source)})


@dataclass(frozen=True)
class HabitatDamage(Link):
    """From a fleet to the species whose habitat it spoils. See `FoodWeb.add_habitat_damage`."""

    kind = "habitat"
    ends = ((Fleet,), (Species,))

    damage: Damage

    def __post_init__(self) -> None:
        check_law(self.damage, Damage, "damage", optional=False)


@dataclass(frozen=True)
class Recycling(Link):
    """From a species or fleet to the pool that gets its waste. See `FoodWeb.add_recycling`."""

    kind = "recycling"
    ends = ((Species, Fleet), (Species,))

    remains: float = parameter(default=1.0, at_most=1)
    unassimilated: float = parameter(default=0.0, at_most=1)

    def between(self, source: Node, target: Node, path: str) -> Self:
        if _ages(target):
            raise InvalidLinkError(f'"{target.name}" has cohorts, but waste can only join a pool.')
        if isinstance(source, Fleet) and each_season(self.unassimilated).any():
            raise InvalidLinkError(f'"{source.name}" is a fleet: give it no unassimilated food.')
        return super().between(source, target, path)


LINKS: dict[str, type[Link]] = {
    link.kind: link for link in (Predation, Competition, Fishing, HabitatDamage, Recycling)
}
