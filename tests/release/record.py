"""Writes stored/, the snapshot of release 0.1.0. It must run on that release's code:

    git worktree add ../release 7ded707
    cd tests && PYTHONPATH=../../release python -m release.record

Run it only to add cases. A deliberate change of result goes in corrections.py instead.
"""

import gzip
import json
import shutil
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

from release.analyses import ANALYSES, BATCHES
from release.snapshot import STORED, as_data
from release.webs import RUNS, WEBS

import ecosim as es


def write_tables(kind, results):
    data = {
        case: {name: as_data(table, thinned=True) for name, table in tables.items()}
        for case, tables in results.items()
    }
    text = json.dumps(data, separators=(",", ":"))
    (STORED / f"{kind}.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


def write_archive(name, folder):
    with zipfile.ZipFile(STORED / name, "w") as archive:
        for file in sorted(path for path in folder.rglob("*") if path.is_file()):
            entry = zipfile.ZipInfo(file.relative_to(folder).as_posix())
            archive.writestr(entry, file.read_bytes(), zipfile.ZIP_DEFLATED)


def record_runs(scratch):
    write_tables("runs", {name: run() for name, run in RUNS.items()})
    for name, build in WEBS.items():
        web = build()
        if not web.agents and not web.schedule.functions:  # a file holds no code
            es.save(web, scratch / f"{name}.toml")
    write_archive("models.zip", scratch)


def record_analyses(scratch):
    write_tables("analyses", {name: analyse() for name, analyse in ANALYSES.items()})


def record_batches(scratch):
    results = {name: batch(scratch / "finished" / name) for name, batch in BATCHES.items()}
    write_tables("batches", results)
    for name in BATCHES:
        half = shutil.copytree(scratch / "finished" / name, scratch / "half" / name)
        chunks = sorted(half.glob("chunks/*"))
        for chunk in chunks[len(chunks) // 2 :]:
            chunk.unlink()
    write_archive("batches.zip", scratch)


if __name__ == "__main__":
    if Path(es.__file__).is_relative_to(STORED.parents[2]) or es.__version__ != "0.1.0":
        sys.exit(f"{es.__file__} is not the release.\n\n{__doc__}")
    warnings.simplefilter("ignore", es.EcosimWarning)
    parts = {"runs": record_runs, "analyses": record_analyses, "batches": record_batches}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](Path(scratch))
