"""Figures of the frame that a sweep returns."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import FigureBase

from ecosim.errors import InvalidValueError, unknown_name
from ecosim.formatting import format_number
from ecosim.viz.canvas import panels
from ecosim.viz.dispatch import draws
from ecosim.viz.series import MOST_LINES, OTHERS, UNNAMED
from ecosim.viz.style import (
    CATEGORIES,
    FLEETS,
    GOOD,
    SEQUENTIAL,
    SPECIES,
    VALUE,
    legend,
    looks_by_name,
    shorten,
    year_axis,
)

MOST_PANELS = 12
_LABELS = ("case", "run", "year", "error", "converged")


@draws(pd.DataFrame, "overview")
def overview(frame: pd.DataFrame, figure: FigureBase, *, of: str | None = None) -> None:
    """Outcomes against what was swept. `of` is a column, or a measure such as `"mean_catch"`."""
    swept, outcomes = _swept(frame), _outcomes(frame)
    if "year" in frame:
        columns = _columns(frame, of or ("biomass" if _matching(frame, "biomass") else "variables"))
        columns = columns[:MOST_PANELS]
        axes = panels(figure, len(columns), columns=2 if len(columns) == 4 else 3)
        for column, ax in zip(columns, axes, strict=True):
            _paths(frame, column, swept, ax)
    elif len(swept) > 2 or (len(swept) == 2 and not _is_grid(frame, swept)):
        column = _columns(frame, of or outcomes[0])[0]
        shown = swept[:MOST_PANELS]
        for path, ax in zip(shown, panels(figure, len(shown), columns=3, sharey=True), strict=True):
            ax.plot(frame[path], _answered(frame)[column], ".", color=GOOD, alpha=0.5)
            ax.set(xlabel=_label(frame, path), ylabel=_label(frame, column))
    else:
        beside = ["final_biomass", *_matching(frame, "final_variables")[:3], "mean_effort"]
        usual = [outcomes[0], *(beside if len(swept) == 1 else ())]
        # With no fleet there is no effort to draw, and no value either.
        filled = [name for name in usual if frame[_matching(frame, name)].any(axis=None)]
        measures = [of] if of else filled or usual[:1]
        for measure, ax in zip(measures, panels(figure, len(measures), columns=3), strict=True):
            outcome(frame, ax, of=measure)
    missing = _answered(frame)[outcomes].isna().all(axis=1).groupby(frame["case"]).all()
    failed = f", {missing.sum():,} with no answer" if missing.any() else ""
    figure.suptitle(f"{shorten(frame.attrs.get('web', 'Sweep'))}: {len(missing):,} cases{failed}")


@draws(pd.DataFrame, "outcome")
def outcome(frame: pd.DataFrame, ax: Axes, *, of: str | None = None) -> None:
    """One outcome: lines against one swept value, or a map over a grid of two."""
    swept = _swept(frame)
    columns = _columns(frame, of or _outcomes(frame)[0])
    if "year" in frame:
        _paths(frame, columns[0], swept, ax)
    elif len(swept) == 1:
        _lines(frame, columns, swept[0], ax)
    elif len(swept) == 2 and _is_grid(frame, swept):
        if len(columns) > 1:
            raise InvalidValueError(f'a map shows one column. Choose one, such as "{columns[0]}".')
        _map(frame, columns[0], swept, ax)
    else:
        raise InvalidValueError(
            f"this sweep varies {len(swept)} things, which need a panel each. Leave out ax=."
        )


def _swept(frame: pd.DataFrame) -> list[str]:
    """The swept columns that still vary, so that a slice of a large sweep can be drawn."""
    if "swept" not in frame.attrs or "case" not in frame or frame.empty:
        raise InvalidValueError(
            "plot draws only the DataFrames that sweep returns. Give it the whole result, such as "
            "a Run, or use the frame's own .plot()."
        )
    swept = [path for path in frame.attrs["swept"] if path in frame]
    return [path for path in swept if frame[path].nunique() > 1] or swept[:1] or ["case"]


def _outcomes(frame: pd.DataFrame) -> list[str]:
    skipped = (*_LABELS, *frame.attrs["swept"])
    outcomes = [column for column in frame if column not in skipped]
    if not outcomes:
        raise InvalidValueError("this sweep has no outcomes to draw. See its error column.")
    return outcomes


def _matching(frame: pd.DataFrame, of: str) -> list[str]:
    return [name for name in _outcomes(frame) if name == of or name.startswith(f"{of}.")]


def _columns(frame: pd.DataFrame, of: str) -> list[str]:
    if columns := _matching(frame, of):
        return columns
    raise unknown_name("outcome", of, _outcomes(frame), "this sweep")


def _answered(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame without the numbers of searches that did not converge."""
    if "converged" not in frame:
        return frame
    converged = frame["converged"].eq(True)
    return frame.assign(**{name: frame[name].where(converged) for name in _outcomes(frame)})


def _is_grid(frame: pd.DataFrame, swept: list[str]) -> bool:
    return 2 * len(frame[swept].drop_duplicates()) > frame[swept].nunique().prod()


def _label(frame: pd.DataFrame, column: str, *, named: bool = True) -> str:
    unit, text = frame.attrs.get("units", {}).get(column), shorten(column, 60)
    if column not in frame.attrs["swept"]:
        measure, _, name = column.partition(".")
        measure = measure.replace("variables", "level")
        text = measure.replace("_", " ").capitalize().replace("Npv", "Net present value")
        text = text.replace("value ", "value of ") + (
            f" of {shorten(name)}" if name and named else ""
        )
    return f"{text} ({unit})" if unit else text


def _look(frame: pd.DataFrame, column: str) -> dict[str, Any]:
    """A species' or a fleet's usual look: the columns stand in the web's order."""
    measure, _, name = column.partition(".")
    if not name:
        return {"color": VALUE}
    names = [other.partition(".")[2] for other in _matching(frame, measure)]
    palettes = {"effort": FLEETS, "profit": FLEETS, "variables": CATEGORIES}
    return looks_by_name(names, palettes.get(measure.rpartition("_")[2], SPECIES))[name]


def _lines(frame: pd.DataFrame, columns: list[str], path: str, ax: Axes) -> None:
    groups = _answered(frame).groupby(path)[columns]
    mean, low, high = groups.mean(), groups.quantile(0.05), groups.quantile(0.95)
    # Of many, those that the swept value moves most are named.
    moved = ((mean.max() - mean.min()) / mean.abs().max()).fillna(0)
    named = moved.nlargest(MOST_LINES - 2).index if len(columns) > MOST_LINES else columns
    marker = "o" if len(mean) <= 25 else None
    for column in sorted(columns, key=lambda column: column not in named):
        if column not in named:
            ax.plot(mean[column], label=OTHERS, **UNNAMED)
            continue
        style = _look(frame, column)
        ax.plot(mean[column], label=column.partition(".")[2], marker=marker, markersize=4, **style)
        if len(mean) < len(frame):
            band = {"color": style["color"], "alpha": 0.2, "linewidth": 0}
            ax.fill_between(mean.index, low[column], high[column], **band)
    if len(mean) < len(frame):
        ax.set_title("Mean, and 90% of runs")
    ax.set(xlabel=_label(frame, path), ylabel=_label(frame, columns[0], named=False))
    legend(ax, most=32)


def _map(frame: pd.DataFrame, column: str, swept: list[str], ax: Axes) -> None:
    grid = _answered(frame).groupby(swept[::-1])[column].mean().unstack()
    places = []
    for axis, values in ((ax.xaxis, grid.columns), (ax.yaxis, grid.index)):
        if pd.api.types.is_numeric_dtype(values) and len(values) > 10:
            places.append(values)
        else:
            places.append(np.arange(len(values)))
            labels = [
                format_number(value) if isinstance(value, float) else str(value) for value in values
            ]
            axis.set_ticks(places[-1], labels)
    mesh = ax.pcolormesh(*places, grid.to_numpy(dtype=float), cmap=SEQUENTIAL)
    ax.figure.colorbar(mesh, ax=ax, label=_label(frame, column))
    ax.set(xlabel=_label(frame, swept[0]), ylabel=_label(frame, swept[1]))
    ax.grid(False)


def _paths(frame: pd.DataFrame, column: str, swept: list[str], ax: Axes) -> None:
    """A line through the years for each case, coloured by the first swept value."""
    paths = frame.groupby(["case", "year"])[column].mean().unstack()
    key = swept[0] if pd.api.types.is_numeric_dtype(frame[swept[0]]) else "case"
    values = frame.groupby("case")[key].first()[paths.index].astype(float)
    scale = ScalarMappable(Normalize(values.min(), values.max()), colormaps[SEQUENTIAL])
    lines = [np.column_stack([paths.columns, path]) for path in paths.to_numpy()]
    ax.add_collection(LineCollection(lines, colors=scale.to_rgba(values), linewidths=1.3))
    ax.autoscale_view()
    ax.figure.colorbar(scale, ax=ax, label=_label(frame, key))
    ax.set_ylabel(_label(frame, column))
    year_axis(ax)
