"""TOML text to plain data within limits, and plain data to TOML laid out for reading."""

import json
import re
import tomllib
from collections.abc import Iterator
from typing import Any

from ecosim.errors import FileFormatError, LimitError

MAX_DEPTH = 32
_WIDTH = 100

# An unclosed string runs to the end of its line or of the file, so that the scan stays linear.
_STRINGS_AND_COMMENTS = re.compile(
    r'"""(?:\\[\s\S]|[^\\])*?(?:"{3,5}|\\?\Z)'
    r"|'''[\s\S]*?(?:'{3,5}|\Z)"
    r'|"(?:\\.|[^"\\\n])*"?'
    r"|'[^'\n]*'?"
    r"|#.*"
)
_LONG_KEY = re.compile(rf"\.(?:[^.,=\n]*+\.){{{MAX_DEPTH}}}")
# The first that matches the line is given. Its comment is gone, and its strings are emptied.
_HINTS = {
    r"\xa0": "Replace its no-break spaces with plain ones.",
    r"[“”‘’]": 'Use straight quotation marks (").',
    r"^\[[^=]*(\w \w|[^\w\s.\[\]\"-]|[^\x00-\x7f])": (
        'Quote such a name, as in [species."grey seal"].'
    ),
    r"=\s*[\w.]+\(": 'Write a law as { type = "Logistic", r = 0.5, K = 1000 }.',
    r"=\s*-?\d+,\d": "Write decimals with a point, and thousands as 1000 or 1_000.",
    r"[=,\[]\s*-?(\.\d|\d+\.(?!\d))": "A decimal point needs a digit on each side, as in 0.5.",
    r"\{[^}]*$": "Keep all of { ... } on one line.",
    r"(^|[{,])\s*[\w\"]+\s*:": "Write key = value, with no colon.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*(?!(true|false|inf|nan)\b)[^\W\d]": 'Put text in quotation marks, as in "cod".',
    r",\s*\}|=[^\[]*[,;]\s*$": "Remove the last comma or semicolon.",
    r"\{.*[\w\"]\s+\w+\s*=": "Put a comma between the entries of { ... }.",
    r"=\s*([$€£]|-?[\d.]+(\s*[%*/^]|\s+\w))": "Write one plain number, with no unit or sum.",
}
_TWICE = "This key is given twice under one heading. Is a [heading] or [[heading]] missing above?"


class Section(dict[str, Any]):
    """A table that is written under a [heading] of its own."""


def parse(text: str, source: str) -> dict[str, Any]:
    """Parse TOML, or say on which line it goes wrong."""
    _check_depth(text, source)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        place = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        if place is None:
            raise FileFormatError(f"{source} is not valid TOML: {error}.") from None
        line = text.split("\n")[int(place[2]) - 1].strip()
        message = f"{source}, line {place[2]}: `{line[:_WIDTH]}` is not valid TOML. {place[1]}."
        raise FileFormatError(f"{message} {_hint(line[:1000], place[1])}".strip()) from None


def _hint(line: str, cause: str) -> str:
    if "overwrite" in cause and not line.startswith("["):
        return _TWICE
    bare = _STRINGS_AND_COMMENTS.sub(lambda found: "" if found[0][0] == "#" else '""', line)
    return next((hint for pattern, hint in _HINTS.items() if re.search(pattern, bare)), "")


def _check_depth(text: str, source: str) -> None:
    """The parser recurses on brackets, and takes quadratic time on dotted keys."""
    bare = _STRINGS_AND_COMMENTS.sub("", text)
    depth = 0
    for bracket in re.finditer(r"[][{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_DEPTH:
            break
    if depth > MAX_DEPTH or _LONG_KEY.search(bare):
        raise LimitError(f"{source} is nested deeper than the limit of {MAX_DEPTH} levels.")


def dump(document: dict[str, Any]) -> str:
    """Write a document. A `Section`, or a list of them, gets headings; the rest is inline."""
    return "\n".join(_lines(document, ())) + "\n"


def _lines(table: dict[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    headed = {name: value for name, value in table.items() if _is_headed(value)}
    for name, value in table.items():
        if name not in headed:
            yield from _assignment(key(name), value)
    for name, value in headed.items():
        inner = (*path, key(name))
        heading = f"[{'.'.join(inner)}]"
        for section in value if isinstance(value, list) else [value]:
            if not section or not all(map(_is_headed, section.values())):
                yield f"\n[{heading}]" if isinstance(value, list) else f"\n{heading}"
            yield from _lines(section, inner)


def _is_headed(value: object) -> bool:
    return isinstance(value[0] if isinstance(value, list) and value else value, Section)


def _assignment(name: str, value: Any) -> Iterator[str]:
    line = f"{name} = {inline(value)}"
    if len(line) <= _WIDTH or not isinstance(value, dict | list):
        yield line
    elif isinstance(value, dict):
        for inner, item in value.items():
            yield from _assignment(f"{name}.{key(inner)}", item)
    else:
        rows = [""]
        for item in value:
            text = f" {inline(item)},"
            if rows[-1] and (isinstance(item, dict | list) or len(rows[-1] + text) >= _WIDTH):
                rows.append("")
            rows[-1] += text
        yield from (f"{name} = [", *(f" {row}" for row in rows), "]")


def key(name: str) -> str:
    """A key, in quotation marks if it needs them."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else inline(name)


def inline(value: Any) -> str:
    """A value on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key(k)} = {inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, float):
        return repr(value)
    # TOML spells text, whole numbers and switches as JSON does, but also escapes DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
