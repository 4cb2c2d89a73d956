"""Model files: a web as TOML that can be read and written by hand."""

from importlib.resources import files

from ecosim.errors import InvalidValueError
from ecosim.files import FilePath, atomic_path, file_to_write
from ecosim.io.formats import refuse_other_formats
from ecosim.io.modelfile.decode import decode_web
from ecosim.io.modelfile.encode import encode_web
from ecosim.io.modelfile.registry import register_law
from ecosim.io.modelfile.syntax import dump, inline, parse
from ecosim.io.text import check_size, decode, read_bytes
from ecosim.web import FoodWeb

__all__ = ["from_text", "load", "register_law", "save", "starter_text", "to_text"]

MAX_BYTES = 20_000_000


def save(web: FoodWeb, path: FilePath) -> None:
    """Write a web as a TOML file, from which `load` makes a web with identical results.

    A file holds no code, so a web with stage functions or Mesa agents is refused.

    >>> es.save(es.catalog.baltic(), "baltic.toml")
    >>> list(es.load("baltic.toml").species)
    ['herring', 'cod']
    """
    text = to_text(web)
    with atomic_path(file_to_write(path)) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def load(path: FilePath) -> FoodWeb:
    """Read a web from a model file. Loading never runs code from the file.

    >>> es.save(es.catalog.gordon_schaefer(), "fish.toml")
    >>> es.load("fish.toml").species["fish"].growth
    Logistic(r=0.5, K=1000.0)
    """
    return from_text(read_bytes(path, MAX_BYTES), f'"{path}"')


def to_text(web: FoodWeb) -> str:
    """The text of a web's model file."""
    if not isinstance(web, FoodWeb):
        raise InvalidValueError(
            f"a model file holds a FoodWeb; got {type(web).__name__}. Use export for a result."
        )
    web.check()
    text = dump(encode_web(web))
    check_size(len(text.encode()), MAX_BYTES, f'the file of web "{web.name}"')
    return text


def from_text(text: str | bytes, source: str = "the model") -> FoodWeb:
    """The web that a model file's text or bytes describe. `source` names the file in errors."""
    data = text.encode(errors="replace") if isinstance(text, str) else text
    check_size(len(data), MAX_BYTES, source)
    refuse_other_formats(data, source, "model")
    return decode_web(parse(decode(data, source), source), source)


def starter_text(name: str = "my_web") -> str:
    """A commented model file to begin from."""
    text = files(__name__).joinpath("starter.toml").read_text(encoding="utf-8")
    return text.replace('"my_web"', inline(name), 1)
