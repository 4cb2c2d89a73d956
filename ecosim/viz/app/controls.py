"""The page's small parts."""

import base64
import threading
from collections.abc import Callable
from typing import Any

import solara

from ecosim.errors import EcosimError
from ecosim.viz.app.hooks import Job
from ecosim.viz.app.sliders import Slider
from ecosim.viz.pictures import Picture


@solara.component_vue("slider.vue")
def _Slider(
    title: str,
    path: str,
    unit: str,
    value: float,
    low: float,
    high: float,
    step: float,
    refusals: int,
    event_entered: Callable[[str], None],
) -> None:
    """A labelled handle and box, which report when the user lets go."""


@solara.component
def NumberSlider(slider: Slider, accept: Callable[[str], bool]) -> None:
    """A slider that goes back to its value when `accept` refuses what was entered."""
    refusals, set_refusals = solara.use_state(0)

    def entered(text: str) -> None:
        if not accept(text):
            set_refusals(lambda count: count + 1)

    _Slider(**slider._asdict(), refusals=refusals, event_entered=entered)


@solara.component_vue("upload.vue")
def Upload(label: str, most_bytes: int, event_chosen: Callable[[dict[str, str]], None]) -> None:
    """A button that sends a file's name and its content in base 64."""


@solara.component_vue("choice.vue")
def Choice(label: str, options: list[str], value: str, event_picked: Callable[[str], Any]) -> None:
    """A list to pick from. With no value, it is a menu of things to add."""


@solara.component_vue("download.vue")
def _Download(label: str, disabled: bool, reply: dict, event_asked: Callable[..., None]) -> None:
    """A button that asks for a file, and saves the reply."""


@solara.component
def Download(
    label: str, name: str, make: Callable[[], bytes] | None, complain: Callable[[str], None]
) -> None:
    """A button that makes its file when it is pressed. With nothing to make, it is disabled."""
    reply, set_reply = solara.use_state(dict[str, Any](count=0))

    def answer() -> None:
        content = b""
        try:
            content = make() if make else b""
        except EcosimError as error:
            complain(str(error))
        finally:
            encoded = base64.b64encode(content).decode()
            set_reply({"count": reply["count"] + 1, "name": name, "content": encoded})

    def asked(*_: Any) -> None:
        threading.Thread(target=answer, daemon=True).start()

    _Download(label=label, disabled=make is None, reply=reply, event_asked=asked)


def text(words: str, style: str = "", tag: str = "p") -> Any:
    """Words that are never read as HTML or Markdown."""
    return solara.v.Html(tag=tag, children=[words], class_=style)


def table(html: str, style: str) -> Any:
    """A table from `html_table`, which has escaped it."""
    return solara.HTML(unsafe_innerHTML=html, classes=["table", style])


def image(picture: Picture) -> Any:
    """A picture, or the reason why there is none."""
    if not picture.address:
        return text(picture.reason, "aside")
    attributes = {"src": picture.address, "alt": picture.title}
    return solara.v.Html(tag="img", attributes=attributes, style_=f"--inches: {picture.inches}")


def sentence(words: str) -> str:
    """A message with a capital, unless it opens with a name or a path."""
    first = words.partition(" ")[0]
    return words[:1].upper() + words[1:] if first.isalpha() else words


def region(job: Job, style: str, waiting: str) -> Any:
    """A place for a job's result, which is dimmed while a newer one is worked out."""
    with solara.Div(classes=["region", style, "busy" if job.busy else "ready"]) as box:
        patience = " A large web can take minutes." if job.slow and waiting else ""
        text(waiting + patience if job.busy else "", "waiting")
        if job.error:
            text(sentence(job.error), "problem")
    return box
