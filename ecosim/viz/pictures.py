"""Figures as images to embed in a page."""

import base64
from typing import NamedTuple

from matplotlib.figure import Figure

from ecosim.viz.canvas import canvas, render, resize
from ecosim.viz.dispatch import plot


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
    title: str,
    result: object,
    kind: str | None = None,
    *,
    size: tuple[float, float] | None = None,
    titled: bool = False,
) -> Picture:
    """A result's figure as a picture, at its own size or another, in inches."""
    with canvas() as figure:
        if size:
            resize(figure, *size)  # first, as legends are fitted to it
        plot(result, kind, figure=figure)
        if size:
            resize(figure, *size)
        if titled:
            figure.suptitle(title, fontsize=11)
    return embed(title, figure)
