"""The five built-in stages. Each is a pure function from state to state.

The first three claim flows, which "ageing" applies together, unless the timing is sequential.
Within a season they do the same, except that fish do not age and fleets do not invest.
"""

from collections.abc import Callable
from functools import partial

from ecosim.engine.flows import Flow
from ecosim.engine.stacks import LawError
from ecosim.engine.state import State


def flows_of(stage: str, state: State) -> list[Flow]:
    """What every component claims in a stage."""
    try:
        return [flow for source in state.layout.flows[stage] for flow in source(state)]
    except LawError as error:  # continuous timing calls this during a later stage
        raise error.during(stage, state.year) from None


def _claim(stage: str, state: State) -> State:
    layout = state.layout
    return layout.timing.claim(state, partial(flows_of, stage)) if layout.flows[stage] else state


def recruitment(state: State) -> State:
    """Cohorts spawn, pools grow, and processes act. Recruits join as the year turns."""
    return _claim("recruitment", state.after("spawn"))


def predation(state: State) -> State:
    """Species eat and compete."""
    return _claim("predation", state)


def fishing(state: State) -> State:
    """Fleets fish."""
    return _claim("fishing", state)


def ageing(state: State) -> State:
    """Natural death joins the flows, all are applied, and survivors move up an age."""
    state = state.layout.timing.apply_claims(_claim("ageing", state)).after("after_flows")
    return state if state.in_season else state.after("age")


def investment(state: State) -> State:
    """The year's accounts are drawn up, and fleets choose next year's effort."""
    timing = state.layout.timing
    state = timing.apply_claims(state)
    if state.in_season:
        return timing.after_accounts(*_season_accounts(state))
    state = state.after("account")
    return timing.after_accounts(state, state).after("invest")


def _season_accounts(state: State) -> tuple[State, State]:
    """The state with a season's accounts, and with those as the yearly rates that laws expect."""
    years, measured = state.season_length, state.opening.ledger if state.opening else {}
    rates = {name: amount / years for name, amount in state.ledger.items()} | measured
    accounts = state.replace(ledger=rates).after("account")
    entered = {
        name: rate * years for name, rate in accounts.ledger.items() if rate is not rates.get(name)
    }
    return state.replace(ledger=state.ledger | entered), accounts


BUILT_IN: dict[str, Callable[[State], State]] = {
    stage.__name__: stage for stage in (recruitment, predation, fishing, ageing, investment)
}
