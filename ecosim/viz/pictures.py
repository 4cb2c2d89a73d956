"""Figures as images to embed in a page."""

import base64
from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ecosim.analysis.steady import phase_portrait, yield_curve
from ecosim.errors import EcosimError
from ecosim.viz.canvas import canvas, render
from ecosim.viz.dispatch import plot
from ecosim.web import FoodWeb


class Picture(NamedTuple):
    """An image as a data address, or no address and the reason why there is none."""

    title: str
    address: str = ""
    inches: float = 0.0
    reason: str = ""


def embed(title: str, figure: Figure) -> Picture:
    """A finished figure as a picture."""
    content = base64.b64encode(render(figure, "png")).decode()
    return Picture(title, f"data:image/png;base64,{content}", float(figure.get_figwidth()))


def picture(title: str, result: object, kind: str | None = None) -> Picture:
    """A result's figure as a picture."""
    with canvas() as figure:
        plot(result, kind, figure=figure)
    return embed(title, figure)


def long_run(web: FoodWeb) -> list[Picture]:
    """The yield curve and the phase portrait, each where the web has one."""
    analyses: dict[str, Callable[[FoodWeb], Any]] = {
        "Yield curve": yield_curve,
        "Phase portrait": phase_portrait,
    }
    pictures = []
    for title, analyse in analyses.items():
        try:
            pictures.append(picture(title, analyse(web)))
        except EcosimError as error:
            pictures.append(Picture(title, reason=f"No {title.lower()}: {error}"))
    return pictures
