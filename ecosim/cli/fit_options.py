"""Reading the options of `ecosim fit` that describe errors and priors."""

from pathlib import Path
from typing import Any

from ecosim.cli import options as o
from ecosim.errors import InvalidValueError, unknown_name
from ecosim.files import as_path, is_file

PRIORS = {
    "lognormal": "MEDIAN,SIGMA",
    "normal": "MEAN,SIGMA",
    "uniform": "LOW,HIGH",
    "beta": "A,B",
    "gamma": "SHAPE,SCALE",
}


def priors(texts: list[str] | None) -> dict[str, Any]:
    """SciPy distributions by path, from PATH=NAME:A,B."""
    found = {}
    for path, text in o.pairs(texts, "--prior").items():
        name, _, given = text.partition(":")
        if name not in PRIORS:
            raise unknown_name("distribution", name, PRIORS, "--prior")
        if given.count(",") != 1:
            raise InvalidValueError(f'--prior takes {path}={name}:{PRIORS[name]}; got "{text}".')
        found[path] = _distribution(
            name, *(o.number(n, f"--prior {path}") for n in given.split(","))
        )
    return found


def _distribution(name: str, a: float, b: float) -> Any:
    from scipy import stats

    return {
        "lognormal": lambda: stats.lognorm(b, scale=a),
        "normal": lambda: stats.norm(a, b),
        "uniform": lambda: stats.uniform(a, b - a),
        "beta": lambda: stats.beta(a, b),
        "gamma": lambda: stats.gamma(a, scale=b),
    }[name]()


def sigmas(texts: list[str] | None, option: str) -> float | str | dict[str, float | str] | None:
    """One number or word for all, or those by name."""
    if texts and any("=" not in text for text in texts):
        if len(texts) > 1:
            raise InvalidValueError(f"{option} takes one value for all, or NAME=VALUE for each.")
        return _number_or_word(texts[0], option)
    pairs = o.pairs(texts, option)
    return {name: _number_or_word(text, option) for name, text in pairs.items()} or None


def _number_or_word(text: str, option: str) -> float | str:
    # "0,2" is a mistyped number, and must not pass for a label.
    return o.number(text, option) if text.lstrip("+-.")[:1].isdigit() else text


def standard_errors(texts: list[str] | None) -> tuple[Path | None, dict[str, str]]:
    """The file of standard errors, and the pairs COLUMN=ERRORS."""
    files = [text for text in texts or () if "=" not in text or is_file(as_path(text))]
    if len(files) > 1:
        raise InvalidValueError("--standard-errors takes one file, with a column for each series.")
    pairs = o.pairs([text for text in texts or () if text not in files], "--standard-errors")
    return (as_path(files[0]) if files else None), pairs
