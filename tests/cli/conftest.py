import json
from typing import NamedTuple

import pytest

from ecosim.cli import main


class Finished(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def ecosim(capsys, monkeypatch, tmp_path):
    """Run a command line in an empty folder, on a terminal of 80 columns."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ecosim.progress.LOG_DELAY", 1e9)
    monkeypatch.setenv("COLUMNS", "80")
    for forcing in ("FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(forcing, raising=False)

    def run(line, *more):
        with pytest.raises(SystemExit) as leaving:
            main([*line.split(), *map(str, more)])
        return Finished(leaving.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def printed(ecosim):
    """What a command prints, which must fit the terminal uncut."""

    def run(line, *more):
        code, out, err = ecosim(line, *more)
        assert code == 0, err
        assert max(map(len, out.splitlines())) <= 80
        assert "…" not in out
        return out

    return run


@pytest.fixture
def parsed(ecosim):
    """What a command prints with --json, which must be strict JSON and nothing else."""

    def run(line, *more):
        code, out, err = ecosim(line, *more, "--json")
        assert code == 0, err
        return json.loads(out, parse_constant=pytest.fail)

    return run
