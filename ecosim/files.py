"""The one rule for paths and for writing files.

Every path goes through `as_path`, and every write through `atomic_path`. A file that the user
names is replaced. A file whose name ecosim chooses must first pass `check_replaceable`.
"""

import os
import stat
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ecosim.errors import InvalidValueError

# os.path is used where pathlib raises: on a name that is too long, or one such as ~$x.xlsx.
# ruff: noqa: PTH110, PTH111, PTH112, PTH113

FilePath = str | os.PathLike[str]

_inputs: ContextVar[tuple[Path, ...]] = ContextVar("inputs", default=())
_forced = ContextVar("forced", default=False)


def as_path(path: FilePath) -> Path:
    """The path that a user gave, with ~ as their home folder."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise InvalidValueError(f"expected the path of a file; got {path!r:.60}.")
    return Path(os.path.expanduser(path))


def is_folder(path: Path) -> bool:
    return os.path.isdir(path)


def is_file(path: Path) -> bool:
    return os.path.isfile(path)


def file_to_write(path: FilePath) -> Path:
    """The path of a file that can be written, or an error. Call it before any long work."""
    named = as_path(path)
    target = Path(os.path.realpath(named))
    folder = next((parent for parent in target.parents if os.path.exists(parent)), target)
    if is_folder(target):
        fault = "it is a folder. Name a file."
    elif os.path.lexists(target) and not is_file(target):
        fault = "it is not an ordinary file. Choose another name."
    elif is_file(target) and _is_read_only(target):
        fault = "it is read-only. Choose another name, or make it writable."
    elif not is_folder(folder):
        raise InvalidValueError(
            f'cannot use "{named.parent}": "{folder.name}" is a file, so ecosim cannot write '
            f'"{named}". Choose another place.'
        )
    elif not os.access(folder, os.W_OK):
        fault = "its folder is read-only. Choose another place."
    else:
        return named
    raise InvalidValueError(f'cannot write "{path}": {fault}')


def _is_read_only(file: Path) -> bool:
    # The mode is read too, since the superuser has access to everything.
    return not (os.access(file, os.W_OK) and file.stat().st_mode & 0o222)


@contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """Give a scratch path, with the same suffix, that replaces `path` once the block succeeds.

    A symbolic link is followed, a read-only file is refused, and a replaced file keeps its mode.
    """
    named = file_to_write(path)
    target = Path(os.path.realpath(named))
    scratch = target.with_name(f".{uuid.uuid4().hex}{named.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            if old := is_file(target) and target.stat():
                scratch.touch(0o600)  # what is private stays so while it is written
            yield scratch
            if old:
                with suppress(OSError, AttributeError):  # not everyone may, and Windows cannot
                    os.chown(scratch, -1, old.st_gid)
                    os.chown(scratch, old.st_uid, -1)
                with suppress(PermissionError):  # some shared drives have no modes
                    scratch.chmod(stat.S_IMODE(old.st_mode))
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InvalidValueError(
            f'cannot write "{named}": {error.strerror or error}. Choose another place.'
        ) from error


def write_files(contents: Mapping[Path, bytes]) -> list[Path]:
    """Write files and list them. None is replaced until all are written."""
    with ExitStack() as files:
        for file, content in contents.items():
            files.enter_context(atomic_path(file)).write_bytes(content)
    return list(contents)


@contextmanager
def protecting(inputs: Iterable[Path] = (), *, force: bool = False) -> Iterator[None]:
    """Within the block, `check_replaceable` refuses these inputs, and with `force` nothing else."""
    tokens = _inputs.set((*_inputs.get(), *inputs)), _forced.set(force or _forced.get())
    try:
        yield
    finally:
        _inputs.reset(tokens[0])
        _forced.reset(tokens[1])


def check_replaceable(file: Path, content: bytes | None, is_own: Callable[[bytes], bool]) -> None:
    """Raise if writing a file whose name ecosim chose would lose somebody's work.

    `content` is what will be written, or None if that is not yet known. `is_own` says whether the
    bytes that are there now are ecosim's earlier output, unedited.
    """
    if not is_file(file_to_write(file)) or (old := file.read_bytes()) == content:
        return
    clash = f'writing to "{file.parent}" would replace "{file.name}"'
    if any(is_file(given) and file.samefile(given) for given in _inputs.get()):
        raise InvalidValueError(f"{clash}, which is an input. Choose another place.")
    if not (_forced.get() or is_own(old)):
        raise InvalidValueError(
            f"{clash}, which ecosim did not write, or which has been edited since. "
            "Move it, choose another place, or replace it with force=True."
        )
