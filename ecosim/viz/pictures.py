"""Figures as images to embed in a page."""

import base64
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from matplotlib.figure import Figure

from ecosim.analysis.regimes.deregulation import has_prices
from ecosim.analysis.steady import phase_portrait, yield_curve
from ecosim.errors import EcosimError
from ecosim.viz.canvas import canvas, render, resize
from ecosim.viz.dispatch import plot
from ecosim.web import FoodWeb

_SMALL = (5.8, 4.4)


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


def picture(
    title: str, result: object, kind: str | None = None, *, size: tuple[float, float] | None = None
) -> Picture:
    """A result's figure as a picture. One of a given size in inches also shows the title."""
    with canvas() as figure:
        plot(result, kind, figure=figure)
        if size:
            resize(figure, *size)
            figure.suptitle(title, fontsize=11)
    return embed(title, figure)


def long_run(web: FoodWeb) -> list[Picture]:
    """The yield curve, the phase portrait, and revenue and cost, each where the web has one."""
    curve = cache(lambda: yield_curve(web))
    views: list[tuple[str, Callable[[], object], str | None]] = [
        ("Yield curve", curve, "yield"),
        ("Phase portrait", lambda: phase_portrait(web), None),
    ]
    if has_prices(web):
        views.append(("Revenue and cost curves", curve, "money"))
    pictures = []
    for title, analyse, kind in views:
        try:
            pictures.append(picture(title, analyse(), kind, size=_SMALL))
        except EcosimError as error:
            pictures.append(Picture(title, reason=f"No {title.lower()}: {error}"))
    return pictures
