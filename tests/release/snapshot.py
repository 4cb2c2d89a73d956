"""Tables as plain data, and their comparison with the snapshot of release 0.1.0 in stored/."""

import gzip
import json
import zipfile
from fnmatch import fnmatchcase
from functools import cache
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd
from release.corrections import CORRECTIONS

STORED = Path(__file__).with_name("stored")
MOST_CELLS = 300
FEWEST_ROWS = 4


def _label(key):
    return ",".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _cell(column, value):
    if column == "error":  # a message may be reworded
        return bool(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if pd.isna(value):
        return None
    return float(f"{value:.13g}") if isinstance(value, Real) else str(value)


def as_data(table, *, thinned=False):
    """A frame, series or dict as its row labels and its columns, with some rows if it is large."""
    if not isinstance(table, pd.DataFrame):
        table = pd.Series(table, dtype=object).to_frame("value")
    length = len(table)
    if thinned and table.size > MOST_CELLS:
        count = min(length, max(FEWEST_ROWS, MOST_CELLS // table.shape[1]))
        table = table.iloc[np.linspace(0, length - 1, count).round().astype(int)]
    rows = [_label(key) for key in table.index]
    assert len(set(rows)) == len(rows)
    columns = zip(table.columns, table.to_numpy(dtype=object).T, strict=True)
    cells = {_label(key): [_cell(key, value) for value in values] for key, values in columns}
    return {"length": length, "rows": rows, "columns": cells}


@cache
def recorded(kind):
    return json.loads(gzip.decompress((STORED / f"{kind}.json.gz").read_bytes()))


def unpack(archive, folder):
    with zipfile.ZipFile(STORED / archive) as stored:
        stored.extractall(folder)
    return folder


def _largest(values):
    return max((abs(v) for v in values if isinstance(v, float) and np.isfinite(v)), default=0.0)


def differences(then, tables, tolerance, *, added_rows=False):
    """{output: what is wrong} for all that was recorded. Added tables and columns are accepted.

    The tolerance is relative to a column's largest number. A column of rounding errors, such as
    the profit under open access, is measured against a thousandth of its table's largest.
    """
    found = {}
    for name, old in then.items():
        new = as_data(tables[name]) if name in tables else None
        if new is None or not set(new["rows"]) >= set(old["rows"]):
            found[name] = "the table, or some of its rows, is gone"
            continue
        if new["length"] != old["length"] and not added_rows:
            found[name] = f"{new['length']} rows, not {old['length']}"
        floor = 1e-3 * _largest(map(_largest, old["columns"].values()))
        for column, values in old["columns"].items():
            if column not in new["columns"]:
                found[f"{name}/{column}"] = "the column is gone"
                continue
            now = dict(zip(new["rows"], new["columns"][column], strict=True))
            allowed = tolerance * max(_largest(values), floor, 1e-3)
            for row, value in zip(old["rows"], values, strict=True):
                numbers = isinstance(value, float) and isinstance(now[row], float)
                if now[row] != value and not (numbers and abs(now[row] - value) <= allowed):
                    found[f"{name}/{column}"] = f"row {row} is {now[row]!r}, and was {value!r}"
                    break
    return found


def _covers(pattern, output):
    return fnmatchcase(output, pattern) or fnmatchcase(output, f"{pattern}/*")


def check(kind, web, tables, tolerance, **options):
    """Fail if the tables differ from the release's, except as a correction says."""
    found = differences(recorded(kind)[web], tables, tolerance, **options)
    excused = [output for pattern, output, _ in CORRECTIONS if fnmatchcase(web, pattern)]
    wrong = [f"{o}: {how}" for o, how in found.items() if not any(_covers(e, o) for e in excused)]
    assert not wrong, f"{web} differs from release 0.1.0:\n" + "\n".join(wrong[:12])
    idle = [pattern for pattern in excused if not any(_covers(pattern, o) for o in found)]
    assert not idle, f"{web} agrees with the release in {idle}. Narrow that correction."
