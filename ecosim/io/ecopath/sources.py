"""Telling what kind of Ecopath model a file or folder holds."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pandas as pd

from ecosim.errors import EcosimError, FileFormatError, InvalidValueError, LimitError
from ecosim.files import as_path, is_file, is_folder
from ecosim.io.account import listed, note
from ecosim.io.cells import as_text, label_key, read_sheets
from ecosim.io.ecopath.containers import open_access, open_eiixml
from ecosim.io.ecopath.database import read_database
from ecosim.io.ecopath.grids import grid_of, read_grids
from ecosim.io.ecopath.inputs import Inputs
from ecosim.io.ecopath.rpath import read_rpath, read_stanzas
from ecosim.io.ecopath.stanzas import with_stanzas
from ecosim.io.formats import refuse_other_formats
from ecosim.io.tables import TableSource

MAX_FILES = 500

_SAVED = (".eiixml", ".ewemdb", ".eweaccdb")
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_FORMS = (
    "An Ecopath model is an .eiixml, .ewemdb or .eweaccdb file, a folder of grids exported from "
    "EwE (Basic input, Diet composition, Landings and so on), or Rpath's two tables: the model "
    "and its diets."
)
# Rpath's balanced results have the model's columns too, but no Unassim or ProdCons.
_RPATH = {
    "model": ({"group", "type", "biomass", "pb"}, {"unassim", "prodcons"}),
    "stanzas": ({"first", "leading"}, {"z"}),
    "stanza_groups": ({"stanzagroup"}, {"vbgfksp", "vgbfksp"}),
}


def read_source(
    model: TableSource,
    diet: TableSource | None,
    stanzas: TableSource | None,
    stanza_groups: TableSource | None,
    scenario: str | None,
) -> Inputs:
    """Read the model from whichever form it has."""
    if (stanzas is None) != (stanza_groups is None):
        raise InvalidValueError("multi-stanza groups need both stanzas= and stanza_groups=.")
    if diet is not None:
        inputs = read_rpath(model, diet)
    elif isinstance(model, pd.DataFrame):
        raise InvalidValueError("a table of groups needs its table of diets as well.")
    elif is_folder(path := as_path(model)):
        inputs = _read_folder(path, scenario, with_own_stanzas=stanzas is None)
    else:
        inputs = _read_file(path, scenario)
    if scenario is not None and inputs.scenario is None:
        raise InvalidValueError(f"{inputs.source} has no Ecosim scenario. Leave scenario out.")
    if stanzas is not None and stanza_groups is not None:
        inputs = with_stanzas(inputs, read_stanzas(inputs.groups, stanzas, stanza_groups))
    return inputs


def _read_file(path: Path, scenario: str | None) -> Inputs:
    source = f'"{path}"'
    try:
        with path.open("rb") as file:
            head = file.read(8000)
    except OSError as error:
        cause = error.strerror or error
        raise FileFormatError(f"cannot read {source}: {cause}. Check the path.") from error
    kind = refuse_other_formats(head, source, "access", "eiixml", "xml", "xlsx")
    if kind == "access":
        return read_database(open_access(path), path.stem, scenario)
    if kind in ("eiixml", "xml") or head.lstrip().startswith(b"<"):
        return read_database(open_eiixml(path), path.stem, scenario)
    raise FileFormatError(f"{source} is not a whole Ecopath model. {_FORMS}")


def _read_folder(folder: Path, scenario: str | None, with_own_stanzas: bool) -> Inputs:
    source = f'"{folder}"'
    try:
        entries = sorted(islice(folder.iterdir(), MAX_FILES + 1))
    except OSError as error:
        raise FileFormatError(f"cannot read {source}: {error.strerror or error}.") from error
    if len(entries) > MAX_FILES:
        raise LimitError(f"{source} holds more than the limit of {MAX_FILES} files.")
    files = [file for file in entries if is_file(file) and not file.name.startswith((".", "~$"))]
    tables = [file for file in files if file.suffix.lower() in _TABLES]
    grids = {grid_of(file) for file in tables}
    if used := _by_role(files, lambda file: "model" * (file.suffix.lower() in _SAVED), source):
        inputs = _read_file(used["model"], scenario)
    elif grids & {"Basic input", "Basic estimates"} and "Diet composition" in grids:
        used = _by_role(tables, grid_of, source)
        inputs = read_grids(used, folder)
    elif {"model", "diet"} <= (used := _by_role(tables, _rpath_role, source)).keys():
        inputs = replace(read_rpath(used["model"], used["diet"]), name=folder.resolve().name)
        if with_own_stanzas and used.keys() & {"stanzas", "stanza_groups"}:
            if len(used) < 4:
                raise FileFormatError(f"{source} has only one of Rpath's two tables of stanzas.")
            lives = read_stanzas(inputs.groups, used["stanzas"], used["stanza_groups"])
            inputs = with_stanzas(inputs, lives)
    else:
        raise FileFormatError(f"{source} holds no whole Ecopath model. {_FORMS}")
    if unused := [file.name for file in files if file not in used.values()]:
        note(source, "left out", f"the files {listed(unused)}.")
    return inputs


def _by_role(
    files: Iterable[Path], role_of: Callable[[Path], str | None], source: str
) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for file in files:
        if (role := role_of(file)) and found.setdefault(role, file) != file:
            raise FileFormatError(
                f'{source}: both "{found[role].name}" and "{file.name}" could be the {role}. '
                "Name the files to read, or give each model its own folder."
            )
    return found


def _rpath_role(file: Path) -> str | None:
    """Rpath's tables are told by their headers, but the diets by the name of their file."""
    if "diet" in label_key(file.stem):
        return "diet"
    try:
        rows = [row for sheet in read_sheets(file) for _, row in sheet.rows[:5]]
    except EcosimError:
        return None
    for row in rows:
        keys = {label_key(as_text(cell)) for cell in row}
        for role, (every, some) in _RPATH.items():
            if every <= keys and some & keys:
                return role
    return None
