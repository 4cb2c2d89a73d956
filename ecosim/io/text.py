"""Turning a file's bytes into text, however it was saved."""

import codecs
import re

from ecosim.errors import FileFormatError, InvalidValueError, LimitError
from ecosim.files import FilePath, as_path

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
# Four accented letters in a row, unless they rule a line, are Cyrillic, Korean or the like.
# The second pattern is Japanese kana.
_NOT_WESTERN = re.compile(
    rb"(?<![\xa1-\xff])([\xa1-\xff])(?!\1{3})[\xa1-\xff]{3}|(?:[\x82\x83][\x40-\xf1]){2}"
)


def read_bytes(path: FilePath, limit: int) -> bytes:
    """Read a file of at most `limit` bytes."""
    try:
        with as_path(path).open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise FileFormatError(
            f'cannot read "{path}": {error.strerror or error}. Check the path.'
        ) from error
    check_size(len(data), limit, f'"{path}"')
    return data


def check_size(size: int, limit: int, source: str) -> None:
    """Refuse input of more than `limit` bytes."""
    if size > limit:
        raise LimitError(f"{source} is larger than the limit of {limit / 1e6:g} MB.")


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and end every line with a line feed."""
    encoding = encoding or _detect_encoding(data, source)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise FileFormatError(
            f"{source}, line {line}: this is not {encoding} text. Save the file as UTF-8."
        ) from None
    except LookupError:
        raise InvalidValueError(f'no encoding "{encoding}". Try "utf-8" or "cp1252".') from None
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a\x00"))
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise FileFormatError(
            f"{source}, line {line}: this is binary data, not text. Save the file as UTF-8 text."
        )
    return text


def _detect_encoding(data: bytes, source: str) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    # Windows-1252 text almost never holds a valid multi-byte sequence by chance.
    if data.isascii() or not data.decode("utf-8", "ignore").isascii():
        return "utf-8"
    if word := _NOT_WESTERN.search(data):
        line = data.count(b"\n", 0, word.start()) + 1
        raise FileFormatError(
            f"{source}, line {line}: this is neither UTF-8 nor Windows-1252. Save it as UTF-8."
        )
    return "cp1252"
