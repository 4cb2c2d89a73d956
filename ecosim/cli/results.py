"""Handing a result over: as tables for a person or JSON for a program, and as files."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import typer

import ecosim as es
from ecosim.cli.terminal import complain, say, say_unwrapped
from ecosim.display import Result
from ecosim.files import write_files
from ecosim.formatting import plural
from ecosim.io.provenance import check_alone, signed
from ecosim.io.results import write_result
from ecosim.progress import make_way, working
from ecosim.viz.dispatch import kinds
from ecosim.web import FoodWeb


@dataclass(frozen=True)
class Tables(Result):
    """Loose frames, in the shape of a result. `drawn` is what to plot, or that and a kind."""

    frames: dict[str, pd.DataFrame]
    web: FoodWeb | None = None
    seed: int | None = None
    drawn: Any = None

    def tables(self) -> dict[str, pd.DataFrame]:
        """The frames by name."""
        return self.frames


def deliver(
    result: Any,
    show: Callable[[], object],
    as_json: bool,
    out: Path | None,
    *,
    figure: Path | None = None,
    views: Mapping[str, tuple[Any, str]] | None = None,
    failure: str = "the search did not converge.",
    **facts: Any,
) -> None:
    """Print the result, by `show` or as JSON with the `facts`, and save it in `out`.

    Without `out`, `figure` is where its figure goes. `views` are further figures for `out`: a
    result and a kind, by file name. The fact `converged=False` makes the command fail with
    the message `failure`, once everything is printed.
    """
    if not as_json:
        show()
    files: list[Path] = []
    try:
        files += _save(result, out, figure, views or {})
    finally:  # a result that cannot be saved is still printed
        if as_json:
            print_json(result, **facts, files=files)
    if files and not as_json:
        say()
        say_unwrapped(
            f"Saved {plural(len(files), 'file')} in {out}" if out else f"Saved {files[0]}"
        )
    if not facts.get("converged", True):
        complain("Error", failure)
        raise typer.Exit(1)


def _save(
    result: Any, out: Path | None, figure: Path | None, views: Mapping[str, tuple[Any, str]]
) -> list[Path]:
    if out is None:
        if figure is None or (content := _png(result)) is None:
            return []
        check_alone(figure)
        return write_files({figure: signed(content, ".png")})
    figures = {}
    try:
        for name, view in {"figure.png": (result, None), **views}.items():
            if content := _png(*view):
                figures[name] = content
    finally:  # the tables are saved even if the figure fails
        with working("Saving"):
            files = write_result(result, f"{out}/", figures=figures)
    return files


def _png(result: Any, kind: str | None = None) -> bytes | None:
    drawn = result.drawn if isinstance(result, Tables) else result
    drawn, kind = drawn if isinstance(drawn, tuple) else (drawn, None)
    with working("Drawing"):
        if drawn is None or not kinds(drawn):
            return None
        from ecosim.viz.canvas import canvas, last_png

        with canvas() as figure:
            es.plot(drawn, kind, figure=figure)
        return last_png(figure)


def print_json(result: Any, **facts: Any) -> None:
    """Print one JSON object: what made the result, the facts, and each table as a list of rows."""
    document: dict[str, Any] = {"ecosim": es.__version__}
    if web := getattr(result, "web", None):
        document |= {"model": web.name, "units": asdict(web.units)}
        document["seed"] = getattr(result, "seed", None)
    tables = {name: _records(frame) for name, frame in result.tables().items()}
    make_way()
    print(json.dumps(_plain(document | facts | {"tables": tables}), allow_nan=False))


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    if any(frame.index.names) or frame.index.dtype.kind != "i":
        frame = frame.reset_index(allow_duplicates=True)
    keys = [".".join(map(str, key)).rstrip(".") if isinstance(key, tuple) else key for key in frame]
    return [dict(zip(keys, row, strict=True)) for row in frame.itertuples(index=False, name=None)]


def _plain(value: Any) -> Any:
    """The value in JSON's own types. What is missing or infinite is null."""
    if hasattr(value, "items"):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, int | str | None):
        return value
    return None if str(value) == "<NA>" else str(value)
