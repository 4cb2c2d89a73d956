"""What every command does before its own work."""

import functools
import inspect
from contextlib import suppress
from pathlib import Path
from typing import Any

import ecosim as es
from ecosim.cli.options import Force, Out
from ecosim.errors import EcosimError
from ecosim.files import as_path, is_file, protecting
from ecosim.progress import working

_OUTPUTS = ("out", "to", "continued")
# Tables that the slower commands always write, so that a clash is found before the work is done.
# Every file is checked again before the first is written.
TABLES = {
    "compare": "comparison notes",
    "ensemble": "runs quantiles risk",
    "equilibria": "equilibria eigenvalues",
    "fit": "estimates summary series correlation observed predicted residuals biomass intervals",
    "optimise": "summary fleets biomass catch effort",
    "policy": "parameters summary fleets biomass catch effort",
    "sweep": "sweep",
}


def prepared(command: Any, doing: str, since: float) -> Any:
    """The command, with ~ expanded in its paths, its inputs protected and its progress shown.

    A command with `--out` gains `--force`.
    """
    signature = inspect.signature(command)
    options = signature.parameters

    @functools.wraps(command)
    def run(**given: Any) -> None:
        given |= {name: as_path(path) for name, path in given.items() if isinstance(path, Path)}
        force = given["force"] if "force" in options else given.pop("force", False)
        # A command with no result to print is a server, which never finishes.
        progress = working(doing, shown="as_json" in given, since=since)
        with protecting(_inputs(given), force=force), progress:
            if given.get("out") and (
                options["out"].annotation == Out or command.__name__ in TABLES
            ):
                _check_out(given["out"], TABLES.get(command.__name__, "").split())
            command(**given)

    if "out" in options and "force" not in options:
        kind = inspect.Parameter.KEYWORD_ONLY
        flag = inspect.Parameter("force", kind, default=False, annotation=Force)
        run.__dict__["__signature__"] = signature.replace(parameters=[*options.values(), flag])
        run.__annotations__ = command.__annotations__ | {"force": Force}
    return run


def _inputs(given: dict[str, Any]) -> list[Path]:
    """The files that a command's arguments name, but for those that say where to write."""
    values = (value for name, value in given.items() if name not in _OUTPUTS)
    items = (item for value in values for item in (value if isinstance(value, list) else [value]))
    paths = (as_path(item) for item in items if item and isinstance(item, str | Path))
    return [path for path in paths if is_file(path)]


def _check_out(out: Path, tables: list[str]) -> None:
    from ecosim.io.modelfile import to_text
    from ecosim.io.provenance import Export

    export = Export(out / "about.csv")
    for name in ["figure.png", *(f"{table}.csv" for table in tables)]:
        export.check(out / name)
    # A model.toml that ecosim could have written may turn out to be just what it will write.
    model, content = out / "model.toml", None
    if is_file(model):
        with suppress(EcosimError):
            content = to_text(es.load(model)).encode()
    export.check(model, content)
