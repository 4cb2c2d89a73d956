"""The vocabulary of format 1, which reading and writing share."""

from typing import NamedTuple

from ecosim.web.links import Competition, Fishing, HabitatDamage, Link, Predation, Recycling

FORMAT = 1

TYPE = "type"
"""The key that names the class of a law, policy or driver."""


class LinkSection(NamedTuple):
    """How a kind of link is written: its class, and the keys that name its two ends."""

    link: type[Link]
    source: str
    target: str


LINK_SECTIONS = {
    "predation": LinkSection(Predation, "prey", "predator"),
    "competition": LinkSection(Competition, "competitor", "species"),
    "fishing": LinkSection(Fishing, "species", "fleet"),
    "habitat_damage": LinkSection(HabitatDamage, "fleet", "species"),
    "recycling": LinkSection(Recycling, "source", "into"),
}
