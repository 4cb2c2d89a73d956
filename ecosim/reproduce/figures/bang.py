"""Bang & Steinshamn's map of which selectivity wins, and what lies behind it."""

from itertools import product

from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from ecosim.catalog import cod_capelin
from ecosim.reproduce.bang import PAIRS, SELECTIVITIES, Bang
from ecosim.viz.canvas import panels, resize
from ecosim.viz.style import BAD, DIVERGING, GOOD, INK, label, legend

STORIES = ("cod eat by weight", "old cod eat more", "and cod is dear", "and capelin is dear")
COLOURS = dict(zip(SELECTIVITIES, (GOOD, BAD), strict=True))


def selectivity_map(study: Bang, figure: Figure) -> None:
    widest = max(table.abs().max(axis=None) for table in study.advantage.values())
    norm = CenteredNorm(halfrange=widest)
    axes = panels(figure, 4, sharex=True, sharey=True)
    for ax, story, (pair, table) in zip(axes, STORIES, study.advantage.items(), strict=True):
        mesh = ax.pcolormesh(table.index, table.columns, table.T, cmap=DIVERGING, norm=norm)
        ax.contour(table.index, table.columns, table.T, levels=[0], colors=INK, alpha=0.35)
        for (predation, conversion), gain in table.stack().items():
            ink = "white" if abs(gain) > 0.6 * widest else INK
            ax.text(predation, conversion, f"{gain:z.1f}", ha="center", va="center", size=8, c=ink)
        ax.set(title=f"Scenarios {pair}: {story}", xlabel="Predation", ylabel="Conversion")
        ax.grid(False)
        ax.label_outer()
    figure.colorbar(mesh, ax=axes, label="Gain in NPV from sparing young cod (%)")
    figure.suptitle("Spare young cod (blue), or take them early (red)?")
    resize(figure, 11, 7.5)


def responses_to_predation(study: Bang, figure: Figure) -> None:
    web = cod_capelin()
    rows = {
        "value": label(web, "npv"),
        "mean_effort.cod_fleet": label(web, "effort", of="cod fleet"),
        "mean_catch.cod": label(web, "catch", of="cod"),
        "mean_catch.capelin": label(web, "catch", of="capelin"),
    }
    axes = panels(figure, 16, columns=4, sharex=True, sharey="row")
    for ax, (column, pair) in zip(axes, product(rows, PAIRS), strict=True):
        for scenario, (name, colour) in zip(PAIRS[pair], COLOURS.items(), strict=True):
            table = study.optima.loc[scenario, column].unstack("conversion")
            for conversion, dashes in ((0, "-"), (0.7, "--")):
                text = f"{name}, conversion {conversion}"
                ax.plot(table[conversion], dashes, color=colour, label=text)
        ax.set(xlabel="Predation", ylabel=rows[column])
        ax.label_outer()
    for ax, pair in zip(axes, PAIRS, strict=False):
        ax.set_title(f"Scenarios {pair}")
    figure.suptitle("The optimum as predation grows")
    legend(figure)
    resize(figure, 13, 12)


def age_compositions(study: Bang, figure: Figure) -> None:
    unit = cod_capelin().units.numbers
    cells = product(("numbers", "caught"), ("cod", "capelin"))
    for ax, (column, species) in zip(panels(figure, 4), cells, strict=True):
        table = study.ages[column].unstack("scenario").loc[species]
        for scenario, shift, name in zip(table, (-0.2, 0.2), COLOURS, strict=True):
            ax.bar(table.index + shift, table[scenario], 0.4, color=COLOURS[name], label=name)
        ax.set(title=species.capitalize(), xlabel="Age", xticks=table.index)
        ax.set_ylabel(f"{column.capitalize()} ({unit})")
    figure.suptitle("Figure 4: scenarios 1 and 2, at predation 3 with no conversion")
    legend(figure)


FIGURES = (selectivity_map, responses_to_predation, age_compositions)
