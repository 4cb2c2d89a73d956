"""Pope's yield contours."""

from matplotlib.figure import Figure

from ecosim.reproduce.pope import Pope
from ecosim.viz import plot
from ecosim.viz.canvas import panels, resize

CASES = ("strong competition", "weak competition", "moderate competition", "pilchard eats anchovy")


def yield_contours(study: Pope, figure: Figure) -> None:
    for ax, (case, surface) in zip(panels(figure, 4), study.surfaces.items(), strict=True):
        plot(surface, ax=ax)
        ax.set_title(f"Case {case}: {CASES[case - 1]}")
    resize(figure, 12, 9.5)


def bycatch_sectors(study: Pope, figure: Figure) -> None:
    for ax, (rate, surface) in zip(panels(figure, 2), study.bycatch_surfaces.items(), strict=True):
        plot(surface, ax=ax)
        ax.set_title(f"Case 2, with by-catch at {rate:.0%} of the target's F")
    resize(figure, 12, 5)


FIGURES = (yield_contours, bycatch_sectors)
