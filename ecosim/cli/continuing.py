"""The flag `--continued`, which saves the model that goes on from a run or a fit."""

from pathlib import Path
from typing import Annotated

from typer import Option

import ecosim as es
from ecosim.cli.terminal import say_unwrapped
from ecosim.web import FoodWeb

Continued = Annotated[
    Path | None,
    Option(metavar="FILE", help="Save the model that goes on from the last year, as it then is."),
]


def save_continued(web: FoodWeb, file: Path, *, quietly: bool) -> None:
    """Save it, and say which year's stocks it starts from."""
    es.save(web, file)
    if not quietly:
        say_unwrapped(f"Saved {file}, which starts from the stocks of year {web.first_year}.")
