"""What one browser tab has set up, and each edit that it can make."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from ecosim.analysis.regimes.findings import OPEN_ACCESS
from ecosim.errors import InvalidValueError, check_choice
from ecosim.limits import check_years
from ecosim.viz.app import editing, laws, policies, sliders
from ecosim.web import FoodWeb

MOST_YEARS = 200
AS_GIVEN = "the model's stocks"
STARTS = (OPEN_ACCESS, AS_GIVEN)

WEB_EDITS: dict[str, Callable[..., FoodWeb]] = {
    "add species": editing.with_species,
    "add fleet": editing.with_fleet,
    "add link": editing.with_link,
    "remove": editing.without,
    "law": laws.with_law,
    "setting": policies.with_setting,
}


@dataclass(frozen=True, eq=False)
class Study:
    """The web that a student has made of a model, and the terms on which regimes are compared."""

    about: list[str]
    web: FoodWeb
    usual: dict[str, float]
    """The value that sets each slider's range: the path's value when it first appeared."""
    shown: tuple[str, ...]
    start: str
    years: int = 40
    discount: float = 0.035
    flexible: bool = False
    """Whether the sole owner may change effort each year."""

    @classmethod
    def of(cls, source: str, web: FoodWeb, about: list[str] | None = None) -> Self:
        """A fresh study of a model."""
        if not web.species:
            raise InvalidValueError(f'"{source}" has no species. Add one to the model.')
        start = OPEN_ACCESS if web.policies and web.first_year is None else AS_GIVEN
        shown = tuple(sliders.important(web))
        return cls(about or [], web, sliders.usual_values(web), shown, start)

    def after(self, edit: str, *words: str) -> "Study":
        """The study after an edit, which the page sends as its name and some words."""
        own: dict[str, Callable[..., Study]] = {
            "value": self.with_value,
            "show": self.showing,
            "hide": self.hiding,
            "years": self.with_years,
            "discount": self.with_discount,
            "start": self.with_start,
            "flexible": lambda answer: replace(self, flexible=answer == "true"),
            "policy": self.with_policy,
            "patch": self.with_patch_switched,
        }
        check_choice("edit", edit, [*own, *WEB_EDITS])
        if edit in own:
            return _called(own[edit], edit, *words)
        return self._with_web(_called(WEB_EDITS[edit], edit, self.web, *words))

    def with_value(self, path: str, text: str) -> Self:
        return replace(self, web=self.web.with_parameters({path: read_number(text, path)}))

    def showing(self, path: str) -> Self:
        return replace(self, shown=tuple(dict.fromkeys([path, *self.shown])))

    def hiding(self, path: str) -> Self:
        return replace(self, shown=tuple(shown for shown in self.shown if shown != path))

    def with_years(self, text: str) -> Self:
        number = read_number(text, "years")
        years = int(number) if number.is_integer() else number
        check_years(years, least=1, most=MOST_YEARS)
        return replace(self, years=int(years))

    def with_discount(self, percent: str) -> Self:
        rate = read_number(percent.rstrip("% "), "the discount rate")
        if not 0 <= rate <= 100:
            raise InvalidValueError(f"the discount rate must be between 0 and 100%; got {rate:g}.")
        return replace(self, discount=rate / 100)

    def with_start(self, start: str) -> Self:
        check_choice("start", start, STARTS)
        return replace(self, start=start)

    def with_policy(self, name: str) -> Self:
        return self._reformed(policies.with_policy(self.web, name, self.years, self.discount))

    def with_patch_switched(self, patch: str) -> Self:
        return self._reformed(policies.with_patch_switched(self.web, patch))

    def _reformed(self, web: FoodWeb) -> Self:
        """A first policy is a reform of open access, so the regimes then start from there."""
        return replace(self._with_web(web), start=self.start if self.web.policies else OPEN_ACCESS)

    def _with_web(self, web: FoodWeb) -> Self:
        """Sliders keep their ranges, unless the edit has given their paths new values."""
        before, after = sliders.usual_values(self.web), sliders.usual_values(web)
        kept = {path: self.usual.get(path, 0) for path in after if after[path] == before.get(path)}
        return replace(self, web=web, usual=after | kept)


def _called(function: Callable[..., Any], edit: str, *arguments: object) -> Any:
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError as error:
        raise InvalidValueError(f'the edit "{edit}" is malformed: {error}.') from None
    return function(*arguments)


def read_number(text: object, culprit: str) -> float:
    """A typed number. A comma is refused, as 1,500 means different numbers in different places."""
    try:
        return float(text)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InvalidValueError(
            f'{culprit} needs a number, such as 1500 or 0.25, with no commas; got "{text}".'
        ) from None
