"""The one look of every figure: colours, labels and legends."""

import re
from collections.abc import Iterable, Mapping
from hashlib import sha256
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.rcsetup import cycler
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter, LogFormatter, MaxNLocator, NullFormatter, ScalarFormatter

from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path

# From the colour-blind-safe sets of Okabe & Ito and of Paul Tol. The last two colours of
# species and of fleets are the least distinct, and are used only when the others are taken.
SPECIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#661100", "#777777")
FLEETS = ("#332288", "#999933", "#882255", "#44AA99", "#CC6677", "#117733")
CATEGORIES = ("#BB5566", "#004488", "#DDAA33", "#228833", "#66CCEE", "#AA3377", "#555555")
DASHES = ("-", "--", ":", "-.")
INK, MUTED, PALE, FAINT = "#222222", "#6B6B6B", "#BBBBBB", "#E4E4E4"
VALUE = "#4A5568"
GOOD, BAD = "#004488", "#BB5566"
SEQUENTIAL, DIVERGING = "viridis", "RdBu"

_SALT = 12776360  # with it, no two species in a catalog model ask for the same colour

EXTINCTION = "dies out"

PANEL = (4.8, 3.0)
"""Width and height of one panel, in inches."""

SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "font.size": 10,
    "figure.facecolor": "white",
    "figure.constrained_layout.w_pad": 0.1,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.titlesize": 13,
    "figure.titleweight": "bold",
    "axes.facecolor": "white",
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "axes.prop_cycle": cycler(color=CATEGORIES),
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "lines.linewidth": 2,
    "image.cmap": SEQUENTIAL,
    "legend.fontsize": 9,
    "legend.framealpha": 0.85,
    "legend.edgecolor": PALE,
}

# The gap is in font sizes, so it clears the axis label however tall the axes are.
_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.6}

_QUANTITIES = {
    "biomass": ("Biomass", "{mass}"),
    "ssb": ("Spawning biomass", "{mass}"),
    "numbers": ("Numbers", "{numbers}"),
    "recruits": ("Recruits", "{numbers}"),
    "weight": ("Weight", "{mass}/{numbers}"),
    "effort": ("Effort", "{effort}"),
    "capacity": ("Capacity", "{effort}"),
    "cpue": ("CPUE", "{mass}/{effort}"),
    "yield_per_recruit": ("Yield per recruit", "{mass}/{numbers}"),
    "quota_price": ("Lease price", "{money}/{mass}"),
    "fishing_rate": ("Fishing rate", "1/year"),
    "npv": ("Net present value", "{money}"),
    "variables": ("Level", ""),
    "process_value": ("Value of processes", "{money}/year"),
    "nonmarket": ("Non-market value", "{money}/year"),
    "consumer_surplus": ("Consumer surplus", "{money}/year"),
    "investment": ("Investment", "{money}/year"),
    "utility": ("Utility", ""),
    **{
        name: (name.capitalize(), "{mass}/year")
        for name in ("catch", "landings", "yield", "discards", "quota")
    },
    **{
        name: (name.capitalize().replace("_", " "), "{money}/year")
        for name in ("revenue", "cost", "tax", "profit", "damage", "net_value")
    },
}
_UNLABELLED = re.compile(r"(_(child|container|line|collection)\d+|_nolegend_)?")


def looks_by_name(names: Iterable[str], palette: tuple[str, ...]) -> dict[str, dict[str, Any]]:
    """Each name's own colour, the same in every web, or the next if an earlier name has taken it.

    Once all colours are taken they come round again, with other dashes.
    """
    found: dict[str, dict[str, Any]] = {}
    free: list[str] = []
    best, spare = palette[:-2], palette[-2:]
    for place, name in enumerate(names):
        free = free or list(palette)
        own = sha256(f"{_SALT} {name}".encode()).digest()[0] % len(best)
        colour = next(c for c in (*best[own:], *best[:own], *spare) if c in free)
        free.remove(colour)
        found[name] = {"color": colour, "linestyle": DASHES[place // len(palette) % len(DASHES)]}
    return found


def looks(web: FoodWeb) -> dict[str, dict[str, Any]]:
    """Colour and dashes of each species, fleet and variable."""
    kinds = (web.species, SPECIES), (web.fleets, FLEETS), (web.variables, CATEGORIES)
    return {name: look for kind in kinds for name, look in looks_by_name(*kind).items()}


def colours(web: FoodWeb) -> dict[str, str]:
    """The colour of each species, fleet and variable."""
    return {name: look["color"] for name, look in looks(web).items()}


def category_colours(names: Any) -> dict[Any, str]:
    """Colours for things that are neither species nor fleets, such as regimes."""
    return dict(zip(names, cycle(CATEGORIES)))


def unit(web: FoodWeb, quantity: str) -> str:
    """The end of a label: the unit of a quantity or a parameter path in brackets, if any."""
    if quantity in _QUANTITIES:
        spelt = web.units.spell(_QUANTITIES[quantity][1])
    else:
        numbers = numbers_by_path(web).get(quantity)
        spelt = web.units.spell(numbers[0].domain.unit) if numbers else ""
    return f" ({spelt})" if spelt and spelt != quantity else ""


def label(web: FoodWeb, quantity: str, of: str | None = None) -> str:
    """An axis label with its unit, for a quantity such as `"catch"` or for a parameter path."""
    if quantity == "variables" and of in web.variables:
        return shorten(of, 60) + (f" ({own})" if (own := web.variables[of].unit) else "")
    text = _QUANTITIES[quantity][0] if quantity in _QUANTITIES else quantity
    return text + (f" of {shorten(of, 60)}" if of else "") + unit(web, quantity)


def shorten(name: str, most: int = 32) -> str:
    """A name on one line, without its middle if it is too long to draw."""
    name = " ".join(name.split())
    end = most // 3
    return name if len(name) <= most else f"{name[: most - end - 1]}…{name[-end:]}"


def inches(line: str, font: FontProperties) -> float:
    """The width of a line of text."""
    return text_to_path.get_text_width_height_descent(line, font, False)[0] / 72


def year_axis(ax: Axes) -> None:
    """Make the x axis count whole years."""
    ax.set_xlabel("Year")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def axes_of(target: Any) -> list[Axes]:
    """The axes of a figure, or the one axes given."""
    return [target] if isinstance(target, Axes) else target.axes


def labelled(target: Axes | FigureBase) -> dict[str, Artist]:
    """The first artist with each label."""
    entries: dict[str, Any] = {}
    for ax in axes_of(target):
        artists: list[Any] = [*ax.lines, *ax.collections, *ax.patches, *ax.containers]
        for artist in artists:
            if not _UNLABELLED.fullmatch(name := str(artist.get_label() or "")):
                entries.setdefault(name, artist)
    if EXTINCTION in entries:
        entries[EXTINCTION] = entries.pop(EXTINCTION)  # after the names, not among them
    return entries


def legend(
    target: Axes | FigureBase,
    entries: Mapping[Any, Artist] | None = None,
    *,
    most: int = 60,
    below: bool = False,
    **options: Any,
) -> Legend | None:
    """A legend of the labelled artists, each name once and in at most `most` letters.

    A figure's goes at its foot. `below` puts that of an axes under it, clear of any marks.
    """
    entries = labelled(target) if entries is None else entries
    if not entries:
        return None
    if below or isinstance(target, FigureBase):
        longest = max(len(shorten(str(name), most)) for name in entries)
        width = target.bbox.width / target.figure.dpi  # type: ignore[union-attr]
        width *= 1.15 if below else 1  # the layout is yet to widen the axes
        place = _BELOW if below else {"loc": "outside lower center"}
        fitting = max(1, int(width / (0.65 + 0.07 * longest)))
        options = place | {"ncols": fitting, "frameon": False} | options
    # Among the data, a frame tells the key's marks from theirs.
    options.setdefault("frameon", "bbox_to_anchor" not in options)
    # Named afterwards, because Matplotlib drops a name that starts with an underscore.
    made = target.legend(list(entries.values()), ["name"] * len(entries), **options)
    for text, name in zip(made.get_texts(), entries, strict=True):
        text.set_text(shorten(str(name), most))
    return made


class _Ticks(Formatter):
    """Ticks such as 2.5M and 400k, in place of an offset in the corner that is easy to miss."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        linear = axis.get_scale() == "linear"
        if (linear and abs(x) < 1e-9 * (high - low)) or x == 0:
            return "0"
        size = max(abs(low), abs(high)) if linear else abs(x)
        power = int(np.log10(size) // 3) if 1e4 <= size < 1e15 else 0
        return f"{x / 1000**power:.10g}{' kMBT'[power].strip()}".replace("-", "−")


def finish(ax: Axes) -> None:
    """Give the axes' numbers one form, free of mathtext, unless the drawing chose its own."""
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), ScalarFormatter | LogFormatter):
            axis.set_major_formatter(_Ticks())
            axis.set_minor_formatter(NullFormatter())
        # Later ticks copy the look of the first, which must be made while the settings hold.
        axis.get_major_ticks()
