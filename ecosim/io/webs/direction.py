"""Signs that a web's links were read the wrong way round."""

import re
from collections import defaultdict
from collections.abc import Mapping

from ecosim.io.webs.feeding import Edge


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])((?:{pattern})s?)(?![a-z])", re.IGNORECASE)


_CANNOT_EAT = _words(
    "detritus|phyto(?:plankton|benthos)?|(?:macro|micro)?algae?|diatom|kelp|sea ?grass(?:es)?|plant"
    "|producer|autotroph|macrophyte|periphyton|epiphyte|seaweed|grass|organic matter|po[cm]"
)
# Common names, from the bottom of a web to its top.
_LEVELS = (
    _CANNOT_EAT,
    _words(
        r"\w*zooplankton|krill|copepod|calanus|euphausiid|amphipod|mysid|daphnia|benthos|bivalve"
        "|mussel|clam|polychaete|worm|shrimp|snail|urchin|herbivore|grazer|insect|hare|rabbit"
    ),
    _words("sprat|herring|anchovy|sardine|pilchard|capelin|sand ?eel|menhaden|smelt|goby|roach"),
    _words("cod|hake|saithe|whiting|haddock|pollock|halibut|tuna|salmon|pike|perch|trout"),
    _words(r"seal|sea lion|whale|orca|dolphin|porpoise|shark|\w*bird|otter|bear|fox|wolf|lynx"),
)


def base_and_top(weights: Mapping[Edge, float]) -> tuple[set[str], set[str]]:
    """The species that eat no other, and those that no other eats."""
    eaten = {prey for prey, predator in weights if prey != predator}
    eaters = {predator for prey, predator in weights if prey != predator}
    return eaten - eaters, eaters - eaten


def sign_of_reversal(weights: Mapping[Edge, float], descriptions: Mapping[str, str]) -> str | None:
    """The reason to think that prey and predators are swapped, if there is one."""
    base, top = base_and_top(weights)
    plants = {name for name, text in descriptions.items() if _CANNOT_EAT.search(f"{name} {text}")}
    if len(plants & top) > len(plants & base):
        name = min(plants & top)
        plant = _CANNOT_EAT.findall(f"{name} {descriptions[name]}")[0].lower()
        return f'"{name}" ({plant}) comes out as a top predator'
    if plants & base:
        return None
    levels = {name: level for name in descriptions if (level := _level(name)) is not None}
    known = [(a, b) for a, b in weights if a in levels and b in levels and levels[a] != levels[b]]
    downwards = [(prey, predator) for prey, predator in known if levels[prey] > levels[predator]]
    if 2 * len(downwards) > len(known):
        return '"{1}" eats "{0}"'.format(*downwards[0])
    if _are_diets(weights, by=0) and not _are_diets(weights, by=1):
        return "the shares add up to a whole for each prey, but not for each predator"
    if known or _are_diets(weights, by=1):
        return None
    if top and not base:
        return "no species is at its base"
    # Published webs lump their producers into a few groups, and tell their predators apart.
    if len(base) >= 5 and len(base) > 2 * len(top):
        return f"{len(base)} species eat nothing, and only {len(top)} are top predators"
    return None


def _level(name: str) -> int | None:
    return next((level for level, words in enumerate(_LEVELS) if words.search(name)), None)


def _are_diets(weights: Mapping[Edge, float], by: int) -> bool:
    """Whether the weights, unequal, add up to 1 or to 100 for each prey (0) or predator (1)."""
    totals: dict[str, float] = defaultdict(float)
    for edge, weight in weights.items():
        totals[edge[by]] += weight
    return len(set(weights.values())) > 1 and any(
        all(abs(total / whole - 1) < 0.05 for total in totals.values()) for whole in (1, 100)
    )
