"""Whole commands, each in a new process, with their imports and their figures."""

import tempfile
from pathlib import Path

from benchmarks.harness import faster, in_turn, note, public_data, report, seconds, within
from benchmarks.release import CURRENT, NAME, python, released

SEAS = {
    "eastern-bering-sea": ("EBS_base.csv", "EBS_diet.csv"),
    "chukchi-sea": ("Ecosense_ECS_base.csv", "Ecosense_ECS_diet.csv"),
}


def ecosim(tree: Path, *arguments: str | Path) -> float:
    return python(tree, "-m", "ecosim", *arguments)[0]


def compare_sea(tree: Path, folder: Path) -> float:
    """The time of `compare` on a model that the same code has imported."""
    with tempfile.TemporaryDirectory() as scratch:
        model, tables = Path(scratch, "sea.toml"), (folder / name for name in SEAS[folder.name])
        ecosim(tree, "import", *tables, "--prices", "1", "--cost-shares", "0.8", "--to", model)
        return ecosim(tree, "compare", model)


def main() -> None:
    pair = in_turn(
        lambda: ecosim(CURRENT, "--help"), lambda: python(CURRENT, "-c", "import numpy"), 11
    )
    report("ecosim --help", "importing NumPy", *pair, within(2))

    baltic, before = ("compare", "baltic"), released()
    ecosim(CURRENT, *baltic)  # Python compiles the modules once
    pair = in_turn(lambda: ecosim(CURRENT, *baltic), lambda: ecosim(before, *baltic), 5)
    report("ecosim compare baltic", NAME, *pair, faster(2))
    table = seconds(lambda: ecosim(CURRENT, *baltic, "--no-figure"))
    note("ecosim compare baltic", f"its table alone takes {table:.3g} s")

    if folder := public_data("ecosim compare on two seas", "ecopath"):
        bering, chukchi = (compare_sea(CURRENT, folder / sea) for sea in SEAS)
        theirs = compare_sea(before, folder / "eastern-bering-sea")
        report("ecosim compare on the Bering Sea", NAME, bering, theirs, faster(4))
        report("ecosim compare on the Chukchi Sea", "the Bering Sea", chukchi, bering, within(1))


if __name__ == "__main__":
    main()
