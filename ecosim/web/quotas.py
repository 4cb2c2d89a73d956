"""Catch quotas as managers write them, and the landing obligation."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np

from ecosim.errors import InvalidValueError, check_choice
from ecosim.laws.base import TINY, Array, parameter
from ecosim.laws.by_season import each_season
from ecosim.limits import MAX_LAG, check_whole, span_of
from ecosim.web.policies import Policy


@dataclass(frozen=True, kw_only=True)
class Quota(Policy):
    """The options that all catch quotas share. See `CatchQuota`.

    Its memory holds last year's total allowable catch, `tac`, and what was `carried` over from
    that year: banked if positive, and borrowed if negative.
    """

    on: str = "catch"
    max_change: float | None = parameter(default=None)
    last_quota: float | None = parameter("{mass}/year", default=None)
    banking: float | None = parameter(default=None, at_most=1)
    borrowing: float | None = parameter(default=None, at_most=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("quota base", self.on, ("catch", "landings"))
        if self.last_quota is not None and self.max_change is None:
            raise InvalidValueError(f"{self._culprit()}: last_quota matters only with max_change.")

    def counts_landings(self) -> bool:
        return self.on == "landings"

    def _carries_over(self) -> bool:
        return self.banking is not None or self.borrowing is not None

    def _tac(self, advised: Array, state: Any) -> Array:
        if self.max_change is None:
            return advised
        last = state.memory_of(self.name)["tac"]
        limited = np.clip(advised, (1 - self.max_change) * last, (1 + self.max_change) * last)
        # A share of nothing is nothing, so a closed fishery could never open again.
        return np.where((advised > 0) * (last > 0), limited, advised)

    def adjusted_quota(self, quota: Array, state: Any) -> Array:
        tac = self._tac(quota, state)
        if not self._carries_over():
            return tac
        borrowed = 0.0 if self.borrowing is None else self.borrowing * tac
        return np.maximum(tac + borrowed + state.memory_of(self.name)["carried"], 0)

    def initial_memory(self, state: Any) -> Mapping[str, Any]:
        memory = {"carried": 0.0} if self._carries_over() else {}
        if self.max_change is not None:
            memory["tac"] = 0.0 if self.last_quota is None else self.last_quota
        return memory

    def updated_memory(self, state: Any) -> Mapping[str, Any]:
        if self.max_change is None and not self._carries_over():
            return {}
        quota = state.quota_of(self.name)
        tac = self._tac(quota["advised"], state)
        memory = {} if self.max_change is None else {"tac": tac}
        if self._carries_over():
            balance = state.memory_of(self.name)["carried"] + tac - quota["used"]
            memory["carried"] = np.minimum(
                balance, 0 if self.banking is None else self.banking * tac
            )
        return memory

    def in_long_run(self) -> Self:
        """Where every year is alike, the quota does not change, and nothing is left to borrow."""
        return replace(self, max_change=None, last_quota=None, banking=None, borrowing=None)


@dataclass(frozen=True)
class CatchQuota(Quota):
    """At most `quota` mass of the covered species, in total, is caught in a year.

    Fleets fish at an even pace, and each stops at the first exhausted quota it catches from.
    `HarvestControlRule` and `TargetF` share these options:

    - `on`: `"landings"` leaves discards uncounted. Unless there is a `LandingObligation`, a fleet
      then fishes on while it has anything left to land, and discards what is over quota.
    - `max_change`: the share by which the quota may move in a year, from `last_quota` at first.
      It does not delay a closure, or the reopening.
    - `banking`: the share of a year's quota that may be kept for the next, if unused.
    - `borrowing`: the share by which it may be exceeded. That is deducted from the next.

    >>> es.CatchQuota("tac", quota=100, species="cod").allowed_catch(biomass=900)
    100.0
    """

    quota: float = parameter("{mass}/year")

    def allowed_catch(self, biomass: Array) -> float:
        return self.quota


@dataclass(frozen=True)
class HarvestControlRule(Quota):
    """A catch quota set from the stock: rate × B × min(1, (B - limit) / (trigger - limit)).

    Below `limit` the quota is zero. B is the biomass `delay` years ago, seen through a
    mean-preserving lognormal error whose log has the standard deviation `error`. For the other
    options, see `CatchQuota`.

    >>> rule = es.HarvestControlRule("rule", rate=0.2, trigger=400, limit=100, species="cod")
    >>> print(rule.allowed_catch(250), rule.allowed_catch(500))
    25.0 100.0
    """

    rate: float = parameter("1/year")
    trigger: float = parameter("{mass}", default=0.0)
    limit: float = parameter("{mass}", default=0.0)
    _: KW_ONLY
    error: float = parameter(default=0.0)
    delay: int = 0

    def __post_init__(self) -> None:
        if isinstance(self.rate, str):
            raise InvalidValueError(
                f"{self._culprit()}: rate must be a number. For a target that follows from the "
                f'web, call es.target_rule(web, "{self.name}", "{self.rate}").'
            )
        super().__post_init__()
        check_whole(self.delay, f"{self._culprit()}: delay", most=MAX_LAG)
        limit, trigger = each_season(self.limit).max(), each_season(self.trigger).min()
        if limit > trigger:
            raise InvalidValueError(
                f"{self._culprit()}: limit ({limit:g}) must not exceed trigger ({trigger:g})."
            )

    def _ramp(self, biomass: Array) -> Array:
        return np.clip((biomass - self.limit) / np.maximum(self.trigger - self.limit, TINY), 0, 1)

    def allowed_catch(self, biomass: Array) -> Array:
        return self.rate * biomass * self._ramp(biomass)

    def observed_biomass(self, biomass: Array, state: Any) -> Array:
        if self.delay:
            biomass = state.memory_of(self.name)[f"biomass[-{self.delay}]"]
        (survey,) = self.random_streams()
        return biomass * np.exp(self.error * state.normal(survey) - self.error * self.error / 2)

    def _past_years(self) -> list[str]:
        return [f"biomass[-{ago}]" for ago in range(1, self.delay + 1)]

    def initial_memory(self, state: Any) -> Mapping[str, Any]:
        past = dict.fromkeys(self._past_years(), state.biomass_of(self.species))
        return {**past, **super().initial_memory(state)}

    def updated_memory(self, state: Any) -> Mapping[str, Any]:
        keys, memory = self._past_years(), state.memory_of(self.name)
        past = [state.biomass_of(self.species), *(memory[key] for key in keys)]
        return {**dict(zip(keys, past, strict=False)), **super().updated_memory(state)}

    def random_streams(self) -> Sequence[str]:
        # Named by the stock, so that rival rules are judged on the same errors.
        return (f"survey of {self.species}",)

    def draws_at_random(self) -> bool:
        return bool(each_season(self.error).any())

    def in_long_run(self) -> Self:
        return replace(super().in_long_run(), error=0.0)


@dataclass(frozen=True)
class TargetF(HarvestControlRule):
    """A harvest control rule whose `rate` is a fishing mortality F, for one species.

    The quota is the catch that this F is forecast to take this year, at the present pattern of
    fishing by age. F is that of the most fished age, or the mean over `fbar`, a first and a last
    age. It falls from `trigger` to `limit`. `target_rule` finds it from a name such as "Fmsy".

    >>> web = es.catalog.gordon_schaefer().with_effort({"fleet": 60})
    >>> web.add(es.TargetF("tac", rate=0.25, species="fish"))
    >>> es.simulate(web, years=1).quota["tac"].round(6).tolist()
    [250.0, 187.5]
    """

    _: KW_ONLY
    fbar: Sequence[int] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.species or ()) != 1:
            raise InvalidValueError(
                f"{self._culprit()}: an F is for one stock. Name it in species."
            )
        if self.fbar is not None:
            ages = span_of(self.fbar, f"{self._culprit()}: fbar")
            object.__setattr__(self, "fbar", (ages[0], ages[-1]))

    def allowed_catch(self, biomass: Array, state: Any) -> Array:  # type: ignore[override]
        forecast = state.layout.policies.forecast(state, self, self.rate * self._ramp(biomass))
        return forecast * biomass / np.maximum(state.biomass_of(self.species), TINY)


@dataclass(frozen=True)
class LandingObligation(Policy):
    """A discard ban: the covered fleets land all that they catch of the covered species.

    Fish that they would have thrown back fetch nothing, but count against quotas on landings. So a
    fleet must stop when any such quota runs out, and `run.choke_species` names the stock. They may
    still discard the share `exempt` of the catch: the de minimis exemption.

    >>> print(es.LandingObligation("ban", exempt=0.05).allowed_discards(0.3))
    0.05
    """

    exempt: float = parameter(default=0.0, at_most=1)

    def allowed_discards(self, discard: Array) -> Array:
        return np.minimum(discard, self.exempt)
