"""Finding the figure that suits a result."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar

from ecosim.display import Result
from ecosim.errors import InvalidValueError, unknown_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

Drawing = Callable[..., None]
D = TypeVar("D", bound=Drawing)

# Where a result is defined, and the module here that draws it. The first match counts.
_DRAWN_BY = {
    "ecosim.web.feedback_rule": "rules",
    "ecosim.web": "webs",
    "ecosim.model.vessels": "vessels",
    "ecosim.model.seasonal_run": "seasons",
    "ecosim.model": "runs",
    "ecosim.optimise.feedback": "rules",
    "ecosim.optimise": "solutions",
    "ecosim.analysis.steady": "steady",
    "ecosim.analysis.fitting": "fit",
    "ecosim.analysis.batch": "ensembles",
    "ecosim.analysis.regimes.reserves": "reserves",
    "ecosim.analysis.mse": "strategies",
    "ecosim.analysis": "regimes",
    "pandas": "sweeps",
}
_drawings: dict[type, dict[str, Drawing]] = {}


def draws(result: type, kind: str) -> Callable[[D], D]:
    """Register `drawing(result, ax, ...)` or `drawing(result, figure, ...)` as a kind of figure.

    The first kind registered for a class is its default.
    """

    def register(drawing: D) -> D:
        _drawings.setdefault(result, {})[kind] = drawing
        return drawing

    return register


def kinds(result: object) -> dict[str, Drawing]:
    """The drawings of a result by kind, the default first."""
    return kinds_of_class(type(result))


def kinds_of_class(result: type) -> dict[str, Drawing]:
    """The drawings of a class of results by kind, the default first."""
    found: dict[str, Drawing] = {}
    for cls in result.__mro__:
        home = next((name for name in _DRAWN_BY if cls.__module__.startswith(name)), None)
        if home:
            import_module(f"ecosim.viz.{_DRAWN_BY[home]}")
        for kind, drawing in (_draw_methods(cls) | _drawings.get(cls, {})).items():
            found.setdefault(kind, drawing)
    if not found and issubclass(result, Result):
        found["table"] = import_module("ecosim.viz.tables").draw_table
    return found


def _draw_methods(cls: type) -> dict[str, Drawing]:
    """A result's own methods `draw` and `draw_KIND`, by kind."""
    names = sorted(vars(cls), key=lambda name: name != "draw") if issubclass(cls, Result) else []
    return {
        name.removeprefix("draw_"): method
        for name in names
        if name.partition("_")[0] == "draw" and inspect.isfunction(method := vars(cls)[name])
    }


def plot(
    result: object,
    kind: str | None = None,
    *,
    ax: Axes | None = None,
    figure: FigureBase | None = None,
    path: str | PathLike[str] | None = None,
    **options: Any,
) -> Any:
    """Draw a web or any result, and return the Matplotlib figure, or the `ax` if one is given.

    `kind` picks another view than the default, such as `"effort"` or `"ages"` for a run. Views of
    one panel can go on your own `ax`, and any view on your own empty `figure` or subfigure.
    `path` saves the figure in the format of its suffix, and opens no window.

    >>> run = es.simulate(es.catalog.gordon_schaefer(), years=50)
    >>> figure = es.plot(run, "effort", path="effort.png")
    >>> len(figure.axes)
    1
    """
    from matplotlib import axes
    from matplotlib import figure as figures

    from ecosim.viz.canvas import canvas, figure_format, save_figure

    if not (isinstance(ax, axes.Axes | None) and isinstance(figure, figures.FigureBase | None)):
        raise InvalidValueError("ax takes one Matplotlib Axes, and figure one Figure or SubFigure.")
    if ax is not None and figure is not None:
        raise InvalidValueError("give plot an ax or a figure to draw on, not both.")
    if path is not None:
        figure_format(path)
    drawing = _choose(result, kind, on_axes=ax is not None)
    for option in options.keys() - _options(drawing):
        raise unknown_name("option", option, _options(drawing), "this figure")
    with canvas(ax or figure, shown=path is None) as target:
        if ax is None and _takes_axes(drawing):
            drawing(result, target.add_subplot(), **options)
        else:
            drawing(result, target, **options)
    if path is not None:
        save_figure(target, path)
    return target


def _takes_axes(drawing: Drawing) -> bool:
    target = list(inspect.signature(drawing).parameters)[1:2]
    if target not in (["ax"], ["figure"]):
        raise InvalidValueError(f"{drawing.__qualname__} must take (self, ax) or (self, figure).")
    return target == ["ax"]


def _options(drawing: Drawing) -> list[str]:
    return list(inspect.signature(drawing).parameters)[2:]


def _choose(result: object, kind: str | None, *, on_axes: bool) -> Drawing:
    name = type(result).__name__
    drawings = kinds(result)
    if not drawings:
        raise InvalidValueError(
            f"plot draws a FoodWeb or a result, such as a Run or a Comparison; got a {name}. "
            "A result of your own must subclass es.Result."
        )
    if kind is not None and kind not in drawings:
        raise unknown_name("kind of figure", kind, drawings, f"a {name}")
    fitting = [key for key in drawings if not on_axes or _takes_axes(drawings[key])]
    if not fitting or kind not in (None, *fitting):
        single = f", or choose a kind from {', '.join(fitting)}" if fitting else ""
        raise InvalidValueError(
            f"this figure of a {name} has several panels. Give figure= in place of ax={single}."
        )
    return drawings[kind or fitting[0]]
