"""How long fleets fish before their quotas run out. They fish at an even pace."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ecosim.engine.arrays import WITHIN_QUOTA, Index, nonnegative
from ecosim.engine.patched import whole
from ecosim.laws.base import TINY, Array


class Cover(NamedTuple):
    """What a quota applies to. A row is a pair of a cohort and a fleet."""

    rows: Array
    on_landings: bool
    """Whether discards go uncounted."""
    stopping: Array
    """The rows whose fleets stop when it runs out. The others may go on, and discard."""
    patches: Any = 1.0
    """1 in the patches where it holds."""

    def counted(self, catch: Array, landings: Array) -> Array:
        """What each row uses of the quota."""
        return (landings if self.on_landings else catch) * (self.rows * self.patches)


class OpenSeason(NamedTuple):
    """How long fishing goes on, as shares of the year, or of the season or step at hand."""

    fishing: Array
    """The share for which each fleet fishes."""
    landing: Array | None
    """The share for which each row is landed, if fleets may fish on and discard."""
    lost: list[Array]
    """For each quota, the share that each fleet loses by it."""


def open_season(
    fleet: Index, quotas: Sequence[Array], covers: Sequence[Cover], catch: Array, landings: Array
) -> OpenSeason:
    """The open season, if fishing for all the time would bring this catch and these landings.

    Each round finds the next quota to run out, and stops the fleets that catch from it.
    """
    catch_rates = [fleet.total(cover.counted(catch, landings)) for cover in covers]
    fishing, ended = np.ones(fleet.size), np.zeros(fleet.size)
    lost = [ended] * len(catch_rates)
    for _ in catch_rates:
        ends, first = [], np.ones(1)
        for quota, catch_rate in zip(quotas, catch_rates, strict=True):
            left = nonnegative(quota * WITHIN_QUOTA - whole(np.sum(catch_rate * ended)))
            going = whole(np.sum(catch_rate * fishing))
            ends.append(np.where(going > left, left / np.maximum(going, TINY), 1.0))
            first = np.minimum(first, ends[-1])
        before = fishing
        for place, (end, catch_rate) in enumerate(zip(ends, catch_rates, strict=True)):
            stops = (
                before
                * (whole(catch_rate) > 0)
                * (end <= first)
                * (end < 1)
                * covers[place].patches
            )
            lost[place] = lost[place] + stops * (1 - first)
            fishing = fishing * (1 - stops)
        ended = ended + (before - fishing) * first
    return OpenSeason(fishing + ended, None, lost)


def open_season_with_discarding(
    fleet: Index,
    quotas: Sequence[Array],
    covers: Sequence[Cover],
    catch: Array,
    landings: Array,
    survival: Array,
) -> OpenSeason:
    """The same, where fleets may discard what is over quota while they have other fish to land."""
    spared = landings * survival
    fishing, landing = np.ones(fleet.size), np.ones(len(fleet))
    fished, landed, rest = 0 * fishing, 0 * landing, np.ones(1)
    left, lost = [quota * WITHIN_QUOTA for quota in quotas], [fished] * len(quotas)
    for _ in quotas:
        at_sea = fleet.spread(fishing)
        now = at_sea * (catch - spared * (1 - landing)), at_sea * landings * landing
        catch_rates = [whole(np.sum(cover.counted(*now))) for cover in covers]
        lasts = [
            np.where(
                catch_rate * rest > nonnegative(some),
                nonnegative(some) / np.maximum(catch_rate, TINY),
                rest,
            )
            for some, catch_rate in zip(left, catch_rates, strict=True)
        ]
        step = np.min(np.concatenate(lasts))
        spent = [1.0 * (time <= step) * (time < rest) for time in lasts]
        fished, landed = fished + fishing * step, landed + at_sea * landing * step
        left, rest = (
            [some - catch_rate * step for some, catch_rate in zip(left, catch_rates, strict=True)],
            rest - step,
        )
        for cover, is_spent in zip(covers, spent, strict=True):
            landing = landing * (1 - cover.rows * is_spent * cover.patches)
        before, finished = fishing, fleet.total(whole(landings) * landing) <= 0
        for place, (cover, is_spent) in enumerate(zip(covers, spent, strict=True)):
            counted = whole(cover.counted(catch, landings))
            stopping = fleet.total(counted * cover.stopping) + finished * fleet.total(counted)
            stops = before * (stopping > 0) * is_spent * cover.patches
            lost[place], fishing = lost[place] + stops * rest, fishing * (1 - stops)
    return OpenSeason(
        fished + fishing * rest, landed + fleet.spread(fishing) * landing * rest, lost
    )
