"""Ages and years as tables label them."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ecosim.errors import InvalidValueError

# R puts X before a header that is a number.
_AGE = re.compile(r"(?:age|[afnx])?[\s._]*(\d{1,9})(?:\.0*|\s*(?:\+|plus))?", re.IGNORECASE)
_YEAR = re.compile(r"[XY]?((?:1[5-9]|2[0-2])\d\d)(?:\s*[/–_-]\s*(\d\d|\d{4}))?\s*\**")


def as_age(label: Any) -> Any:
    """The age in a label such as "3", "6+", "Age 3" or "X3". Any other label stays as it is."""
    if isinstance(label, str) and (found := _AGE.fullmatch(label.strip())):
        return int(found[1])
    return int(label) if isinstance(label, float) and label.is_integer() else label


def with_ages(values: Mapping[Any, Any] | pd.Series) -> dict[Any, Any]:
    """Values by age, from a mapping or Series with such labels. A table's row loses its year."""
    kept = [(key, value) for key, value in values.items() if str(key).lower() != "year"]
    by_age = {as_age(key): value for key, value in kept}
    if len(by_age) < len(kept):
        raise InvalidValueError(f"an age is given twice among {[key for key, _ in kept]}.")
    return by_age


def as_year(label: str) -> int | None:
    """The calendar year that a label gives. A fishing year, such as 2005/06, gives its first."""
    if not (found := _YEAR.fullmatch(label.strip())):
        return None
    year, end = int(found[1]), found[2]
    return year if end is None or str(year + 1).endswith(end) else None


def patch_name(node: object) -> str:
    """The name of a graph's node as a patch: `"2,3"` for the cell `(2, 3)`."""
    return ",".join(map(str, node)) if isinstance(node, tuple) else str(node)
