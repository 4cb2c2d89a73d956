"""The debrief as a page of slides and as a workbook, made while the server goes on."""

import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError
from ecosim.formatting import format_number
from ecosim.game.debrief import CLASS, Debrief
from ecosim.game.room import Room
from ecosim.game.yardsticks import NASH, OPEN_ACCESS, OWNER
from ecosim.io.results import export
from ecosim.viz.canvas import canvas, panels, resize
from ecosim.viz.pictures import embed
from ecosim.viz.style import CATEGORIES, INK, MUTED, label, shorten, year_axis

LINES: dict[str, dict[str, Any]] = {
    CLASS: {"color": INK, "linewidth": 3, "zorder": 3},
    OPEN_ACCESS: {"color": CATEGORIES[0], "linestyle": ":"},
    NASH: {"color": CATEGORIES[2], "linestyle": "--"},
    OWNER: {"color": CATEGORIES[1]},
}
SLIDE = (8.4, 3.6)
"""In inches. A small figure, enlarged, has text that the back row can read."""
MOST_STOCKS = 6


def _picture(debrief: Debrief, lines: dict[str, pd.DataFrame], dots: Any = None) -> str:
    """A panel for each frame of years by regimes, as a data address. `dots` are the surveys."""
    with canvas() as figure:
        axes = panels(figure, len(lines), columns=2 if len(lines) == 4 else 3)
        for place, (ax, (title, frame)) in enumerate(zip(axes, lines.items(), strict=True)):
            for regime in frame:
                ax.plot(frame[regime], label=regime, **LINES[regime])
            if dots is not None:
                ax.plot(dots.iloc[:, place], "o", color=MUTED, markersize=4, label="Survey")
            for year in debrief.rules.index:
                ax.axvline(year, color=CATEGORIES[3], linewidth=1, label="New rules")
            ax.set_title(title)
            ax.set_ylim(bottom=0 if frame.min(axis=None) >= 0 else None)
            year_axis(ax)
        named = {line.get_label(): line for line in axes[0].lines}
        figure.legend(
            named.values(), named, loc="outside lower center", ncols=6, frameon=False, fontsize=11
        )
        resize(figure, SLIDE[0], SLIDE[1] * (1 if len(lines) < 4 else 1.25))
    return embed("", figure).address


def slides(debrief: Debrief) -> str:
    """One HTML page, which needs nothing else."""
    web, sea, yearly = debrief.web, debrief.game.sea, debrief.yearly
    caught = np.sum([year.catch for year in debrief.game.years], axis=(0, 1))
    shown = sorted(sea.fished, key=lambda name: -caught[sea.species.index(name)])[:MOST_STOCKS]
    unfished = [name for name in web.species if name not in sea.fished]

    def stocks(names: list[str], regimes: list[str]) -> dict[str, pd.DataFrame]:
        return {
            f"{shorten(name, 20)} ({web.units.mass})": debrief.biomass.xs(name, 1, 1)[regimes]
            for name in names
        }

    economy = {"Boats": yearly["boats"], label(web, "catch"): yearly["catch"]}
    economy[f"Rent ({web.units.money}/year)"] = yearly["rent"]
    pages = files("ecosim.game").joinpath("pages")
    template = jinja2.Template(
        pages.joinpath("slides.jinja").read_text("utf-8"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return template.render(
        debrief=debrief,
        web=web,
        ours=CLASS,
        number=lambda value: format_number(value, 3).replace("-", "−"),
        style=pages.joinpath("debrief.css").read_text("utf-8"),
        truth=_picture(debrief, stocks(shown, [CLASS]), debrief.survey[shown]),
        stocks=_picture(debrief, stocks([*shown, *unfished][:MOST_STOCKS], [*debrief.games])),
        economy=_picture(debrief, economy),
    )


def workbook(debrief: Debrief) -> bytes:
    """Every table, as xlsx."""
    with tempfile.TemporaryDirectory() as folder:
        return export(debrief, Path(folder, "debrief.xlsx"))[0].read_bytes()


class Debriefs:
    """A room's debriefs. Each is made once, by a thread that does not hold up Ctrl-C."""

    def __init__(self, room: Room) -> None:
        self._room, self._one_at_a_time = room, threading.Lock()
        self._made: dict[int, Future[dict[str, bytes]]] = {}

    def prepare(self, number: int) -> Future[dict[str, bytes]]:
        """The files of a finished round, by name. Rounds count from 1."""
        room = self._room
        if number not in room.finished_rounds:
            raise InvalidValueError("that round has not been played to its end.")
        if number not in self._made:
            played = room.record.rounds[number - 1]
            self._made[number] = future = Future[dict[str, bytes]]()
            job = future, lambda: Debrief(room.replay(played), played.names)
            threading.Thread(target=self._make, args=job, daemon=True).start()
        return self._made[number]

    def _make(self, future: Future[dict[str, bytes]], make: Callable[[], Debrief]) -> None:
        with self._one_at_a_time:
            try:
                debrief = make()
                page = slides(debrief).encode()
                future.set_result({"debrief.html": page, "debrief.xlsx": workbook(debrief)})
            except Exception as error:
                future.set_exception(error)
