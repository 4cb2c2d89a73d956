"""The course's notebooks, and the outputs that are stored in them.

`python -m docs.notebooks [NOTEBOOK ...]` runs those lessons, by default all, and stores their
outputs: small figures, and nothing that depends on the time or the machine.
"""

import base64
import copy
import hashlib
import io
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path

import matplotlib.font_manager  # noqa: F401  # Builds the font cache, which a kernel would announce.
import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell
from PIL import Image

from docs.pages import ROOT, shrunk
from ecosim.files import atomic_path

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
FIGURE_WIDTH, FIGURE_COLOURS = 800, 96
MARKUP = re.compile(r"<style.*?</style>|<[^>]*>", re.DOTALL)
NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.(?P<decimals>\d+))?(?:e(?P<exponent>[-+]?\d+))?")
TOKEN = re.compile(rf"{NUMBER.pattern}|\S")


@contextmanager
def running_kernel() -> Iterator[AsyncKernelManager]:
    """One kernel for all the lessons, as starting it and importing take as long as a lesson."""
    manager = AsyncKernelManager()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        # A student's kernel draws inline, and has none of this machine's start-up files.
        settings = os.environ | {"IPYTHONDIR": profile}
        settings.pop("MPLBACKEND", None)
        run_sync(manager.start_kernel)(env=settings)
        try:
            yield manager
        finally:
            run_sync(manager.shutdown_kernel)(now=True)


def executed(notebook: NotebookNode, kernel: AsyncKernelManager, folder: Path) -> NotebookNode:
    """A copy of the notebook with new outputs, less any progress bars, from a run in `folder`."""
    afresh = f"import os; os.chdir({str(folder)!r})\n%reset -f"  # no name outlives its lesson
    cells = copy.deepcopy(notebook.cells)
    client = NotebookClient(
        nbformat.v4.new_notebook(cells=[new_code_cell(afresh), *cells]),
        km=kernel,
        timeout=300,
        startup_timeout=300,
        record_timing=False,
        coalesce_streams=True,
    )
    try:
        ran = client.execute()
    finally:
        if client.kc:
            client.kc.stop_channels()
    del ran.cells[0]
    ran.metadata = copy.deepcopy(notebook.metadata)
    for count, cell in enumerate(code_cells(ran), start=1):
        cell.execution_count = count
        cell.metadata["code_digest"] = _digest(cell)
        cell.outputs = [one for one in cell.outputs if "<progress" not in _data(one, "text/html")]
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
    return ran


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    """The cells that run, in order."""
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def staleness(stored: NotebookNode, fresh: NotebookNode) -> str:
    """Why a stored cell's outputs are out of date, given the same cell run afresh, or else "".

    Figures are only counted, since their pixels depend on the fonts.
    """
    if stored.metadata.get("code_digest") != _digest(stored):
        return "its code has changed"
    for old, new in zip_longest(_tokens(stored), _tokens(fresh), fillvalue="nothing"):
        if old != new and not _same_number(old, new):
            return f"it now shows {new} in place of {old}"
    return ""


def _digest(cell: NotebookNode) -> str:
    return hashlib.sha256(cell.source.encode()).hexdigest()[:12]


def _data(output: NotebookNode, form: str) -> str:
    return output.get("data", {}).get(form, "")


def _tokens(cell: NotebookNode) -> Iterator[str]:
    """The numbers, other characters and figures that a reader sees, without their layout."""
    for output in cell.outputs:
        if _data(output, "image/png"):
            yield "a figure"
            continue
        table = MARKUP.sub(" ", _data(output, "text/html"))
        text = table or _data(output, "text/plain") or output.get("text", "")
        yield from (match[0] for match in TOKEN.finditer(text))


def _same_number(old: str, new: str) -> bool:
    """Whether they differ by no more than a solver's precision, or the rounding of a decimal."""
    first, second = NUMBER.fullmatch(old), NUMBER.fullmatch(new)
    if not (first and second):
        return False
    last_decimal = min(
        10.0 ** (int(match["exponent"] or 0) - len(match["decimals"])) if match["decimals"] else 0
        for match in (first, second)
    )
    before, now = float(old.replace(",", "")), float(new.replace(",", ""))
    return abs(now - before) <= max(1.5 * last_decimal, 1e-4 * abs(before), 1e-6)


def refresh(path: Path, kernel: AsyncKernelManager, folder: Path) -> None:
    """Run a lesson, and store it with its outputs."""
    notebook = executed(nbformat.read(path, as_version=4), kernel, folder)
    for cell in code_cells(notebook):
        for output in cell.outputs:
            if figure := _data(output, "image/png"):
                output.data, output.metadata = {"image/png": _small(figure)}, {}
    with atomic_path(path) as draft:
        draft.write_text(nbformat.writes(notebook) + "\n", "utf-8", newline="\n")


def _small(figure: str) -> str:
    content = io.BytesIO()
    with Image.open(io.BytesIO(base64.b64decode(figure))) as drawn:
        shrunk(drawn, FIGURE_WIDTH, FIGURE_COLOURS).save(content, "png", optimize=True)
    return base64.b64encode(content.getvalue()).decode()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, running_kernel() as shared:
        for chosen in [Path(name).resolve() for name in sys.argv[1:]] or NOTEBOOKS:
            refresh(chosen, shared, Path(scratch))
            print(f"{chosen.name}: {chosen.stat().st_size / 1000:.0f} kB")
