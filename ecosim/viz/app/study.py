"""What one browser tab has set up, and each change that it can make."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from ecosim.errors import InvalidValueError
from ecosim.limits import check_years
from ecosim.viz.app import policies, responses, sliders
from ecosim.viz.app.sliders import Slider
from ecosim.web import FoodWeb

MOST_YEARS = 200
AS_GIVEN = "As in the model"


@dataclass(frozen=True, eq=False)
class Study:
    """A model, and the web that the student has made of it. A change gives a new study."""

    source: str
    model: FoodWeb
    web: FoodWeb
    usual: dict[str, float]
    """The value that sets each slider's range: the path's value when it first appeared."""
    shown: tuple[str, ...]
    shapes: dict[tuple[str, str], str] = field(default_factory=dict)
    years: int = 40
    discount: float = 0.035

    @classmethod
    def of(cls, source: str, model: FoodWeb) -> Self:
        """A fresh study of a model."""
        if not model.species:
            raise InvalidValueError(f'"{source}" has no species. Add one to the model.')
        return cls(
            source, model, model, sliders.usual_values(model), tuple(sliders.important(model))
        )

    def sliders(self, paths: Sequence[str]) -> list[Slider]:
        """The sliders of those paths that the web still has."""
        numbers = sliders.adjustable(self.web)
        return [
            sliders.slider(self.web, path, numbers[path], self.usual.get(path, 0.0))
            for path in paths
            if path in numbers
        ]

    def paths_of(self, prefix: str) -> list[str]:
        """The paths under a policy or a law."""
        return [path for path in sliders.adjustable(self.web) if path.startswith(f"{prefix}.")]

    def showing(self, path: str) -> Self:
        return replace(self, shown=tuple(dict.fromkeys([*self.shown, path])))

    def with_value(self, path: str, text: str | float) -> Self:
        return replace(self, web=self.web.with_parameters({path: read_number(text, path)}))

    def with_years(self, text: str | float) -> Self:
        number = read_number(text, "years")
        years = int(number) if number.is_integer() else number
        check_years(years, least=1, most=MOST_YEARS)
        return replace(self, years=int(years))

    def with_discount(self, percent: str | float) -> Self:
        rate = read_number(str(percent).rstrip("% "), "the discount rate")
        if not 0 <= rate <= 100:
            raise InvalidValueError(f"the discount rate must be between 0 and 100%; got {rate:g}.")
        return replace(self, discount=rate / 100)

    def with_shape(self, prey: str, predator: str, shape: str) -> Self:
        if shape == AS_GIVEN:
            response = responses.link_of(self.model, prey, predator).response
            web = responses.with_response(self.web, prey, predator, response)
        else:
            web = responses.reshaped(self.web, prey, predator, shape)
        changed = self._with_part(web, f"{prey}->{predator}.response")
        return replace(changed, shapes=self.shapes | {(prey, predator): shape})

    def with_policy(self, name: str) -> Self:
        return self._with_part(self.web.with_members(policies.offers(self.web)[name]()), name)

    def without_policy(self, name: str) -> Self:
        web = self.web.copy()
        web.remove(name)
        return replace(self, web=web)

    def _with_part(self, web: FoodWeb, prefix: str) -> Self:
        usual = sliders.usual_values(web)
        new = {path: value for path, value in usual.items() if path.startswith(f"{prefix}.")}
        return replace(self, web=web, usual=self.usual | new)


def read_number(text: str | float, culprit: str) -> float:
    """A typed number. A comma is refused, as 1,500 means different numbers in different places."""
    try:
        return float(text)
    except (TypeError, ValueError):
        raise InvalidValueError(
            f'{culprit} needs a number, such as 1500 or 0.25, with no commas; got "{text}".'
        ) from None
