"""A season played year by year, and its score against the sole owner. It runs in a worker."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from ecosim.analysis.regimes import compare
from ecosim.analysis.regimes.deregulation import without_policies
from ecosim.display import html_table
from ecosim.errors import ConvergenceError
from ecosim.formatting import format_number
from ecosim.model import Run, simulate
from ecosim.viz.app.jobs import OWNER, SEED
from ecosim.viz.canvas import canvas, panels, resize
from ecosim.viz.long_run import unowned
from ecosim.viz.pictures import Picture, embed
from ecosim.viz.series import MOST_LINES, draw_series, include, mark_extinctions
from ecosim.viz.style import MUTED, colours, legend
from ecosim.web import FoodWeb
from ecosim.web.paths import objective_unit

Efforts = tuple[dict[str, float], ...]
"""The player's effort by fleet, for each year so far."""


@dataclass(frozen=True, eq=False)
class Rival:
    """The sole owner's run, and the terms that both sides play on."""

    web: FoodWeb
    discount: float
    objective: str
    run: Run

    @property
    def unit(self) -> str:
        """The unit of what they play for."""
        return objective_unit(self.web.units, self.objective)


class Turn(NamedTuple):
    """How the game stands."""

    year: int
    table: str
    picture: Picture


def rival(web: FoodWeb, years: int, discount: float) -> Rival:
    """Solve for the sole owner's best path."""
    comparison = compare(web, years, discount, {OWNER: "best path"}, seed=SEED)
    if OWNER not in comparison.runs:
        raise ConvergenceError(f"there is nobody to play against. {comparison.notes[0]}")
    return Rival(web, discount, comparison.objective, comparison.runs[OWNER])


def _played(rival: Rival, efforts: Efforts, by_hand: bool) -> FoodWeb:
    if not by_hand:
        return unowned(rival.web)
    # The player stands in for the owner, whom no policy binds.
    return without_policies(rival.web).with_effort(pd.DataFrame(list(efforts)))


def turn(rival: Rival, efforts: Efforts, by_hand: bool) -> Turn:
    """The years so far, under the player's efforts or else under open access."""
    web, year = rival.web, len(efforts)
    run = simulate(_played(rival, efforts, by_hand), year, seed=SEED)
    owners = simulate(rival.run.web, year, seed=SEED)
    player = "you" if by_hand else "open access"
    table = pd.DataFrame({player: _standing(rival, run), OWNER: _standing(rival, owners)})

    quantities = ("biomass", "effort", "catch" if rival.objective == "yield" else "profit")
    with canvas() as figure:
        axes = panels(figure, 3, columns=3)
        for quantity, ax in zip(quantities, axes, strict=True):
            _race(rival, quantity, run, owners, ax)
        mark_extinctions(web, run.extinctions, axes[0])
        axes[-1].plot([], color=MUTED, label=player)
        axes[-1].plot([], color=MUTED, linestyle=":", label=OWNER)
        resize(figure, 8.8, 3.1)
        legend(figure, loc="outside upper center")
    return Turn(year, html_table(table), embed("The years so far", figure))


def _standing(rival: Rival, run: Run) -> pd.Series:
    web = rival.web
    worth = run.npv(rival.discount, of=rival.objective)
    rows: dict[str, float | None] = {f"Present value so far ({rival.unit})": worth}
    rows |= {
        f"Biomass of {name} ({web.units.mass})": run.biomass[name].iloc[-1] for name in web.species
    }
    for name in web.fleets:
        profit = run.profit[name].iloc[-1] if run.years else None
        rows[f"Last profit of {name} ({web.units.money})"] = profit
    return pd.Series(rows).map(format_number, na_action="ignore").fillna("–")


def _race(rival: Rival, quantity: str, run: Run, owners: Run, ax: Axes) -> None:
    # The effort of the year to come is still the player's to choose.
    shown = run.years + (quantity == "biomass")
    own, other = (getattr(side, quantity).iloc[:shown] for side in (run, owners))
    draw_series(rival.web, quantity, [own], [ax])
    if own.shape[1] <= MOST_LINES:
        colour = colours(rival.web)
        for name in other:
            ax.plot(other[name], ".:" if shown == 1 else ":", color=colour[name], linewidth=1.6)
        include(ax, other)
    if own.empty:
        ax.set_yticks([])
    ax.set_xlim(0, rival.run.years)


def score(rival: Rival, efforts: Efforts, by_hand: bool) -> str:
    """The verdict on a finished game. Stock that was run down counts against the player."""
    regimes = {"player": _played(rival, efforts, by_hand), OWNER: "best path"}
    table = compare(rival.web, len(efforts), rival.discount, regimes, seed=SEED).table
    earned, best = table["npv"]["player"], table["npv"][OWNER]
    # A surplus earns nothing: at the shadow price, which is marginal, idling would win.
    lost = table["stock_lost"].fillna(0).clip(lower=0)["player"]
    who = "You" if by_hand else "Open access"
    mine, owners = format_number(earned), format_number(best)
    verdict = f"{who} earned {mine}, and the sole owner {owners} ({rival.unit})."
    if lost > 1e-6 * abs(earned):
        verdict += f" The stocks left behind are worth {format_number(lost)} less than the owner's."
    if not best > 0:
        return verdict
    return f"Score: {format_number(round(100 * (earned - lost) / best, 1))}%. {verdict}"
