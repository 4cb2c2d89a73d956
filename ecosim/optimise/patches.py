"""What optimisers need to know of patches: efforts by patch, and which of them are closed."""

from collections.abc import Collection

import pandas as pd

from ecosim.engine import Layout
from ecosim.engine.patched import flattened
from ecosim.model import Run


def closed_efforts(layout: Layout) -> set[str]:
    """The efforts, such as `"trawl@north"`, that reserves forbid in every year."""
    web = layout.web
    if not web.space or len(layout.efforts) != len(layout.fleets) * len(web.space.patches):
        return set()
    driven = {
        path.partition(".")[0].partition("@")[0] for d in web.drivers.values() for path in d.on
    }
    state = layout.arrive(layout.values, layout.start(), layout.inputs(1)[0])
    is_open = state.layout.policies.open_patches(state, ignoring=driven)
    is_open = flattened(is_open, web.space.patches.shares)
    return {name for name, allowed in zip(layout.efforts, is_open, strict=True) if not allowed}


def efforts_held(run: Run, given: Collection[str]) -> pd.DataFrame:
    """Each year's efforts: by patch for the fleets that were given theirs so, and else in total."""
    split = {name.partition("@")[0] for name in given if run.web.space and "@" in name}
    columns = [
        run.by_patch("capacity")[name].add_prefix(f"{name}@") if name in split else held
        for name, held in run.capacity.items()
    ]
    return pd.concat(columns, axis=1).rename_axis(columns="fleet") if split else run.capacity
