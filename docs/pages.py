"""The code in the README and the manual, and the pictures that it draws.

A page shows `images/NAME.png` if its code saves "NAME.png". `python -m docs.pages [PAGE ...]` runs
the code of those pages, by default all, and stores their pictures.
"""

import contextlib
import io
import re
import sys
import tempfile
from pathlib import Path
from types import ModuleType

from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
PICTURE = re.compile(r"!\[[^]]*\]\(([^)]*images/[^/)]+\.png)\)")
MAX_WIDTH = 1100


def blocks(page: Path) -> list[tuple[str, str]]:
    """Each block of Python, and the text that the page says it prints."""
    return BLOCK.findall(page.read_text("utf-8"))


def pictures(page: Path) -> list[Path]:
    """The pictures that a page shows, apart from those in folders, such as screenshots."""
    return [(page.parent / link).resolve() for link in PICTURE.findall(page.read_text("utf-8"))]


PAGES = sorted(page for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")] if blocks(page))


def shrunk(picture: Image.Image, width: int = MAX_WIDTH, colours: int = 128) -> Image.Image:
    """A copy that is narrow enough, and has few enough colours, to make a small file."""
    image = picture.convert("RGB")
    image.thumbnail((width, 10 * width), Image.Resampling.LANCZOS)
    return image.quantize(colours, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def draw(page: Path) -> None:
    """Run a page's code, and store its pictures."""
    sys.modules["page"] = module = ModuleType("page")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with contextlib.redirect_stdout(io.StringIO()):
            for code, _ in blocks(page):
                exec(compile(code, str(page), "exec"), vars(module))
        for picture in pictures(page):
            with Image.open(picture.name) as drawn:
                shrunk(drawn).save(picture)
            print(picture.relative_to(ROOT))


if __name__ == "__main__":
    for chosen in [Path(name).resolve() for name in sys.argv[1:]] or filter(pictures, PAGES):
        draw(chosen)
