"""The arguments that commands share, and how their text is read."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ecosim.cli.terminal import complain
from ecosim.errors import InvalidValueError

MODEL_HELP = "A model file, or a catalog name with any options: baltic:variant=seal,costs=low."


def discount_option(about: str) -> Any:
    """The `--discount` option, which warns of a percentage given for a share."""

    def check(rate: float | None) -> float | None:
        if rate is not None and 1 <= rate < math.inf:
            meant = f"For {rate:g}%, write {rate / 100:g}."
            complain("Warning", f"--discount {rate:g} is {100 * rate:g}% a year. {meant}")
        return rate

    return Option(help=about, callback=check)


Model = Annotated[str, Argument(metavar="MODEL", help=MODEL_HELP, show_default=False)]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="PATH=VALUE", help="Change a parameter. `ecosim show` lists them."),
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of tables.")]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", file_okay=False, help="Save the tables, figure and model there."),
]
Force = Annotated[
    bool, Option("--force", help="Replace files that ecosim did not write, but never an input.")
]
Years = Annotated[int, Option(help="The horizon.")]
Discount = Annotated[float, discount_option("The yearly discount rate: 0.035 is 3.5%.")]
Seed = Annotated[int | None, Option(min=0, help="Fixes the random shocks.")]
Noises = Annotated[
    list[str] | None,
    Option("--noise", metavar="PATH=SIGMA", help="Add lognormal noise, as in cod.growth=0.3."),
]
Runs = Annotated[int | None, Option(help="Use an ensemble of this many runs, and their mean.")]
Pulses = Annotated[bool, Option("--pulses", help="Let the best path jump between extremes.")]
Start = Annotated[
    str | None,
    Option(metavar="open-access", help="Begin every regime from the open-access equilibrium."),
]
MaxEffort = Annotated[
    list[str] | None,
    Option(metavar="[FLEET=]EFFORT", help="The most effort, for one fleet or for each."),
]
MinBiomass = Annotated[
    list[str] | None, Option(metavar="SPECIES=MASS", help="A floor under a stock.")
]
Sheet = Annotated[str | None, Option(metavar="TITLE", help="The sheet, in a workbook of several.")]
Decimal = Annotated[
    str | None, Option(metavar=".|,", help="The decimal mark, if the file does not show it.")
]


def pairs(texts: Iterable[str] | None, option: str) -> dict[str, str]:
    """The values of a repeated NAME=VALUE option, by name. The last one for a name wins."""
    found = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise InvalidValueError(f'{option} takes NAME=VALUE; got "{text}".')
        found[name] = value
    return found


def number(text: str, culprit: str) -> float:
    """The finite number that a text spells."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InvalidValueError(f'{culprit} must be a number such as 0.5 or 2e6; got "{text}".')
    return value


def numbers(texts: Iterable[str] | None, option: str) -> dict[str, float]:
    """The numbers of a repeated NAME=NUMBER option, by name."""
    return {name: number(text, f"{option} {name}") for name, text in pairs(texts, option).items()}


def limit(texts: list[str] | None, option: str) -> float | dict[str, float] | None:
    """One number for all, or numbers by name."""
    if texts and any("=" not in text for text in texts):
        if len(texts) > 1:
            raise InvalidValueError(f"{option} takes one number for all, or NAME=VALUE for each.")
        return number(texts[0], option)
    return numbers(texts, option) or None


def spans(texts: Iterable[str] | None, option: str) -> dict[str, tuple[float, float]]:
    """The ranges of a repeated NAME=LOW:HIGH option, by name."""
    found = {}
    for name, text in pairs(texts, option).items():
        if text.count(":") != 1:
            raise InvalidValueError(f'{option} takes {name}=LOW:HIGH; got "{text}".')
        low, high = (number(end, f"each end of {option} {name}") for end in text.split(":"))
        found[name] = low, high
    return found


def whole_span(text: str | None, option: str) -> tuple[int, int] | None:
    """The years or ages of a FIRST:LAST option."""
    if text is None:
        return None
    if not (ends := re.fullmatch(r"\s*(\d{1,9})\s*[:-]\s*(\d{1,9})\s*", text)):
        raise InvalidValueError(f'{option} takes FIRST:LAST, in whole numbers; got "{text}".')
    return int(ends[1]), int(ends[2])


def given(**options: object) -> dict:
    """Only the options that were given, so that the library's defaults hold for the rest."""
    return {name: value for name, value in options.items() if value not in (None, {}, [])}


def refuse(options: Iterable[str], task: str) -> None:
    """Raise if any of these options was given, rather than ignore it."""
    for option in sorted(options):
        raise InvalidValueError(f"--{option.replace('_', '-')} does not apply to {task}.")


def regime_name(text: str) -> str:
    """A built-in regime's key, from its spelling on the command line."""
    return re.sub("[-_]", " ", text.lower())


def file_stem(name: str) -> str:
    """A web's name, made safe to stand in a file's."""
    return re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "web"
