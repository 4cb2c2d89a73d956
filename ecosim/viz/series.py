"""Species and fleets as lines through the years, however many there are."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from ecosim.errors import check_choice
from ecosim.viz.style import EXTINCTION, INK, MUTED, PALE, colours, label, looks, year_axis
from ecosim.web import FoodWeb

MOST_LINES = 8
"""Beyond this many lines, a few are named and the rest are grey."""
OTHERS = "the others"
UNNAMED: dict[str, Any] = {"color": PALE, "linewidth": 0.7, "zorder": 1.5}

Names = str | Sequence[str] | None


def choose(known: Iterable[str], names: Names) -> list[str]:
    """The names asked for, which must all be known; by default, all of them."""
    known = list(known)
    chosen = known if names is None else [names] if isinstance(names, str) else list(names)
    for name in chosen:
        check_choice("name", name, known)
    return chosen


def draw_series(
    web: FoodWeb, quantity: str, frames: Sequence[pd.DataFrame], axes: Sequence[Axes]
) -> None:
    """Draw each frame of years by names on its own axes, all with one scale and one key."""
    alone = quantity == "variables" and frames[0].shape[1] == 1
    text = label(web, quantity, frames[0].columns[0] if alone else None)
    crowded = frames[0].shape[1] > MOST_LINES
    relative = crowded and quantity in ("biomass", "ssb")
    if relative:
        frames = [frame / frame.iloc[0].where(frame.iloc[0] > 0) for frame in frames]
        text = text.partition(" (")[0] + f" (year {web.first_year or 0} = 1)"
    values = pd.concat(frames)
    interest = (values.clip(1e-3).map(np.log) if relative else values).abs().max()
    named = interest.nlargest(MOST_LINES - 2).index if crowded else values.columns
    look = looks(web)

    for frame, ax in zip(frames, axes, strict=True):
        marker = "o" if len(frame) == 1 else None
        for name in frame.columns[frame.columns.isin(named)]:
            ax.plot(frame[name], label=name, marker=marker, **look.get(name, {"color": INK}))
        if crowded:
            rest = frame.drop(columns=named)
            ax.plot(rest, **UNNAMED)[0].set_label(OTHERS)
        year_axis(ax)
    for ax in axes:
        _scale(ax, values, stock=quantity in ("biomass", "ssb", "recruits"))
    axes[0].set_ylabel(text)


def idle_capacity(run: Any, names: Iterable[str] | None = None) -> pd.DataFrame:
    """The capacity of those of a run's fleets that ever hold more than they use."""
    capacity = run.capacity if names is None else run.capacity[list(names)]
    return capacity.loc[:, (capacity > 1.001 * run.effort[capacity.columns]).any()]


def draw_capacity(web: FoodWeb, capacity: pd.DataFrame, ax: Axes) -> None:
    """Add what fleets hold, dashed, to a panel of the effort that they use."""
    if not 0 < capacity.shape[1] <= MOST_LINES:
        return
    for name, colour in colours(web).items():
        if name in capacity:
            ax.plot(capacity[name], color=colour, linestyle="--", linewidth=1.2)
    ax.plot([], color=MUTED, linestyle="--", linewidth=1.2, label="capacity held")
    include(ax, capacity)


def _scale(ax: Axes, values: pd.DataFrame, *, stock: bool) -> None:
    peaks = values.max()
    peaks = peaks[peaks > 0]
    if stock and len(peaks) and peaks.max() > 30 * peaks.min():
        # On a plain scale, seals would lie along the axis under their herring.
        ax.set_yscale("log")
        lowest = values[values > 0].min().min()
        low, high = max(lowest, peaks.min() / 100) / 1.5, peaks.max() * 1.5
        ax.set_ylim(low, high)
        if high < 1000 * low:
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        ax.minorticks_off()
    elif (values < 0).any(axis=None):
        ax.axhline(0, color=MUTED, linewidth=0.8)
    else:
        from_zero(ax)


def from_zero(ax: Axes) -> None:
    """Scale from zero to above all that is drawn, also on any axes that share this scale."""
    drawn = [other.dataLim for other in ax.get_shared_y_axes().get_siblings(ax)]
    low, high = min(0, *(box.y0 for box in drawn)), max(0, *(box.y1 for box in drawn))
    ax.set_ylim(1.08 * low, 1.08 * high or 1)


def include(ax: Axes, values: pd.Series | pd.DataFrame) -> None:
    """Widen the scale that `draw_series` chose, to hold these values too."""
    if not values.empty:
        low, high = ax.get_ylim()
        least = values.min(axis=None) if ax.get_yscale() == "linear" else low
        ax.set_ylim(min(low, 1.05 * least), max(high, 1.05 * values.max(axis=None)))


def mark_extinctions(web: FoodWeb, extinctions: pd.Series, ax: Axes) -> None:
    """Put a cross on the year axis where a species dies out."""
    look = looks(web)
    for name, year in extinctions.items():
        ax.plot(
            year,
            0,
            "X",
            color=look[name]["color"],
            markersize=9,
            markeredgecolor="white",
            transform=ax.get_xaxis_transform(),
            clip_on=False,
            zorder=5,
            label=EXTINCTION,
        )
