"""Ravensbeck et al.'s ten figures, in tonnes and euros where the paper uses indices."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecosim.analysis.steady import phase_portrait
from ecosim.model import Run
from ecosim.reproduce.ravensbeck import Ravensbeck
from ecosim.reproduce.ravensbeck.paths import yearly
from ecosim.reproduce.ravensbeck.stability import unfished
from ecosim.viz import plot
from ecosim.viz.canvas import panels, resize
from ecosim.viz.style import MUTED, category_colours, legend, year_axis

MONEY = "1000 EUR a year"
COLOURS = category_colours(["damage", "revenue", "profit", "net_value", "nonmarket"])
AIMS = {"net value": ("net_value", "o"), "profit": ("profit", "s"), "yield": ("revenue", "^")}


def _money_over_time(ax: Axes, run: Run, columns: list[str], title: str, years: int = 50) -> None:
    for column in columns:
        values = yearly(run)[column].iloc[:years]
        ax.plot(values, color=COLOURS[column], label=column.replace("_", " "))
    ax.set(title=title, ylabel=MONEY)
    year_axis(ax)


def _money_over_effort(ax: Axes, study: Ravensbeck, case: str, columns: list[str]) -> None:
    curve, best = study.services.curves[case].table, study.services.optima[case]
    # Past the first loss of a species, the steady states are those of another web.
    curve = curve[curve["present"].eq(curve["present"].iloc[0]).cummin()]
    ax.axvline(curve["effort"].max(), color=MUTED, ls=":", label="a species is lost")
    for column in columns:
        ax.plot("effort", column, data=curve, color=COLOURS[column], label=column.replace("_", " "))
    for aim, (column, marker) in AIMS.items():
        if column in columns:
            point = best.loc[aim, ["effort", column]]
            ax.plot(*point, marker, color=COLOURS[column], mec="white", ms=9, label=f"most {aim}")
    top = 1.08 * curve[columns].max(axis=None)
    ax.axhline(0, color=MUTED, linewidth=1)
    ax.set(xlabel="Vessels, half in each fleet", ylabel=MONEY, ylim=(-top / 4, top))


def equilibrium_types(study: Ravensbeck, figure: Figure) -> None:
    for ax, (view, types) in zip(panels(figure, 2), study.stability.maps.items(), strict=True):
        plot(types, ax=ax)
        ax.set_title(view.capitalize())
    figure.suptitle("Figures 1 and 2, Appendix B: an equilibrium's type, by where fishing holds it")
    resize(figure, 12, 5)


def isoclines(study: Ravensbeck, figure: Figure) -> None:
    ax = figure.subplots()
    plot(phase_portrait(unfished(), "herring", "cod", dynamics="ode"), ax=ax)
    ax.set_title("Figure B2: the two inner equilibria, unfished")


def open_access(study: Ravensbeck, figure: Figure) -> None:
    cases = {"high costs": "Figure 3: high costs", "low costs, seal": "Figure 4: low costs, seals"}
    axes = panels(figure, 4, sharex=True)
    for column, (case, title) in enumerate(cases.items()):
        for ax, kind in zip(axes[column::2], ("biomass", "effort"), strict=True):
            plot(study.open_access.runs[case], kind, ax=ax)
            ax.set(title=title if kind == "biomass" else "", xlim=(0, 150))


def damage(study: Ravensbeck, figure: Figure) -> None:
    titles = {"independent": "No interaction", "two": "Two species", "seal": "With seals"}
    axes = panels(figure, 3, columns=3, sharex=True, sharey=True)
    # The first case is the largest, so it is drawn last to set the shared limits.
    for ax, case in reversed(list(zip(axes, titles, strict=True))):
        _money_over_effort(ax, study, case, ["revenue", "profit", "net_value"])
        ax.set_title(titles[case])
        ax.label_outer()
    figure.suptitle("Figure 5: steady states with low costs and damage")
    legend(figure, ncols=7)


def optimal_paths(study: Ravensbeck, figure: Figure) -> None:
    titles = {
        "path for profit": "Figure 6: the most profit",
        "path for net value": "Figure 7: the most profit less damage",
    }
    axes = panels(figure, 4, sharex=True, sharey="row")
    for column, (plan, title) in enumerate(titles.items()):
        run = study.optimal.best[plan].run
        _money_over_time(axes[column], run, ["revenue", "profit", "net_value"], title)
        plot(run, "effort", ax=axes[column + 2])
    for ax in axes[2:]:
        ax.legend().remove()
    legend(figure)
    resize(figure, 12, 7)


def forage_damage(study: Ravensbeck, figure: Figure) -> None:
    titles = {"damaged forage": "Forage stock halved at MSY effort", "forage": "No damage"}
    for ax, case in zip(panels(figure, 2, sharex=True, sharey=True), titles, strict=True):
        _money_over_effort(ax, study, case, ["revenue", "profit"])
        ax.set_title(titles[case])
        ax.label_outer()
    figure.suptitle("Figure 8: steady states if fishing harms the forage stock")
    legend(figure)


def open_access_damage(study: Ravensbeck, figure: Figure) -> None:
    ax, run = figure.subplots(), study.open_access.runs["low costs"]
    title = "Figure 9: open access with low costs and damage"
    _money_over_time(ax, run, ["revenue", "profit", "damage", "net_value"], title)
    legend(ax)


def nonmarket_value(study: Ravensbeck, figure: Figure) -> None:
    ax = figure.subplots()
    _money_over_effort(ax, study, "non-market", ["revenue", "profit", "nonmarket", "net_value"])
    ax.set_title("Figure 10: steady states with non-market values")
    legend(figure, ncols=4)


FIGURES = (
    equilibrium_types,
    isoclines,
    open_access,
    damage,
    optimal_paths,
    forage_damage,
    open_access_damage,
    nonmarket_value,
)
