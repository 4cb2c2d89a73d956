"""A fit: the data with the model's line through them, and the residuals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ecosim.analysis.fitting import Fit
from ecosim.analysis.fitting.observations import observable
from ecosim.formatting import format_number
from ecosim.viz.canvas import panels
from ecosim.viz.dispatch import draws
from ecosim.viz.series import Names, choose
from ecosim.viz.style import BAD, INK, MUTED, colours, label, legend, shorten, year_axis

NORMAL_95 = 1.96


@draws(Fit, "overview")
def overview(fit: Fit, figure: FigureBase, *, names: Names = None) -> None:
    """A row for each column of the data, or for those in `names`: the fit and its residuals."""
    columns = choose(fit.observed.columns, names)
    axes = panels(figure, 2 * len(columns), sharex=True)
    for column, left, right in zip(columns, axes[::2], axes[1::2], strict=True):
        series(fit, left, of=column)
        residuals(fit, right, of=column)
    for ax in axes[:-2]:
        ax.set_xlabel("")
    for ax in axes[2::2]:
        ax.get_legend().remove()  # type: ignore[union-attr]


@draws(Fit, "series")
def series(fit: Fit, ax: Axes, *, of: str | None = None) -> None:
    """One column `of` the data, by default the first, and the band for 95% of its values."""
    column = choose(fit.observed.columns, of)[0]
    predicted, colour = fit.predicted[column], _colour(fit, column)
    ax.plot(predicted, color=colour, label="fitted" if fit.converged else "last attempt")
    ax.plot(fit.observed[column], "o", color=INK, markersize=4, label="observed")
    if fit.converged:
        reach = NORMAL_95 * np.outer([-1, 1], fit.observation_errors[column])
        band = [
            predicted * np.exp(r) if fit.errors == "lognormal" else predicted + r for r in reach
        ]
        ax.fill_between(predicted.index, *band, color=colour, alpha=0.15, lw=0, label="95% of data")
        ax.set_title(shorten(column))
    else:
        ax.set_title(f"{shorten(column)}: not converged", color=BAD)
    quantity, *_, variable = observable(fit.web)[fit.series[column]]
    if variable:
        ax.set_ylabel(label(fit.web, "variables", variable))
    else:
        ax.set_ylabel("Index" if quantity == "index" else label(fit.web, quantity))
        ax.set_ylim(bottom=0)
    year_axis(ax)
    legend(ax)


@draws(Fit, "residuals")
def residuals(fit: Fit, ax: Axes, *, of: str | None = None) -> None:
    """One column's residuals. Long runs of one sign mean that the model misses something."""
    column = choose(fit.observed.columns, of)[0]
    values = fit.residuals[column].replace([np.inf, -np.inf], np.nan).dropna()
    ax.bar(values.index, values, color=_colour(fit, column), width=0.6)
    ax.axhline(0, color=MUTED, linewidth=0.8)
    ax.set_title(f"Residuals, sigma {format_number(fit.sigma[column])}")
    ax.set_ylabel("ln(observed / fitted)" if fit.errors == "lognormal" else "Observed − fitted")
    year_axis(ax)


def _colour(fit: Fit, column: str) -> str:
    _, species, fleet, variable = observable(fit.web)[fit.series[column]]
    return colours(fit.web)[species or fleet or str(variable)]
