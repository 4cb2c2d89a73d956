"""Signs that a web's links were read the wrong way round."""

import re
from collections import defaultdict
from collections.abc import Mapping

from ecosim.io.webs.feeding import Edge

_CANNOT_EAT = re.compile(
    r"(?<![a-z])(detritus|phytoplankton|(macro|micro)?algae|diatoms?|kelp|seagrass|plants?"
    r"|producers?)(?![a-z])",
    re.IGNORECASE,
)


def sign_of_reversal(weights: Mapping[Edge, float], descriptions: Mapping[str, str]) -> str | None:
    """The reason to think that prey and predators are swapped, if there is one."""
    eaten = {prey for prey, predator in weights if prey != predator}
    eaters = {predator for prey, predator in weights if prey != predator}
    base, top = eaten - eaters, eaters - eaten
    plants = {name for name, text in descriptions.items() if _CANNOT_EAT.search(f"{name} {text}")}
    if len(plants & top) > len(plants & base):
        name = min(plants & top)
        plant = _CANNOT_EAT.findall(f"{name} {descriptions[name]}")[0][0].lower()
        return f'"{name}" ({plant}) comes out as a top predator'
    if plants & base:
        return None
    if _are_diets(weights, by=0) and not _are_diets(weights, by=1):
        return "the shares add up to a whole for each prey, but not for each predator"
    if top and not base:
        return "no species is at its base"
    # Published webs lump their producers into a few groups, and tell their predators apart.
    if len(base) >= 10 and len(base) > 3 * len(top):
        return f"{len(base)} species eat nothing, and only {len(top)} are top predators"
    return None


def _are_diets(weights: Mapping[Edge, float], by: int) -> bool:
    """Whether the weights, unequal, add up to 1 or to 100 for each prey (0) or predator (1)."""
    totals: dict[str, float] = defaultdict(float)
    for edge, weight in weights.items():
        totals[edge[by]] += weight
    return len(set(weights.values())) > 1 and any(
        all(abs(total / whole - 1) < 0.05 for total in totals.values()) for whole in (1, 100)
    )
