"""The sentences that go under a comparison, so that it is not misread."""

from collections.abc import Iterator, Mapping

import pandas as pd

from ecosim.analysis.regimes import regimes as named
from ecosim.analysis.regimes.deregulation import REINVESTED, fixed_fleets
from ecosim.analysis.regimes.owner import PULSE_HEIGHT, STOCK_SLACK, Owner
from ecosim.web import Noise, Uncertainty

MOST_LISTED = 4


def cautions(table: pd.DataFrame, benchmark: str | None) -> Iterator[str]:
    """What rent lost is measured from, and why it may be negative."""
    if benchmark is None or len(table) == 1:
        return
    yield (
        f'Rent lost is the NPV given up against "{benchmark}". Stock lost is the present value of '
        "ending with less stock than it does, which NPV leaves out."
    )
    ahead = table["rent_lost"] < -1e-6 * abs(table.loc[benchmark, "npv"])
    if ahead.any():
        yield (
            f"Rent lost is negative for {_listed(table.index[ahead])}. That takes another web, or "
            "doing what the owner may not, such as ending with less stock: then add stock lost."
        )


def assumptions(owner: Owner, regimes: Mapping[str, object], runs: int | None) -> Iterator[str]:
    """What was assumed for these regimes on this web."""
    web = owner.web
    built_in = {regime for regime in regimes.values() if isinstance(regime, str)}
    if not web.fleets:
        yield "This web has no fleets, so there is nothing to manage."
        return
    if owner.objective == "yield":
        yield "No catch has a price, so NPV is discounted landings, and no profit draws boats in."
    if built_in & {named.CONSTANT, named.PATH}:
        yield _owners_limits(owner, named.PATH in built_in)
    if named.NASH in built_in:
        yield "At the Nash point, each fleet holds the effort that is best for it, given the rest."
    if built_in & {named.OPEN_ACCESS, named.TAXES}:
        yield from _open_access(owner)
    if web.first_year is not None:
        yield f"Every regime starts in {web.first_year}, from the model's stocks for that year."
    for name, driver in web.drivers.items():
        if isinstance(driver, Uncertainty):
            advice = "" if runs else " One run shows only one draw, so ask for many runs."
            yield f'Each run draws the numbers in "{name}". Plans rest on their medians.{advice}'
    if any(isinstance(driver, Noise | Uncertainty) for driver in web.drivers.values()):
        shown = f"Numbers are means of {runs:,} runs." if runs else "This is a single run."
        yield f"{shown} Every regime meets the same shocks, which no plan of effort foresees."


def _owners_limits(owner: Owner, path: bool) -> str:
    if owner.keep_stocks is None and owner.long_run is None:
        leaves = "must leave the starting stocks, since no long-run optimum was found"
    elif owner.keep_stocks is None:
        leaves = (
            f"must leave {1 - STOCK_SLACK:.0%} of each fished stock's long-run optimum, or of what "
            "can be rebuilt at its effort"
        )
    elif isinstance(owner.keep_stocks, Mapping | pd.Series):
        leaves = "must leave the given stocks"
    else:
        leaves = "must leave the starting stocks" if owner.keep_stocks else "may leave nothing"
    limit = f", up to {PULSE_HEIGHT} times the usual effort" if owner.max_effort is None else ""
    moves = f" Its path may pulse{limit}." if owner.pulses else " Its path changes gradually."
    return f"The owner {leaves}.{moves if path else ''}"


def _open_access(owner: Owner) -> Iterator[str]:
    web = owner.web
    if fixed := fixed_fleets(web):
        yield (
            f"The model gives no rule of entry for {_listed(fixed)}. Under open access, "
            f"{REINVESTED:.0%} of each year's profit is taken to buy more effort."
        )
    if free := [name for name, fleet in web.fleets.items() if not fleet.cost]:
        yield f"Effort costs nothing for {_listed(free)}, so entry stops only when the catch does."
    if web.policies:
        yield f"Open access and the owner ignore the web's policies: {_listed(web.policies)}."


def _listed(names: pd.Index | list[str] | Mapping[str, object]) -> str:
    quoted = [f'"{name}"' for name in names]
    if len(quoted) > MOST_LISTED:
        quoted[MOST_LISTED - 1 :] = [f"{len(quoted) - MOST_LISTED + 1} more"]
    return " and ".join(filter(None, (", ".join(quoted[:-1]), quoted[-1])))
