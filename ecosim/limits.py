"""Sizes beyond which a request is refused at once, rather than left to hang the machine."""

import math
from itertools import islice
from numbers import Integral
from operator import index
from typing import Any

from ecosim.errors import InvalidValueError, LimitError
from ecosim.memory import memory_limit

MAX_YEARS = 100_000
MAX_LAG = 200
MAX_PATCHES = 20_000
MAX_TRACED_PATCH_STATES = 5000
"""Entries of the state of a web over patches, beyond which only NumPy runs it."""
MAX_SUBSTEPS = 10_000
MAX_SEASONS = 366
SMALL_REQUEST = 2**24
"""Bytes that are granted without asking the system."""


def check_whole(count: object, culprit: str, least: int = 0, most: float = math.inf) -> None:
    """Raise unless a count is a whole number within the bounds."""
    if not isinstance(count, Integral) or isinstance(count, bool) or int(count) < least:
        raise InvalidValueError(
            f"{culprit} must be a whole number of at least {least}; got {count!r}."
        )
    if int(count) > most:
        raise LimitError(f"{culprit} is {int(count):,}, but the limit is {most:,}. Ask for fewer.")


def check_years(years: object, *, least: int = 0, most: int = MAX_YEARS) -> None:
    """Raise unless the horizon is a whole number of years within the limit."""
    check_whole(years, "years", least, most)


def span_of(ends: Any, culprit: str) -> range:
    """The years or ages from a first to a last, both included. A range stands for itself."""
    try:
        values = list(islice(ends, MAX_YEARS))
        span = range(index(values[0]), index(values[-1]) + 1)
    except (TypeError, IndexError):
        span = range(0)
    if not span or (len(values) > 2 and values != list(span[: len(values) + 1])):
        raise InvalidValueError(f"{culprit} must be (first, last), in whole numbers; got {ends!r}.")
    check_whole(len(span), f"the span of {culprit}", most=MAX_YEARS)
    return span


def check_discount(discount: float) -> None:
    """Raise unless the discount rate is a finite number of at least zero."""
    if isinstance(discount, str | bool | None) or not 0 <= discount < math.inf:
        raise InvalidValueError(
            f"discount must be a yearly rate of at least 0, such as 0.05; got {discount!r}."
        )


def check_memory(floats: float, what: str, fix: str) -> None:
    """Raise if this many numbers would fill more than half the memory that the process may use."""
    needed = 8 * floats
    if needed > SMALL_REQUEST and needed > (limit := memory_limit()).size / 2:
        raise LimitError(
            f"{what} would need about {_in_words(needed)}, more than half of the "
            f"{_in_words(limit.size)} {limit.source}. {fix}"
        )


def _in_words(size: float) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:,.0f} MiB"
