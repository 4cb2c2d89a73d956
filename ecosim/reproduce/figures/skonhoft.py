"""Skonhoft's sustainable yield curves."""

from matplotlib.figure import Figure

from ecosim.catalog import young_and_old
from ecosim.reproduce.skonhoft import FULL_EFFORT, Skonhoft
from ecosim.viz.canvas import panels
from ecosim.viz.style import label, legend


def uniform_fishing(study: Skonhoft, figure: Figure) -> None:
    curve = study.curves["uniform"]
    for ax, column in zip(panels(figure, 2), ("biomass", "yield"), strict=True):
        ax.plot(curve["effort.uniform"] / FULL_EFFORT, curve[column])
        ax.set(xlabel="Fraction fished, f", ylabel=label(young_and_old(), column), ylim=(0, None))
    figure.suptitle("Figure 2: steady states under uniform fishing")


def yield_curves(study: Skonhoft, figure: Figure) -> None:
    ax, web = figure.subplots(), young_and_old()
    for name, curve in study.curves.items():
        [line] = ax.plot(curve["biomass"], curve["yield"], label=name)
        peak = tuple(study.table_1.loc[name, ["B", "H"]])
        ax.plot(*peak, "o", color=line.get_color())
        ax.annotate(f"MSY {peak[1]:,.0f}", peak, (6, 6), textcoords="offset points")
    ax.margins(y=0.1)
    ax.set(xlabel=label(web, "biomass"), ylabel=label(web, "yield"), xlim=(0, None), ylim=(0, None))
    ax.set_title("Figures 3 and 4: sustainable yield")
    legend(ax)


FIGURES = (uniform_fishing, yield_curves)
