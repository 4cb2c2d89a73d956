"""Making, showing and saving figures, leaving the user's Matplotlib settings as they were."""

import io
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, FigureBase
from matplotlib.text import Text

from ecosim.errors import check_choice
from ecosim.files import FilePath, atomic_path, file_to_write
from ecosim.viz.style import PANEL, SETTINGS, axes_of, finish, inches

DPI = 150

# Matplotlib's settings and fonts are shared by all threads.
_drawing = threading.RLock()


class _Figure(Figure):
    """A figure that sizes itself to its content, and that a notebook shows once."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, bytes]:
        if type(self.canvas.manager).__name__ == "FigureManagerBase":
            from matplotlib import pyplot

            # It has no window, and pyplot would show it again as the cell ends.
            pyplot.close(self)
        return {"image/png": render(self, "png", dpi=100)}


@contextmanager
def canvas(target: Axes | FigureBase | None = None, *, shown: bool = False) -> Iterator[Any]:
    """Draw in ecosim's look, on the target or a new figure. `shown` hands that to pyplot."""
    with _drawing, mpl.rc_context(SETTINGS):
        drawn = target or _Figure(figsize=(1.5 * PANEL[0], 1.4 * PANEL[1]), layout="constrained")
        # The user's own axes have labels and ticks that were made with mathtext on.
        earlier = {text: text.get_text() for text in drawn.findobj(Text)}
        yield drawn
        for text, words in earlier.items():
            if text.get_text() != words:
                text.set_parse_math(False)
        for ax in axes_of(drawn):
            finish(ax)
        if target is None:
            _wrap_labels(drawn)
    if shown and target is None:
        _hand_to_pyplot(drawn)


def _wrap_labels(figure: Any) -> None:
    """Break titles and axis labels that long names have made too long for their place."""
    for title in figure.texts:
        _wrap(title, figure.get_figwidth() - 0.3)
    for ax in figure.axes:
        # The layout is yet to come, and gives the axes a little more room than they have now.
        width, height = 1.1 * ax.bbox.size / figure.dpi
        _wrap(ax.yaxis.label, max(height, 1.6))
        _wrap(ax.xaxis.label, max(width, 1.6))
        words = ax.get_title("left")
        for title in ax.get_children():  # Matplotlib has no other way to the left title
            if isinstance(title, Text) and words and title.get_text() == words:
                _wrap(title, max(width, 2.2))


def _wrap(text: Text, room: float) -> None:
    lines = []
    for line in text.get_text().splitlines():
        width = inches(line, text.get_fontproperties())
        lines.append(
            textwrap.fill(line, int(0.95 * len(line) * room / width)) if width > room else line
        )
    text.set_text("\n".join(lines))


def _hand_to_pyplot(figure: Any) -> None:
    from matplotlib import pyplot

    # Done last, so a failed drawing leaves no empty window, and outside rc_context, which would
    # undo the settings that a notebook's backend makes as it loads.
    pyplot.figure(FigureClass=lambda **_: figure)  # type: ignore[arg-type]


def resize(target: Axes | FigureBase, width: float, height: float) -> None:
    """Set the size in inches, unless the figure is the user's own or holds other drawings."""
    figure = target.figure if isinstance(target, Axes) else target
    grid = target.get_subplotspec() if isinstance(target, Axes) else None
    if isinstance(figure, _Figure) and (grid is None or grid.get_geometry()[:2] == (1, 1)):
        figure.set_size_inches(width, height)


def panels(figure: FigureBase, count: int, *, columns: int = 2, **options: Any) -> list[Axes]:
    """Fill a figure with this many axes, row by row. Options go to `subplots`."""
    columns = min(columns, count)
    rows = -(-count // columns)
    if count > 1:
        resize(figure, PANEL[0] * columns, PANEL[1] * rows + 0.4)
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def render(target: Axes | FigureBase, form: str, *, dpi: float = DPI) -> bytes:
    """The whole figure as the content of a file, such as a `"png"` or an `"svg"`."""
    figure: Any = target.figure
    content = io.BytesIO()
    with _drawing:
        figure.figure.savefig(content, format=form, dpi=dpi)
    return content.getvalue()


def last_png(figure: Figure) -> bytes:
    """As `render`, for a figure that is then thrown away. It is drawn once rather than twice."""
    content = io.BytesIO()
    with _drawing:
        figure.set_dpi(DPI)
        FigureCanvasAgg(figure).print_png(content)
    return content.getvalue()


def figure_format(path: FilePath) -> str:
    """The format that the suffix names, or an error if the figure cannot be saved there."""
    form = file_to_write(path).suffix.lower().lstrip(".")
    check_choice("figure format", form, FigureCanvasBase.get_supported_filetypes())
    return form


def save_figure(target: Axes | FigureBase, path: FilePath) -> None:
    """Save in the format of the path's suffix. A failure leaves the old file whole."""
    form = figure_format(path)
    with atomic_path(path) as scratch:
        scratch.write_bytes(render(target, form))
