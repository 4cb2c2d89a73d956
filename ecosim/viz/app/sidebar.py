"""The controls beside the results: the model, its parameters, responses and policies."""

import base64
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import solara

from ecosim import catalog
from ecosim.io.modelfile import MAX_BYTES, from_text
from ecosim.viz.app import policies, responses, sliders
from ecosim.viz.app.controls import Choice, NumberSlider, Upload, text
from ecosim.viz.app.sliders import Slider
from ecosim.viz.app.study import AS_GIVEN, Study
from ecosim.web import FoodWeb

Change = Callable[[Callable[[Study], Study]], bool]
"""Applies a change to the tab's study, or shows why it cannot, and says which it did."""

CATALOG: dict[str, Callable[[], FoodWeb]] = {
    **catalog.MODELS,
    "baltic, with low costs": partial(catalog.baltic, costs="low"),
    "baltic, with seals": partial(catalog.baltic, variant="seal"),
    "baltic, with forage fish": partial(catalog.baltic, variant="forage"),
    "baltic, with damage": partial(catalog.baltic, damage=True),
}


@solara.component
def Sidebar(study: Study, change: Change) -> None:
    """All the controls."""
    years = Slider("Years", "years", "", study.years, 5, 100, 5)
    rate = Slider("Discount rate", "discount", "% a year", 100 * study.discount, 0, 30, 0.5)
    with solara.Div(classes=["side"]):
        text("ecosim", tag="h1")
        ModelPicker(study, change)
        text("Parameters", tag="h2")
        Parameters(study, change)
        if study.web.fleets:
            text("Taxes and quotas", tag="h2")
            Policies(study, change)
        text("Horizon", tag="h2")
        NumberSlider(years, lambda entry: change(lambda now: now.with_years(entry)))
        NumberSlider(rate, lambda entry: change(lambda now: now.with_discount(entry)))
        if study.web.links("predation"):
            text("Functional response", tag="h2")
            Responses(study, change).key(f"responses {id(study.model)}")


def _choice(label: str, options: list[str], value: str, pick: Callable[[str], Any]) -> None:
    def picked(option: str) -> None:
        if option in options:  # a list can be out of date for a moment
            pick(option)

    Choice(label=label, options=options, value=value, event_picked=picked)


@solara.component
def ModelPicker(study: Study, change: Change) -> None:
    """The catalog, a file, or the present model afresh."""
    own = solara.use_ref(dict[str, Callable[[], FoodWeb]]())
    if study.source not in CATALOG:
        own.current[study.source] = study.model.copy
    models = own.current | CATALOG

    def load(file: dict[str, str]) -> None:
        name, content = file["name"], base64.b64decode(file["content"])
        change(lambda _: Study.of(name, from_text(content, name)))

    def pick(name: str) -> None:
        change(lambda _: Study.of(name, models[name]()))

    with solara.Div():
        _choice("Model", list(models), study.source, pick)
        with solara.Div(classes=["buttons"]):
            Upload(label="Load a file", most_bytes=MAX_BYTES, event_chosen=load)
            solara.Button("Undo all changes", on_click=lambda: pick(study.source))


def _sliders(study: Study, paths: Sequence[str], change: Change, *, under: str = "") -> None:
    def accept(path: str, entry: str) -> bool:
        return change(lambda now: now.with_value(path, entry))

    for slider in study.sliders(paths):
        if under:  # the heading above says the rest
            field = slider.path.removeprefix(f"{under}.").replace("_", " ")
            slider = slider._replace(title=sliders.with_ages(field.capitalize()))
        NumberSlider(slider, partial(accept, slider.path)).key(slider.path)


@solara.component
def Parameters(study: Study, change: Change) -> None:
    """The important sliders, and any others that have been asked for."""
    with solara.Div():
        _sliders(study, study.shown, change)
        others = [path for path in sliders.adjustable(study.web) if path not in study.shown]
        if others:
            _choice("Add a slider", others, "", lambda path: change(lambda now: now.showing(path)))


@solara.component
def Policies(study: Study, change: Change) -> None:
    """Each policy's sliders, and the policies that can be added."""

    def add(name: str) -> None:
        change(lambda now: now.with_policy(name))

    def remove(name: str) -> None:
        change(lambda now: now.without_policy(name))

    with solara.Div():
        for name in study.web.policies:
            with solara.Div(classes=["policy"]).key(f"policy {name}"):
                with solara.Div(classes=["policy-head"]):
                    text(name, tag="h3")
                    solara.Button("Remove", on_click=partial(remove, name))
                _sliders(study, study.paths_of(name), change, under=name)
        if offers := list(policies.offers(study.web)):
            _choice("Add a tax or a quota", offers, "", add)


@solara.component
def Responses(study: Study, change: Change) -> None:
    """One link's functional response, and its sliders."""
    links = {f"{v} eats {u}": (u, v) for u, v, _ in study.model.links("predation")}
    chosen, choose = solara.use_state(next(iter(links)))
    prey, predator = links[chosen]
    law = type(responses.link_of(study.model, prey, predator).response).__name__
    shapes = {f"{AS_GIVEN} ({law})": AS_GIVEN} | {shape: shape for shape in responses.SHAPES}
    shape = study.shapes.get((prey, predator), AS_GIVEN)

    def switch(name: str) -> None:
        change(lambda now: now.with_shape(prey, predator, shapes[name]))

    with solara.Div():
        _choice("Link", list(links), chosen, choose)
        _choice("Response", list(shapes), next(k for k in shapes if shapes[k] == shape), switch)
        if shape != AS_GIVEN:
            text("Its numbers started where the first year's meal stays the same.", "aside")
        prefix = f"{prey}->{predator}.response"
        _sliders(study, study.paths_of(prefix), change, under=prefix)
