"""The room's code, the teams' keys and the teacher's secret, made to be read aloud and typed."""

import re
import secrets

LETTERS = "BCDFGHJKLMNPQRSTVWXZ"
"""No vowels, so no words; and no digits, so no switching of a phone's keyboard."""


def new_code() -> str:
    """One of 3.2 million. It only admits a new team, and wrong guesses are rate-limited."""
    return _letters(5)


def new_key() -> str:
    """86 bits, in groups of five letters."""
    return "-".join(_letters(5) for _ in range(4))


def matches(given: object, true: str | None) -> bool:
    """Whether a code or key is right, whatever its case and spacing, in constant time."""
    if not isinstance(given, str) or true is None:
        return False
    return secrets.compare_digest(_plain(given), _plain(true))


def _plain(text: str) -> bytes:
    return re.sub(r"[\s-]", "", text).upper().encode(errors="replace")


def _letters(count: int) -> str:
    return "".join(secrets.choice(LETTERS) for _ in range(count))
