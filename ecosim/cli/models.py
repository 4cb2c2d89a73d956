"""Finding the web that MODEL names."""

import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ecosim as es
from ecosim.cli.options import number, numbers, pairs
from ecosim.errors import InvalidValueError, UnknownNameError, unknown_name
from ecosim.web import FoodWeb

SWITCHES = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class Source:
    """MODEL with its `--set` and `--noise` options. Call it, with any more options, for the web."""

    model: str
    settings: list[str] | None = None
    noises: list[str] | None = None

    @property
    def catalog_name(self) -> str | None:
        """The model's name if it is in the catalog, which goes before a file of that name."""
        name = self.model.partition(":")[0]
        return name if name in es.catalog.MODELS else None

    @property
    def defaults(self) -> dict[str, inspect.Parameter]:
        """The options that the model takes."""
        name = self.catalog_name
        return dict(inspect.signature(es.catalog.MODELS[name]).parameters) if name else {}

    def option(self, name: str, text: str) -> Any:
        """A catalog option's value, of the type that it takes."""
        if name not in self.defaults:
            raise unknown_name("option", name, self.defaults, f'model "{self.catalog_name}"')
        kind = self.defaults[name].annotation
        if kind is str:
            return text
        if kind is bool:
            if text.lower() not in SWITCHES:
                raise InvalidValueError(f'{name} is true or false; got "{text}".')
            return SWITCHES[text.lower()]
        value = number(text, name)
        return int(value) if kind is int and value.is_integer() else value

    def __call__(self, **options: Any) -> FoodWeb:
        web = self._from_catalog(options) if self.catalog_name else self._from_file()
        for index, (path, sigma) in enumerate(numbers(self.noises, "--noise").items(), 1):
            web.add(es.Noise(f"noise{index}", on=path, sigma=sigma))
        return web.with_parameters(numbers(self.settings, "--set")) if self.settings else web

    def _from_catalog(self, options: dict[str, Any]) -> FoodWeb:
        name, _, listed = self.model.partition(":")
        texts = pairs(filter(None, listed.split(",")), f'each option of "{name}"')
        written = {key: self.option(key, text) for key, text in texts.items()}
        return es.catalog.MODELS[name](**written | options)

    def _from_file(self) -> FoodWeb:
        name = self.model.partition(":")[0]
        if Path(self.model).exists() or Path(name).suffix or Path(name).name != name:
            return es.load(self.model)
        error = unknown_name("file or catalog model", name, es.catalog.MODELS)
        raise UnknownNameError(f"{error} `ecosim list` describes the catalog.")


def load(model: str, settings: list[str] | None, noises: list[str] | None = None) -> FoodWeb:
    """The web that MODEL names, with `--set` and `--noise` applied."""
    return Source(model, settings, noises)()


def new_model_file(file: Path, force: bool) -> Path:
    """The path of a new model file, which must not take the place of someone's work unasked."""
    if file.is_dir():
        raise InvalidValueError(f'"{file}" is a folder. Name a file, such as my_web.toml.')
    file = file if file.suffix else file.with_suffix(".toml")
    if file.exists() and not force:
        raise InvalidValueError(f'"{file}" already exists. Choose another name, or add --force.')
    return file
