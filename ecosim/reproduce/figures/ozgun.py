"""Özgün et al.'s paths under the three responses."""

from itertools import product

from matplotlib.figure import Figure

from ecosim.catalog.generations import RESPONSES
from ecosim.reproduce.ozgun import Ozgun, fractions_fished
from ecosim.viz.canvas import panels
from ecosim.viz.style import DASHES, label, legend, looks, year_axis

AIMS = ("MSY", "MEY", "MEY with by-catch")


def biomass_paths(study: Ozgun, figure: Figure) -> None:
    axes = panels(figure, 6, columns=3, sharex=True, sharey="row")
    for ax, (species, aim) in zip(axes, product(("prey", "predator"), AIMS), strict=True):
        for response, dashes in zip(RESPONSES, DASHES, strict=False):
            run = study.paths[aim, response]
            ax.plot(run.biomass[species], dashes, label=response)
        ax.set(title=aim, ylabel=label(run.web, "biomass", of=species))
        year_axis(ax)
        ax.label_outer()
    figure.suptitle("Figures 3 to 5: the stocks under each aim")
    legend(figure)


def harvest_rates(study: Ozgun, figure: Figure) -> None:
    axes = panels(figure, 6, columns=3, sharex=True, sharey=True)
    for ax, (aim, response) in zip(axes, product(AIMS[1:], RESPONSES), strict=True):
        run = study.paths[aim, response]
        for fleet, fractions in fractions_fished(run).items():
            ax.plot(fractions, label=fleet.replace("_", " "), **looks(run.web)[fleet])
        ax.set(title=f"{aim}, {response}", ylabel="Fraction fished, h", ylim=(-0.05, 1.05))
        year_axis(ax)
        ax.label_outer()
    figure.suptitle("Figure 6: the fractions fished")
    legend(figure)


FIGURES = (biomass_paths, harvest_rates)
