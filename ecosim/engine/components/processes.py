"""Variables, and the processes that change them and the stocks.

A process's rates become *reactions*: each takes amounts from some stocks or variables and gives
amounts to others. If its sources are rationed, what it gives is cut in proportion.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ecosim.engine.arrays import Index, nonnegative, stacked
from ecosim.engine.component import Assembly, Axis, Block, Component, Output
from ecosim.engine.components.stocks import Stocks
from ecosim.engine.flows import Flow, enter
from ecosim.engine.parameters import Entries
from ecosim.engine.stacks import Stack, untraceable
from ecosim.engine.state import Ledger, State
from ecosim.errors import SimulationError, TraceError, unknown_name
from ecosim.laws.base import TINY, Array, is_foreign
from ecosim.web import Process
from ecosim.web.checks import preview_process
from ecosim.web.own_laws import overrides
from ecosim.web.processes import ends_of, numbers_by_key, one_number

Amounts = list[tuple[int, Any]]
"""Yearly amounts by place, among the species and then the variables."""
Call = tuple[str, str]
"""A process's name, and one of its methods."""


class Reaction(NamedTuple):
    """What is taken, and what is given for it."""

    takes: Amounts
    gives: Amounts


def _split(change: Any) -> tuple[Any, Any]:
    """A change as a loss and a gain. At zero, the gain has the whole derivative."""
    loss = np.where(change < 0, -change, 0.0)
    return loss, change + loss


def _ratio(part: Any, whole: Any) -> Any:
    return part / np.where(whole == 0, TINY, whole)


class Changes(Flow):
    """What some processes do at one moment.

    `sourceless` amounts come from outside the web, so they are never rationed. `net_value` has an
    entry for each process.
    """

    per_year = ("variable_inflow", "variable_loss", "net_value")

    def __init__(
        self,
        owner: "Processes",
        state: State,
        reactions: list[Reaction],
        sourceless: Amounts,
        net_value: Array,
    ) -> None:
        self.owner, self.reactions, self.net_value = owner, reactions, net_value
        stocks, count = owner.stocks, len(owner.stocks.names)
        taken, added = owner.totals(a for r in reactions for a in r.takes), owner.totals(sourceless)
        self.variable_loss, self.variable_inflow = taken[count:], added[count:]
        self.biomass = stocks.of_cohort.total(state.numbers * state.weight)
        self.per_mass = stocks.numbers_per_mass(state)
        self.loss = stocks.of_cohort.spread(_ratio(taken[:count], self.biomass))
        self.inflow = stocks.of_cohort.spread(added[:count]) * self.per_mass

    def deliver(self, state: State, exposed: Array, moved: Ledger) -> Array | None:
        owner, stocks = self.owner, self.owner.stocks
        moved["process_value"], moved["variable_change"] = self.net_value, self.variable_inflow
        if not self.reactions:
            return None
        variable_share = np.ones(len(owner.variables))
        if state.rationed:
            there = nonnegative(
                state.variables + state.ledger.get("variable_change", 0.0) + self.variable_inflow
            )
            variable_share = np.where(
                self.variable_loss > there, _ratio(there, self.variable_loss), 1.0
            )
        reached = stocks.of_cohort.total(exposed * state.weight)
        share_met = np.concatenate(
            [np.where(self.biomass == 0, 0.0, _ratio(reached, self.biomass)), variable_share]
        )
        delivered: Amounts = []
        for takes, gives in self.reactions:
            asked = sum(amount for _, amount in takes)
            share = _ratio(sum(amount * share_met[place] for place, amount in takes), asked)
            share = np.where(asked == 0, 1.0, share)
            delivered += [(place, amount * share * self.years) for place, amount in gives]
        given, count = owner.totals(delivered), len(stocks.names)
        moved["variable_change"] = (
            self.variable_inflow + given[count:] - self.variable_loss * variable_share
        )
        enter(moved, "removed", self.loss * exposed)
        return stocks.of_cohort.spread(given[:count]) * self.per_mass


class Processes(Component):
    """The variables and the processes, each in alphabetical order."""

    value_terms = ("process_value",)

    def __init__(self, layout: Assembly) -> None:
        web, parameters = layout.web, layout.parameters
        self.stocks = stocks = layout[Stocks]
        variables, processes = web.variables, web.processes
        self.variables, self.names = tuple(sorted(variables)), tuple(sorted(processes))
        self.place = {name: place for place, name in enumerate(self.variables)}
        self._target = {name: place for place, name in enumerate(stocks.names + self.variables)}
        start = parameters.column(
            [variables[name] for name in self.variables], self.variables, "value"
        )
        labels = [f"{name}.value" for name in self.variables]
        self.blocks = [Block("variables", labels, self.variables, "level", start)]
        self.outputs = {
            "variables": Output(
                Axis.of("variable", self.variables, variables), True, bool(variables)
            ),
            "process_value": Output(
                Axis.of("process", self.names, processes), listed=bool(processes)
            ),
            "removed": Output(stocks.cohort_axis),
        }
        self.stacks = {
            n: Stack(parameters, [processes[n]], [n], Entries.single(1)) for n in self.names
        }
        # Late calls read this year's catch or profit, so they wait for the accounts.
        early: list[Call] = []
        late: list[Call] = []
        for name in self.names:
            for method in ("rates", "net_value"):
                if overrides(processes[name], Process, method):
                    reads_accounts = preview_process(web, processes[name], method)[1]
                    (late if reads_accounts else early).append((name, method))
        self._calls = early + late
        self.in_use = bool(variables or self._calls)
        self.flows = {"recruitment": partial(self._early, early)}
        self.late_flows = partial(self._late, late) if late else None

    def totals(self, amounts: Iterable[tuple[int, Any]]) -> Array:
        """The sum of the amounts for each species, and then for each variable."""
        listed = list(amounts)
        places = Index([place for place, _ in listed], len(self._target))
        return places.total(stacked([amount for _, amount in listed]))

    def _call(self, name: str, method: str, state: State) -> dict[Any, Any]:
        """A method's numbers: by key for `rates`, and under None for `net_value`."""
        who, values = f'process "{name}"', state.values
        try:
            result = getattr(values[self.stacks[name].single], method)(state.seen_by(name))
        except (TraceError, TypeError, ValueError, AttributeError, IndexError) as error:
            if values.traced:
                raise untraceable(who, error) from error
            raise
        if method == "rates":
            numbers = numbers_by_key(result, f"{who}: rates")
        else:
            numbers = {None: one_number(result, f"{who}: net_value")}
        for key, number in numbers.items() if values.checked else ():
            if not np.isfinite(number) and np.isfinite(state.vector()).all():
                what = "its net value" if key is None else f'"{key}"'
                raise SimulationError(
                    f"in year {state.year}, {who} gave {number} for {what}. "
                    "Check that its formula holds for the state of that year."
                )
        return numbers

    def _place(self, name: str, process: str) -> int:
        if name not in self._target:
            where = f'the web, but process "{process}" names it'
            raise unknown_name("species or variable", name, self._target, where)
        return self._target[name]

    def _reactions(self, name: str, rates: Mapping[Any, Any]) -> tuple[list[Reaction], Amounts]:
        """One process's rates as reactions, and as the changes that have no source."""
        reactions, sourceless, losses, gains = [], [], [], []
        for key, rate in rates.items():
            place, *sink = (self._place(end, name) for end in ends_of(key, f'process "{name}"'))
            loss, gain = _split(rate)
            if sink:
                reactions.append(Reaction([(place, gain)], [(sink[0], gain)]))
                reactions.append(Reaction([(sink[0], loss)], [(place, loss)]))
            elif place < len(self.stocks.names):
                losses.append((place, loss))
                gains.append((place, gain))
            else:
                sourceless.append((place, rate))
        if len(gains) > 1:  # as much of the gains as the losses could supply was moved
            lost, gained = (sum(amount for _, amount in side) for side in (losses, gains))
            sourced = np.where(lost < gained, _ratio(lost, gained), 1.0)
            reactions.append(Reaction(losses, [(place, gain * sourced) for place, gain in gains]))
            return reactions, sourceless + [(place, gain * (1 - sourced)) for place, gain in gains]
        return reactions + [Reaction(losses, [])] * len(losses), sourceless + gains

    def _changes(self, calls: Sequence[Call], seen: State, state: State) -> list[Flow]:
        reactions: list[Reaction] = []
        sourceless: Amounts = []
        net_value = dict.fromkeys(self.names, 0.0)
        for name, method in calls:
            result = self._call(name, method, seen)
            if method == "rates":
                coupled, unsourced = self._reactions(name, result)
                reactions, sourceless = reactions + coupled, sourceless + unsourced
            else:
                net_value[name] = result[None]
        return [Changes(self, state, reactions, sourceless, stacked(list(net_value.values())))]

    def _early(self, calls: Sequence[Call], state: State) -> list[Flow]:
        return self._changes(calls, state, state)

    def _late(self, calls: Sequence[Call], state: State) -> list[Flow]:
        return self._changes(calls, state.with_accounts(), state)

    def _changed(self, state: State, change: Array) -> State:
        if state.held is not None:
            change = np.where(state.held[state.layout.local.states["variables"]], 0.0, change)
        return state.replace(variables=state.variables + change)

    def open(self, state: State) -> State:
        return state.replace(ledger=state.ledger | {"variables": state.variables})

    def at_instant(self, state: State, so_far: Ledger) -> State:
        return (
            self._changed(state, so_far["variable_change"])
            if "variable_change" in so_far
            else state
        )

    def close(self, state: State) -> State:
        return self._changed(state, state.ledger["variable_change"])

    def year_readers(self) -> Mapping[str, Callable[[State], Sequence[Any]]]:
        def results(name: str, state: State) -> list[Any]:
            calls = [call for call in self._calls if call[0] == name]
            return [number for call in calls for number in self._call(*call, state).values()]

        own = [name for name, stack in self.stacks.items() if is_foreign(stack.first)]
        return {name: partial(results, name) for name in own}
