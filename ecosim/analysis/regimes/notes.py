"""The sentences that go under a comparison, so that it is not misread."""

from collections.abc import Iterator, Mapping

import pandas as pd

from ecosim.analysis.regimes import findings as named
from ecosim.analysis.regimes.deregulation import REINVESTED, fixed_fleets
from ecosim.analysis.regimes.findings import by_name, label, listed
from ecosim.analysis.regimes.owner import PULSE_HEIGHT, STOCK_SLACK, Owner
from ecosim.formatting import format_number
from ecosim.web import FoodWeb, Noise, Uncertainty

MUCH_IDLE = 0.05


def idle_capacity(table: pd.DataFrame, webs: Mapping[str, FoodWeb]) -> Iterator[str]:
    """A warning for each regime that looks better than it is, because its idle boats are free."""
    held = by_name(table, "mean_capacity")
    idle = held - by_name(table, "mean_effort")
    for regime, web in webs.items():
        free = [
            name
            for name, fleet in web.fleets.items()
            if not (fleet.idle_cost or fleet.capital)
            and fleet.behaviour
            and name in idle
            and idle.at[regime, name] > MUCH_IDLE * held.at[regime, name]
        ]
        if free:
            count = f"{format_number(idle.loc[regime, free].sum(), 3)} {web.units.effort}"
            yield (
                f'Under "{label(regime)}", {count} lie idle in an average year. This model charges '
                f"nothing for that, which flatters the regime: give {listed(free)} an idle_cost or "
                "capital, and the race for fish will use up its rent."
            )


def definitions(table: pd.DataFrame, benchmark: str | None, objective: str) -> Iterator[str]:
    """What the rows mean."""
    if benchmark is None or len(table) == 1:
        return
    what = "Yield" if objective == "yield" else "Rent"
    yield (
        f'{what} lost is how far a regime\'s present value falls short of "{label(benchmark)}". '
        "Stock lost is the further cost of handing smaller stocks to the years after these; it is "
        "negative if they are larger."
    )
    if objective != "yield":
        yield (
            "Long-run rent is yearly profit plus tax if the regime goes on for ever: what the fish "
            "earn beyond the cost of catching them."
        )


def assumptions(owner: Owner, regimes: Mapping[str, object], runs: int | None) -> Iterator[str]:
    """What was assumed for these regimes on this web."""
    web = owner.web
    built_in = {regime for regime in regimes.values() if isinstance(regime, str)}
    if not web.fleets:
        yield "This web has no fleets, so there is nothing to manage."
        return
    if owner.start.state:
        yield "Every regime starts from the stocks and fleets of the open-access equilibrium."
    elif web.first_year is not None:
        yield f"Every regime starts in {web.first_year}, from the model's stocks for that year."
    if owner.objective == "yield":
        yield "No catch has a price, so regimes are ranked by their discounted landings."
    if built_in & {named.CONSTANT, named.PATH}:
        yield _owners_limits(owner, named.PATH in built_in)
    if named.RULE in built_in:
        yield (
            "Under the feedback rule, the owner sets each year's effort from what it then sees. "
            "It may fish in pulses, and need not leave any stock at the end."
        )
    if named.NASH in built_in:
        yield (
            "Under Nash no new boats enter, but the fleets do not cooperate: each holds the effort "
            "that earns it most in the long run, given the others' efforts."
        )
    if built_in & {named.OPEN_ACCESS, named.TAXES}:
        yield from _open_access(web)
    for name, driver in web.drivers.items():
        if isinstance(driver, Uncertainty):
            advice = "" if runs else " One run shows only one draw, so ask for many runs."
            yield f'Each run draws the numbers in "{name}". Plans rest on their medians.{advice}'
    if any(isinstance(driver, Noise | Uncertainty) for driver in web.drivers.values()):
        shown = f"Numbers are means of {runs:,} runs" if runs else "This is a single random run"
        yield (
            f"{shown}, and every regime meets the same good and bad years. A plan of effort is "
            "fixed beforehand, and the long run is without noise."
        )


def _owners_limits(owner: Owner, path: bool) -> str:
    why = "So that it cannot empty the sea in the last years, the sole owner must leave"
    if owner.keep_stocks is None and owner.long_run is None:
        leaves = f"{why} the starting stocks, since no long-run optimum was found."
    elif owner.keep_stocks is None:
        leaves = (
            f"{why} {1 - STOCK_SLACK:.0%} of the stocks that it would keep for ever, or as much as "
            "can be rebuilt in the time."
        )
    elif isinstance(owner.keep_stocks, Mapping | pd.Series):
        leaves = f"{why} the given stocks."
    elif owner.keep_stocks:
        leaves = f"{why} the starting stocks."
    else:
        leaves = "The sole owner need leave no fish at the end."
    limit = f", up to {PULSE_HEIGHT} times the usual" if owner.max_effort is None else ""
    moves = f"may jump from year to year{limit}" if owner.pulses else "changes gradually"
    return f"{leaves} On its best path, effort {moves}." if path else leaves


def _open_access(web: FoodWeb) -> Iterator[str]:
    if fixed := fixed_fleets(web):
        yield (
            f"The model gives no rule of entry for {listed(fixed)}, so under open access "
            f"{REINVESTED:.0%} of each year's profit is assumed to buy more effort."
        )
    if free := [name for name, fleet in web.fleets.items() if not (fleet.cost or fleet.capital)]:
        yield f"Effort costs nothing for {listed(free)}, so boats enter until the fish are gone."
    if web.policies:
        yield f"Open access and the sole owner are free of the policies {listed(web.policies)}."
