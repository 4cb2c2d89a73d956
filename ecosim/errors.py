"""The errors and warnings ecosim raises. Each names the culprit and the fix."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches

_WITHIN = ("ecosim", "contextlib", "functools")
"""The packages whose frames lie between a user's call and a warning."""


class EcosimError(Exception):
    """The base of every error that ecosim raises on purpose."""


class UnknownNameError(EcosimError, LookupError):
    """A species, fleet, parameter path or option that does not exist."""


class DuplicateNameError(EcosimError, ValueError):
    """A name or link that is already taken."""


class InvalidValueError(EcosimError, ValueError):
    """A value that is impossible, not a number, or of the wrong kind."""


class InvalidLinkError(EcosimError, ValueError):
    """A link that has no meaning between the things it joins."""


class LimitError(EcosimError, ValueError):
    """A request beyond a stated limit on time or memory."""


class SimulationError(EcosimError, ArithmeticError):
    """A year that gave an impossible number."""


class TraceError(EcosimError):
    """A web whose year cannot be written as a formula, so it has no exact derivatives."""


class InfeasibleError(EcosimError):
    """An optimisation whose limits cannot all be met."""


class ConvergenceError(EcosimError):
    """A solver that found no answer."""


class FileFormatError(EcosimError, ValueError):
    """A file that cannot be read without guessing."""


class EcosimWarning(UserWarning):
    """The base of every warning that ecosim gives."""


def warn(message: str) -> None:
    """Give an `EcosimWarning` that points at the user's own line, however deep the call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _WITHIN:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EcosimWarning, stacklevel=level)


def unknown_name(
    kind: str, name: object, known: Iterable[str], where: str = ""
) -> UnknownNameError:
    """Build the error for a misspelt name, suggesting the nearest known one."""
    options = sorted(known)
    by_lower_case = {option.lower(): option for option in options}
    message = f'no {kind} "{name}"' + (f" in {where}." if where else ".")
    asked = str(name).lower()
    # A path with its middle left out, such as cod.r, is nearer to cod.growth.r than it looks.
    head, tail = asked.partition(".")[0], asked.rpartition(".")[2]
    longer = [o for o in by_lower_case if o.startswith(f"{head}.") and o.endswith(f".{tail}")]
    if nearest := get_close_matches(asked, longer or by_lower_case, 1, 0 if longer else 0.6):
        message += f' Did you mean "{by_lower_case[nearest[0]]}"?'
    elif options:
        shown = ", ".join(f'"{option}"' for option in options[:12])
        message += f" Choose from {shown}{', ...' if len(options) > 12 else '.'}"
    return UnknownNameError(message)


def check_choice(kind: str, value: object, options: Iterable[object]) -> None:
    """Raise unless the value is one of the options."""
    allowed = list(options)
    if value not in allowed:
        raise unknown_name(kind, value, map(str, allowed))
