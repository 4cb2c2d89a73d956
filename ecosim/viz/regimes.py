"""Figures of policy results: comparisons, taxes and elasticities."""

from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ecosim.analysis.regimes import Elasticities, Taxes
from ecosim.limits import check_whole
from ecosim.viz import comparisons  # noqa: F401 (it registers its drawings)
from ecosim.viz.bars import bars_height, draw_bars
from ecosim.viz.canvas import panels, resize
from ecosim.viz.dispatch import draws
from ecosim.viz.series import MOST_LINES, draw_series, include
from ecosim.viz.style import BAD, GOOD, MUTED, colours, legend, shorten


@draws(Elasticities, "elasticities")
def tornado(elasticities: Elasticities, ax: Axes, *, top: int = 15) -> None:
    """The `top` parameters that move the outcome most, in the order of the table."""
    check_whole(top, "top", 1)
    every = elasticities.table["elasticity"].dropna()
    shown = every.head(top).map(lambda value: float(f"{value:.3g}"))
    draw_bars(shown, {path: GOOD if value >= 0 else BAD for path, value in shown.items()}, ax)
    measure, dot, name = elasticities.outcome.partition(".")
    outcome = measure.replace("_", " ") + (f" of {shorten(name)}" if dot else "")
    some = f"\nThe top {len(shown)} of {len(every)} parameters" if len(shown) < len(every) else ""
    ax.set_title(f"{shorten(elasticities.web.name, 24)}: what moves {outcome}{some}")
    ax.set_xlabel("Elasticity (% change for a 1% rise in the parameter)")
    resize(ax, 8, bars_height(len(shown)))


@draws(Taxes, "overview")
def taxed_run(taxes: Taxes, figure: FigureBase) -> None:
    """Open access under the taxes, against the sole owner's steady state."""
    web, colour = taxes.web, colours(taxes.web)
    targets = {"biomass": taxes.target.biomass, "effort": taxes.target.effort}
    *axes, revenue = panels(figure, 3, columns=3)
    for (quantity, target), ax in zip(targets.items(), axes, strict=True):
        draw_series(web, quantity, [getattr(taxes.run, quantity)], [ax])
        if len(target) <= MOST_LINES:
            for name, level in target.items():
                ax.axhline(level, color=colour[name], linestyle=":", linewidth=1.5)
            include(ax, target)
    draw_series(web, "tax", [taxes.run.tax], [revenue])
    revenue.plot([], color=MUTED, linestyle=":", label="sole owner's steady state")
    legend(figure)
    verb = "reaches" if taxes.verified else "does not reach"
    figure.suptitle(f"{shorten(web.name)}: taxed open access {verb} the sole owner's steady state")
