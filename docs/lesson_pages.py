"""A MkDocs hook that makes a page of each lesson, from the outputs stored in its notebook.

Nothing is run. `notebooks/NAME.ipynb` becomes `lessons/NAME.md`, and links to it follow.
Formulas become MathML, which browsers show without a script or a network.
"""

import base64
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

FOLDER = Path(__file__).resolve().parent.parent / "notebooks"
FORMULA = re.compile(r"(\$\$?)(.+?)\1")
LINK_TO_NOTEBOOK = re.compile(r"\]\(((?:\.\./)*)\.\./notebooks/(\w+)\.ipynb\)")
PANDAS_STYLE = re.compile(r'<style.*?</style>| border="\d"| class="dataframe"', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for notebook in sorted(FOLDER.glob("*.ipynb")):
        for name, content in _lesson_files(notebook):
            files.append(File.generated(config, f"lessons/{name}", content=content))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return LINK_TO_NOTEBOOK.sub(r"](\1lessons/\2.md)", markdown)


def _lesson_files(notebook: Path) -> Iterator[tuple[str, str | bytes]]:
    """The lesson's figures, its page and its notebook, each by name."""
    source = notebook.read_text("utf-8")
    blocks, heading = [], ""
    for cell in json.loads(source)["cells"]:
        text = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            heading = text.partition("\n")[0].strip("# ") if text.startswith("#") else heading
            blocks.append(FORMULA.sub(_mathml, text).replace("](../docs/", "](../"))
            continue
        blocks.append(f"```python\n{text}\n```")
        for output in cell["outputs"]:
            data = {form: "".join(lines) for form, lines in output.get("data", {}).items()}
            if "image/png" in data:
                name = f"{notebook.stem}_{len(blocks)}.png"
                yield name, base64.b64decode(data["image/png"])
                blocks.append(f"![Figure: {heading}]({name})")
            elif "text/html" in data:
                blocks.append(PANDAS_STYLE.sub("", data["text/html"]))
            else:
                printed = data.get("text/plain") or "".join(output["text"])
                blocks.append(f"```text\n{printed.rstrip()}\n```")
    blocks.insert(1, f'<a href="{notebook.name}" download>Download this notebook</a>')
    yield f"{notebook.stem}.md", "\n\n".join(blocks)
    yield notebook.name, source


def _mathml(formula: re.Match[str]) -> str:
    dollars, latex = formula.groups()
    # Without the span, Markdown would end the paragraph at a formula that opens a line.
    return f"<span>{convert(latex, display='block' if dollars == '$$' else 'inline')}</span>"
