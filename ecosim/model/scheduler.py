"""Stepping a web year by year, and keeping the record."""

import secrets
from functools import partial

import numpy as np

from ecosim.engine import Layout, State
from ecosim.engine.state import Ledger
from ecosim.engine.year import Hook, open_year, run_year
from ecosim.laws.base import Array
from ecosim.limits import check_whole
from ecosim.model.handover import hand_over
from ecosim.model.integrator import Integrator
from ecosim.model.record import Segment, Stretch, Year
from ecosim.model.run import Run
from ecosim.model.traced_years import TracedYears, outputs_to_trace
from ecosim.web import FoodWeb

quietly = partial(np.errstate, all="ignore")
"""The year reports an impossible number itself, with its cause."""


class Scheduler:
    """Runs a web's stages, a year at a time."""

    def __init__(self, web: FoodWeb, seed: int | None = None, replicate: int = 0) -> None:
        if seed is not None:
            check_whole(seed, "seed")
        check_whole(replicate, "replicate")
        self.seed, self.replicate, self.years_run = seed, replicate, 0
        self._segments: list[Segment] = []
        self._adopt(Layout(web._snapshot()))
        with quietly():
            self._arrive(self.layout.start())

    def fix_seed(self) -> int:
        """The seed, drawn now if none was given, so that the run can be repeated."""
        if self.seed is None:
            self.seed = secrets.randbits(32)
        return self.seed

    def reseed(self, seed: int) -> None:
        """Draw the noise from another seed, from the year that has arrived on."""
        self.seed, self._inputs = seed, np.zeros((0, 0))
        if self.layout.random:
            self.state = self.layout.unpack(
                self.layout.values, self.state.vector(), self._inputs_now()
            )

    def _adopt(self, layout: Layout) -> None:
        self.layout = layout
        self._inputs = np.zeros((0, 0))
        self._integrator = Integrator(layout) if layout.timing.continuous else None
        self._traced = TracedYears()
        self._segments.append(Segment(layout))
        if layout.random:
            self.fix_seed()

    def _inputs_now(self) -> Array:
        return self._inputs_ahead(1)[0]

    def _inputs_ahead(self, years: int) -> Array:
        end = self.years_run + years
        if end > len(self._inputs):
            table = self.layout.inputs(end + self.years_run + 127, self.seed, [self.replicate])
            self._inputs = table[:, :, 0]
        return self._inputs[self.years_run : end]

    def _arrive(self, x: Array) -> None:
        self._state = self.layout.arrive(self.layout.values, x, self._inputs_now())
        self._arrived_as: Array | None = x

    @property
    def state(self) -> State:
        """The year that has arrived and not begun."""
        return self._state

    @state.setter
    def state(self, state: State) -> None:
        self._state, self._arrived_as = state, None

    def change_web(self, web: FoodWeb, reset: set[str]) -> None:
        """Carry on with another web. Starting values that it changes, or in `reset`, apply now."""
        self._adopt(Layout(web._snapshot()))
        x = hand_over(self._state, self.layout, self._inputs_now(), reset)
        self.state = self.layout.unpack(self.layout.values, x, self._inputs_now())

    def step(self, years: int = 1, hook: Hook | None = None) -> None:
        """Run some years. `hook` is called around each stage."""
        end = self.years_run + years
        places = outputs_to_trace(self.layout, years) if years > 1 and not hook else {}
        at_once = years if places else 0
        with quietly():
            while self.years_run < end:
                if at_once and self._run_traced(min(at_once, end - self.years_run), places):
                    at_once *= 2
                else:  # more such years may follow, so the trace starts again with a short run
                    at_once = min(at_once, 1)
                    x, year = self._run_year(hook)
                    self._record(year, 1, x)

    def _record(self, record: Year | Stretch, years: int, x: Array) -> None:
        self._segments[-1].records.append(record)
        self.years_run += years
        self._arrive(x)

    def _run_traced(self, years: int, places: dict[str, slice]) -> bool:
        """Run these years at once, or those before one that must be run alone. Says if all ran."""
        if (x := self._arrived_as) is None:
            return False
        layout, inputs = self.layout, self._inputs_ahead(years)
        if self._integrator:
            states, outputs = self._integrator.years(x, inputs)
        else:
            states, outputs = self._traced.run(layout, x, inputs)
        if len(outputs):
            stretch = Stretch(self._as_run(), states, inputs, outputs, places)
            self._record(stretch, len(outputs), states[-1])
        return len(outputs) == years

    def _as_run(self) -> Layout:
        """The layout, with the steps a year that are now in use."""
        if not self._integrator:
            return self.layout
        return self.layout.with_substeps(self._integrator.layout.substeps)

    def _run_year(self, hook: Hook | None) -> tuple[Array, Year]:
        layout, state = self.layout, self._state
        if self._integrator:
            x, ledger = self._integrator.year(state, self._arrived_as)
            if hook or layout.web.schedule.functions:  # so that was only a trial of the steps
                x, ledger = run_year(state.replace(layout=self._as_run()), hook)
            elif layout.seasons.in_use:  # a trace gives no results by season
                return x, Year(ledger, state.past_spawners, state.replace(layout=self._as_run()))
        elif hook or layout.foreign or layout.drivers.changes_theta:
            x, ledger = run_year(state, hook)
        else:  # the year can be run again, so the outputs that do not feed back can wait
            x, ledger = run_year(state.replace(detailed=False))
            return x, Year(ledger, state.past_spawners, state)
        return x, Year(ledger, state.past_spawners)

    def last(self, output: str) -> tuple[Layout, Array] | None:
        """One of the latest finished year's outputs, with the layout that labels it."""
        for segment in reversed(self._segments):
            if segment.records:
                return segment.layout, segment.last_year[output]
        return None

    def run(self) -> Run:
        """The record so far, which later steps do not change."""
        with quietly():
            final = Segment(self.layout, [Year(_opening(self.state), self.state.past_spawners)])
        past = [Segment(s.layout, list(s.records)) for s in self._segments if s.records]
        return Run(self.state, self.seed, past, final)


def _opening(state: State) -> Ledger:
    """The stocks and effort of a year that has not been run."""
    opened = open_year(state)
    if opened.quotas or state.layout.seasons.in_use:  # only running the year shows its effort
        return run_year(state.replace(layout=state.layout.without_own_stages()))[1]
    return state.layout.reported(opened.ledger | {"effort": opened.effort})
