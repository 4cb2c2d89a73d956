"""Harvest control rules whose target is a reference point, such as Fmsy."""

import math
import re
from dataclasses import replace
from typing import Any

from ecosim.analysis.steady import reference_points
from ecosim.errors import InvalidValueError, unknown_name
from ecosim.web import FoodWeb, TargetF
from ecosim.web.foodweb import check_web

COLUMNS = {"fmsy": "F_msy", "fmey": "F_mey", "f0.1": "F_01", "f01": "F_01", "fmax": "F_max"}
TARGET = re.compile(r"(?:(\d*\.?\d+)[*\N{MULTIPLICATION SIGN}]?)?(f(?:(\d*\.?\d+)%(?:spr)?|.+))")


def target_rule(
    web: FoodWeb, name: str, target: str, *, species: str | None = None, **options: Any
) -> TargetF:
    """A `TargetF` rule that aims at one of a stock's `reference_points`.

    The target is worked out once, for the web as it now is, as managers do at a benchmark. It then
    stays in the rule's `rate`, whatever a sweep or a driver changes.

    Args:
        web: The model.
        name: The rule's name.
        target: `"Fmsy"`, `"Fmey"`, or with cohorts `"F0.1"`, `"Fmax"` or a spawning potential
            ratio such as `"F40%"`. A multiple may come first, as in `"0.75 Fmsy"`.
        species: The stock, if more than one is fished.
        options: `TargetF`'s own, such as `trigger`, `fbar` or `max_change`.

    Example:
        >>> round(es.target_rule(es.catalog.gordon_schaefer(), "tac", "0.8 Fmsy").rate, 4)
        0.2
    """
    check_web(web)
    multiple, column, spr = _parsed(target)
    fished = list(dict.fromkeys(stock for stock, _, _ in web.links("fishing")))
    if species is None and len(fished) != 1:
        raise InvalidValueError(f"a target is for one stock. Give species, one of {fished}.")
    rule = TargetF(name, 0, species=fished[0] if species is None else species, **options)
    (stock,) = rule.species or ()
    if stock not in fished:
        raise unknown_name("fished species", stock, fished, f'web "{web.name}"')
    if column not in ("F_msy", "F_mey") and not web.species[stock].cohorts:
        raise InvalidValueError(f'{target} needs cohorts, but "{stock}" is a pool. Use "Fmsy".')
    points = reference_points(web, fbar=rule.fbar and {stock: rule.fbar}, spr=spr)
    rate = float(points.table[column].get(stock, math.nan))
    if math.isnan(rate):
        raise InvalidValueError(f'"{stock}" has no {target}. See es.reference_points(web).')
    return replace(rule, rate=multiple * rate)


def _parsed(target: object) -> tuple[float, str, list[float]]:
    """The multiple, the column of the reference points, and any spawning potential ratio."""
    found = TARGET.fullmatch(re.sub(r"[\s_]", "", str(target).lower()))
    if not found or not (found[3] or found[2] in COLUMNS):
        raise InvalidValueError(
            f'a target is "Fmsy", "Fmey", "F0.1", "Fmax" or such as "F40%"; got {target!r}.'
        )
    spr = [float(found[3]) / 100] if found[3] else []
    return float(found[1] or 1), f"F_spr{100 * spr[0]:g}" if spr else COLUMNS[found[2]], spr
