"""What follows from a fit: the stock and its status, profiles and retrospective patterns."""

import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ecosim.analysis.fitting import Fit, Profile, Retrospective
from ecosim.analysis.fitting.profile import CHI_SQUARED_95
from ecosim.errors import InvalidValueError
from ecosim.viz.canvas import panels
from ecosim.viz.dispatch import draws
from ecosim.viz.series import Names, choose
from ecosim.viz.style import INK, MUTED, colours, label, legend, shorten, year_axis

MOST_SPECIES = 6
TALLEST = 4
"""How many times the highest estimate an axis may reach, to show an interval."""


def _band(ax: Axes, table: pd.DataFrame, colour: str) -> None:
    ax.plot(table["estimate"], color=colour, label="estimate")
    top = TALLEST * table["estimate"].max()
    ends = table["low"], table["high"].clip(upper=top)
    ax.fill_between(table.index, *ends, color=colour, alpha=0.18, lw=0, label="95% interval")
    year_axis(ax)


@draws(Fit, "stock")
def stock(fit: Fit, ax: Axes, *, of: str | None = None, quantity: str = "biomass") -> None:
    """A species' biomass, or another `quantity` of `Fit.intervals`, with its 95% interval."""
    name = choose(pd.Index(list(fit.web.species)), of)[0]
    _band(ax, fit.intervals(quantity)[name], colours(fit.web)[name])
    if "/" in quantity:
        ax.axhline(1, color=INK, linewidth=0.8, linestyle="--")
    is_mass = quantity in ("biomass", "ssb")
    ax.set_ylabel(label(fit.web, quantity) if is_mass else quantity.replace("/", " / "))
    ax.set_title(shorten(name) + ("" if fit.converged else ": not converged"))
    ax.set_ylim(bottom=0)


@draws(Fit, "status")
def status(fit: Fit, figure: FigureBase, *, names: Names = None) -> None:
    """A row for each fished species, or those in `names`: biomass, B/Bmsy and F/Fmsy."""
    fished = fit.reference_points.index.unique("species")
    species = choose(fished, names)[: MOST_SPECIES if names is None else None]
    axes = iter(panels(figure, 3 * len(species), columns=3, sharex=True))
    for name in species:
        for quantity in ("biomass", "B/Bmsy", "F/Fmsy"):
            stock(fit, next(axes), of=name, quantity=quantity)
    legend(figure)


@draws(Fit, "process_errors")
def process_errors(fit: Fit, ax: Axes, *, of: str | None = None) -> None:
    """How far a species' biomass or recruits were from their forecast in each year."""
    if fit.process_errors.empty:
        raise InvalidValueError("this fit has no process error. Give fit a process_sigma.")
    name = choose(fit.process_errors.columns, of)[0]
    errors = fit.process_errors[name]
    ax.bar(errors.index, errors, color=colours(fit.web)[name], width=0.6)
    ax.axhline(0, color=MUTED, linewidth=0.8)
    ax.set_title(f"Process errors of {shorten(name)}")
    ax.set_ylabel(f"ln({'recruits' if fit.web.species[name].cohorts else 'biomass'} / forecast)")
    year_axis(ax)


@draws(Profile, "profile")
def profile(result: Profile, ax: Axes) -> None:
    """The deviance against the parameter, and the 95% interval that it gives."""
    ax.plot(result.table["deviance"], "o-", color=INK, markersize=3, label="profile")
    ax.axhline(CHI_SQUARED_95, color=MUTED, linewidth=0.8, linestyle="--")
    ends = pd.Series([result.low, result.high]).fillna(pd.Series(result.table.index[[0, -1]]))
    ax.axvspan(*ends, color=MUTED, alpha=0.15, lw=0, label="95% interval")
    ax.set_title("Profile likelihood")
    ax.set_xlabel(label(result.web, result.path))
    ax.set_ylabel("Deviance")
    legend(ax)


@draws(Fit, "profile")
def profile_of_fit(fit: Fit, ax: Axes, *, of: str | None = None) -> None:
    """The profile likelihood `of` a parameter, by default the first."""
    profile(fit.profile(of or fit.table.index[0]), ax)


@draws(Retrospective, "retrospective")
def retrospective(result: Retrospective, ax: Axes, *, of: str | None = None) -> None:
    """A species' biomass from each shorter fit, over the whole fit's 95% interval."""
    name = choose(result.mohns_rho.index, of)[0]
    _band(ax, result.interval[name], MUTED)
    peels = result.biomass[name].iloc[:, 1:]
    for place, (last, biomass) in enumerate(peels.items()):
        colour = colormaps["viridis"](0.85 * (place + 0.5) / peels.shape[1])
        ax.plot(biomass.dropna(), "o-", color=colour, markevery=[-1], label=f"data to {last}")
    ax.set_title(f"{shorten(name)}: Mohn's rho {result.mohns_rho[name]:.2f}")
    ax.set_ylabel(label(result.web, "biomass"))
    ax.set_ylim(bottom=0)
    legend(ax)


@draws(Fit, "retrospective")
def retrospective_of_fit(fit: Fit, ax: Axes, *, of: str | None = None, peels: int = 5) -> None:
    """The retrospective pattern `of` a species, by default the first."""
    retrospective(fit.retrospective(peels), ax, of=of)
