"""Writing a file so that a failure leaves the old one whole."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from ecosim.errors import InvalidValueError


@contextmanager
def atomic_path(path: str | PathLike[str]) -> Iterator[Path]:
    """Give a scratch path, with the same suffix, that replaces `path` once the block succeeds."""
    target = Path(path)
    scratch = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InvalidValueError(
            f'cannot write "{target}": {error.strerror or error}. Choose another place.'
        ) from error
