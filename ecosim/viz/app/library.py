"""The models that the page offers, and the studies that have lately been made of them."""

import base64
import binascii
import inspect
import re
from collections import OrderedDict
from collections.abc import Callable
from functools import partial
from hashlib import sha256
from typing import Any

from ecosim import catalog
from ecosim.errors import InvalidValueError, unknown_name
from ecosim.io.modelfile import MAX_BYTES, from_text
from ecosim.viz.app.equations import paragraphs
from ecosim.viz.app.study import Study
from ecosim.web import FoodWeb

CATALOG: dict[str, Callable[[], FoodWeb]] = {
    **catalog.MODELS,
    "coast": catalog.coast,
    "baltic, with low costs": partial(catalog.baltic, costs="low"),
    "baltic, with seals": partial(catalog.baltic, variant="seal"),
    "baltic, with forage fish": partial(catalog.baltic, variant="forage"),
    "baltic, with damage": partial(catalog.baltic, damage=True),
}
MOST_KEPT = 200


class Library:
    """The catalog, and any web that the app was opened on."""

    def __init__(self, opening: FoodWeb | None) -> None:
        own = {} if opening is None else {f"{opening.name} (as opened)": opening.copy}
        self._models = own | CATALOG
        self._studies: OrderedDict[tuple, Study] = OrderedDict()

    def contents(self) -> dict[str, Any]:
        """The models' names. The browser files its work under `key`, which is the first model's."""
        name, build = next(iter(self._models.items()))
        key = sha256(repr((name, build().parameters(by_patch=False).to_dict())).encode())
        return {"models": list(self._models), "key": key.hexdigest(), "most_bytes": MAX_BYTES}

    def study(self, model: object, file: object, edits: object) -> Study:
        """A model, or a file in base 64, after some edits. Only the new ones are applied."""
        if not (isinstance(model, str) and isinstance(file, str | None) and _are_edits(edits)):
            raise InvalidValueError("a study is a model's name, and edits that are lists of text.")
        steps = ((model, file), *map(tuple, edits))  # type: ignore[call-overload]
        done = next((n for n in range(len(steps), 0, -1) if steps[:n] in self._studies), 0)
        study = self._studies[steps[:done]] if done else self._opened(model, file)
        self._keep(steps[: done or 1], study)
        for edit in steps[done or 1 :]:
            study = study.after(*edit)
        self._keep(steps, study)
        return study

    def _keep(self, steps: tuple, study: Study) -> None:
        self._studies[steps] = study
        self._studies.move_to_end(steps)
        if len(self._studies) > MOST_KEPT:
            self._studies.popitem(last=False)

    def _opened(self, name: str, file: str | None) -> Study:
        if file is not None:
            try:
                web = from_text(base64.b64decode(file), name)
            except (binascii.Error, UnicodeError):
                raise InvalidValueError(f"{name} did not arrive whole. Load it again.") from None
        elif name in self._models:
            web = self._models[name]()
        else:
            raise unknown_name("model", name, self._models)
        return Study.of(name, web, about(web))


def _are_edits(edits: object) -> bool:
    return isinstance(edits, list) and all(
        edit and isinstance(edit, list) and all(isinstance(word, str) for word in edit)
        for edit in edits
    )


def about(web: FoodWeb) -> list[str]:
    """The source and description of the catalog's model that this web is, or is built on."""
    build = CATALOG.get(web.name)
    if build is None or not build().species.keys() <= web.species.keys():
        return []
    options = [f"`{name}" for name in inspect.signature(build).parameters]
    texts = [paragraphs(inspect.getmodule(build))[0], *paragraphs(build)]
    # What the docstring says of the function's options is for programmers.
    kept = (
        " ".join(s for s in re.split(r"(?<=\.) ", text) if not any(o in s for o in options))
        for text in texts
    )
    return [text.replace("`", "") for text in kept if text]
