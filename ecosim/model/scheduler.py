"""Stepping a web year by year, and keeping the record."""

import math
import secrets
from functools import partial

import numpy as np

from ecosim.engine import Layout, State, trace
from ecosim.engine.state import Ledger
from ecosim.engine.year import Hook, arrive, open_year, run_year, unpack
from ecosim.errors import TraceError
from ecosim.laws.base import Array
from ecosim.limits import MAX_SUBSTEPS, check_whole
from ecosim.model.record import Segment, Year
from ecosim.model.run import Run
from ecosim.web import FoodWeb

MAX_TRACED_ROWS = 2000
"""Predation rows beyond which NumPy integrates a continuous year as fast as its trace does."""

quietly = partial(np.errstate, all="ignore")
"""The year reports an impossible number itself, with its cause."""


class Scheduler:
    """Runs a web's stages, a year at a time. `state` is the year that has arrived and not begun."""

    def __init__(self, web: FoodWeb, seed: int | None = None, replicate: int = 0) -> None:
        if seed is not None:
            check_whole(seed, "seed")
        check_whole(replicate, "replicate")
        self.seed, self.replicate, self.year = seed, replicate, 0
        self._segments: list[Segment] = []
        self._adopt(Layout(web._snapshot()))
        with quietly():
            self._arrive(self.layout.start())

    def fix_seed(self) -> int:
        """The seed, drawn now if none was given, so that the run can be repeated."""
        if self.seed is None:
            self.seed = secrets.randbits(32)
        return self.seed

    def _adopt(self, layout: Layout) -> None:
        self.layout = layout
        self._inputs = np.zeros((0, 0))
        self._steps: dict[int, object] = {}
        self._segments.append(Segment(layout))
        if layout.random:
            self.fix_seed()

    def _inputs_now(self) -> Array:
        if self.year >= len(self._inputs):
            self._inputs = self.layout.inputs(2 * self.year + 128, self.seed, [self.replicate])[
                ..., 0
            ]
        return self._inputs[self.year]

    def _arrive(self, x: Array) -> None:
        self.state = arrive(self.layout, self.layout.values, x, self._inputs_now())
        self._untouched = self.state, x

    def change_web(self, web: FoodWeb, reset: set[str]) -> None:
        """Carry on with another web. Starting values that it changes, or in `reset`, apply now."""
        old, new = self.layout, Layout(web._snapshot())
        now = dict(zip(old.state_labels, self.state.vector(), strict=True))
        before, after = (
            dict(zip(layout.state_labels, layout.theta[layout.starting_slots], strict=False))
            for layout in (old, new)
        )
        x = new.start()
        for place, label in enumerate(new.state_labels):
            if label in now and label not in reset and before.get(label) == after.get(label):
                x[place] = now[label]
        self._adopt(new)
        self.state = unpack(new, new.values, x, self._inputs_now())

    def step(self, years: int = 1, hook: Hook | None = None) -> None:
        """Run some years. `hook` is called around each stage."""
        layout, record = self.layout, self._segments[-1].years
        continuous = layout.timing == "continuous"
        # A year that can be run again needs only the outputs that feed back; the rest can wait.
        brief = not (
            hook or continuous or layout.foreign or layout.waste or layout.drivers.on_theta
        )
        with quietly():
            for _ in range(years):
                result = self._integrate() if continuous else None
                state = self.state.replace(detailed=False) if brief else self.state
                x, ledger = run_year(state, hook) if hook or not result else result
                record.append(Year(ledger, state.memory, state if brief else None))
                self.year += 1
                self._arrive(x)

    def _integrate(self) -> tuple[Array, Ledger]:
        """A continuous year. If finer steps save a stock that empties, they stay in use."""
        layout = self.layout
        result = self._continuous_year(layout)
        if layout.web.substeps is None and self._emptied(result):
            for substeps in (4 * layout.substeps, 16 * layout.substeps):
                finer = layout.with_substeps(min(substeps, MAX_SUBSTEPS))
                if self._emptied(retry := self._continuous_year(finer)) < self._emptied(result):
                    self.layout, result = finer, retry
                if not self._emptied(result):
                    break
        untouched = self.state is self._untouched[0]
        self.state = self.state.replace(layout=self.layout)
        if untouched:
            self._untouched = self.state, self._untouched[1]
        return result

    def _emptied(self, result: tuple[Array, Ledger]) -> int:
        return int((result[1]["left"] < 0).sum())

    def _continuous_year(self, layout: Layout) -> tuple[Array, Ledger]:
        if layout.substeps not in self._steps:
            try:
                small = len(layout.diets.link) <= MAX_TRACED_ROWS
                self._steps[layout.substeps] = trace(layout).numeric() if small else None
            except TraceError:
                self._steps[layout.substeps] = None
        step, (arrived, x) = self._steps[layout.substeps], self._untouched
        if callable(step) and self.state is arrived:
            x, y = step(x, arrived.inputs)
            if math.isfinite(x.sum() + y.sum()):  # if not, NumPy's year says where it went wrong
                return x, {name: y[place] for name, place in layout.outputs.items()}
        return run_year(self.state.replace(layout=layout))

    def last(self, output: str) -> tuple[Layout, Array] | None:
        """One of the latest finished year's outputs, with the layout that labels it."""
        for segment in reversed(self._segments):
            if segment.years:
                return segment.layout, segment.years[-1][output]
        return None

    def run(self) -> Run:
        """The record so far, which later steps do not change."""
        with quietly():
            final = Segment(self.layout, [Year(_opening(self.state), self.state.memory)])
        past = [Segment(s.layout, list(s.years)) for s in self._segments if s.years]
        return Run(self.layout.web, self.seed, past, final)


def _opening(state: State) -> Ledger:
    """The stocks and effort of a year that has not been run."""
    opened = open_year(state)
    if opened.quotas:  # only running the year shows how much effort the quotas leave
        return run_year(state)[1]
    return opened.ledger | {"effort": opened.effort}
