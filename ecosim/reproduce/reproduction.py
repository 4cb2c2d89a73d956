"""Running a paper's study, and printing and writing what it finds."""

import textwrap
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from types import MappingProxyType

import pandas as pd

from ecosim.display import Result
from ecosim.errors import SimulationError, check_choice
from ecosim.files import FilePath, as_path, protecting
from ecosim.io.provenance import Export
from ecosim.io.writing import write_tables
from ecosim.reproduce.bang import Bang
from ecosim.reproduce.ozgun import Ozgun
from ecosim.reproduce.pope import Pope
from ecosim.reproduce.ravensbeck import Ravensbeck
from ecosim.reproduce.skonhoft import Skonhoft
from ecosim.reproduce.study import Study
from ecosim.version import __version__

STUDIES: dict[str, type[Study]] = {
    "pope": Pope,
    "skonhoft": Skonhoft,
    "ozgun": Ozgun,
    "ravensbeck": Ravensbeck,
    "bang": Bang,
}

PAPERS: Mapping[str, str] = MappingProxyType({k: study.citation for k, study in STUDIES.items()})
"""Each paper's citation, by the name that `reproduce` takes."""


class Reproduction(Result):
    """A paper's results beside ecosim's. Print it to read them.

    `table` has a row a result, with the columns `result`, `published`, `ecosim`, `agrees` and,
    where they differ, `why`. `files` lists what `reproduce` wrote.
    """

    def __init__(self, paper: str) -> None:
        self.paper = paper
        self.citation = PAPERS[paper]
        self.files: list[Path] = []
        self._study = STUDIES[paper]()
        if missed := [finding for finding in self._study.corrected() if not finding.agrees]:
            misses = "; ".join(f"{f.result} is {f.ecosim}, not {f.published}" for f in missed)
            raise SimulationError(
                f'the model of "{paper}" misses what the paper\'s own equations give: {misses}. '
                "This is a fault in ecosim, so its other results cannot be trusted."
            )
        self.table = pd.DataFrame(list(self._study.findings())).astype({"agrees": bool})
        self.table.loc[self.table["agrees"], "why"] = ""

    def tables(self) -> dict[str, pd.DataFrame]:
        """The findings, and the numbers behind them and the figures."""
        return {"findings": self.table} | self._study.tables()

    def _write(self, folder: Path) -> None:
        from ecosim.viz.canvas import canvas, render

        figures = {}
        for name, draw in _figures(self.paper).items():
            with canvas() as figure:
                draw(self._study, figure)
            figures[name] = render(figure, "png")
        notes = {"result": "Reproduction", "paper": self.citation, "ecosim version": __version__}
        self.files = write_tables(self.tables(), f"{folder}/", notes=notes, figures=figures)

    def __repr__(self) -> str:
        lines = [*textwrap.wrap(self.citation, 100), ""]
        lines += _row("Result", "Published", "ecosim", "Agrees")
        lines.append("-" * len(lines[-1]))
        for result, published, ecosim, agrees, why in self.table.itertuples(index=False):
            lines += _row(result, published, ecosim, "yes" if agrees else "NO")
            lines += textwrap.wrap(why, 100, initial_indent="    Why: ", subsequent_indent=" " * 9)
        lines += ["", f"{self.table['agrees'].sum()} of {len(self.table)} results agree."]
        return "\n".join(lines)


def _figures(paper: str) -> dict[str, Callable[..., None]]:
    """A paper's drawings by file name."""
    drawings = import_module(f"ecosim.reproduce.figures.{paper}").FIGURES
    return {f"{draw.__name__}.png": draw for draw in drawings}


def _row(*texts: str) -> list[str]:
    widths = (32, 27, 29, 6)
    cells = [
        textwrap.wrap(text, width, subsequent_indent=" ")
        for text, width in zip(texts, widths, strict=True)
    ]
    return [
        "  ".join(
            "".join(cell[line : line + 1]).ljust(width)
            for cell, width in zip(cells, widths, strict=True)
        ).rstrip()
        for line in range(max(map(len, cells)))
    ]


def reproduce(paper: str, *, out: FilePath | None = None, force: bool = False) -> Reproduction:
    """Recompute a paper's results, and say which agree with it and why the others do not.

    Where a paper is wrong or silent, ecosim must instead meet values worked out independently from
    its equations, or a `SimulationError` says which it missed.

    `paper` is a key of `PAPERS`, or the name of its model in the catalog. With `out`, the tables
    (CSV) and figures (PNG) are written to the folder `out/PAPER`. Files there that are not ecosim's
    own earlier output are replaced only with `force`.

    >>> from ecosim.reproduce import reproduce
    >>> reproduce("pope").table.iloc[0, :4].tolist()
    ['MSY, case 1 (1000 t)', '340', '339.3', np.True_]
    """
    by_model = {study.model: key for key, study in STUDIES.items()}
    check_choice("paper", paper, [*STUDIES, *by_model])
    paper = by_model.get(paper, paper)
    if out is None:
        return Reproduction(paper)
    folder = as_path(out) / paper
    with protecting(force=force):
        export = Export(folder / "about.csv")
        for name in ("findings.csv", *_figures(paper)):
            export.check(folder / name)
        reproduction = Reproduction(paper)
        reproduction._write(folder)
    return reproduction
