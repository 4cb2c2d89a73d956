"""Figures of a search for reserves."""

from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ecosim.analysis.regimes import ReserveSearch
from ecosim.errors import check_choice
from ecosim.formatting import plural
from ecosim.viz.canvas import panels
from ecosim.viz.dispatch import draws
from ecosim.viz.maps import draw_habitat
from ecosim.viz.style import CATEGORIES, VALUE, colours, label, legend, shorten

MOST_SPECIES = 8


@draws(ReserveSearch, "overview")
def overview(search: ReserveSearch, figure: FigureBase) -> None:
    """Catch, value and stocks against the area closed, and a map of the best reserve."""
    web, table = search.web, search.table.set_index(100 * search.table["area"])
    catch, value, stocks, chart = panels(figure, 4)
    for when, colour in zip(("mean", "final"), CATEGORIES, strict=False):
        catch.plot(table[f"{when}_catch"], "o-", color=colour, label=f"{when} catch")
    value.plot(table["npv"], "o-", color=VALUE)
    for name in list(web.species)[:MOST_SPECIES]:
        stocks.plot(table[f"final_biomass.{name}"], "o-", color=colours(web)[name], label=name)
    for ax, quantity in ((catch, "catch"), (value, "npv"), (stocks, "biomass")):
        ax.set(xlabel="Area closed (%)", ylabel=label(web, quantity))
    stocks.set(title="Stocks at the end", ylim=0)
    legend(figure)
    reserve_map(search, chart)
    objective = search.objective.replace("_", " ")
    figure.suptitle(f"{shorten(web.name)}: the best reserves for {objective} ({search.regime})")


@draws(ReserveSearch, "map")
def reserve_map(search: ReserveSearch, ax: Axes, *, size: int | None = None) -> None:
    """The best reserve of one size, hatched on the habitat. By default, the best of any size."""
    size = search.best_size if size is None else size
    check_choice("size", size, search.runs)
    draw_habitat(search.runs[size].web, ax)
    ax.set_title(
        f"The best reserve of {plural(size, 'patch', 'patches')}" if size else "No reserve"
    )
