"""Figures of a feedback rule: each fleet's harvest and effort against what it observes."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import FigureBase

from ecosim.errors import unknown_name
from ecosim.optimise import FeedbackSolution
from ecosim.viz.canvas import resize
from ecosim.viz.dispatch import draws
from ecosim.viz.series import Names, choose
from ecosim.viz.style import BAD, FAINT, FLEETS, label, legend, looks, looks_by_name, shorten
from ecosim.web import FeedbackRule, FoodWeb
from ecosim.web.feedback_rule import YEAR, owner_of

MOST_PANELS = 4
SAMPLES = 120


@draws(FeedbackRule, "rule")
def rule(
    policy: FeedbackRule,
    figure: FigureBase,
    *,
    names: Names = None,
    at: Mapping[str, float] | None = None,
) -> None:
    """Each observed quantity in turn, with the others held `at` given or middling values."""
    pairs = zip(policy.observes, policy.knots, strict=True)
    middle = {owner_of(path): (knots[0] + knots[-1]) / 2 for path, knots in pairs}
    _draw(policy, figure, names, middle, at, {}, None)
    figure.suptitle(f'The rule "{shorten(policy.name)}"')


@draws(FeedbackSolution, "rule")
def rule_of_solution(
    solution: FeedbackSolution,
    figure: FigureBase,
    *,
    names: Names = None,
    at: Mapping[str, float] | None = None,
) -> None:
    """The same, with the others at their medians in the solution's run, whose range is shaded."""
    visited = {str(name): values.to_numpy() for name, values in solution.visited.items()}
    medians = {name: float(np.median(values)) for name, values in visited.items()}
    _draw(solution.policy, figure, names, medians, at, visited, solution.web)
    if solution.converged:
        whose = "the best feedback rule" if solution.payoffs is None else "the feedback Nash rules"
        figure.suptitle(f"{shorten(solution.web.name)}: {whose}")
    else:
        figure.suptitle("The search did not converge, so this is no optimum", color=BAD)


def _draw(
    policy: FeedbackRule,
    figure: FigureBase,
    names: Names,
    usual: dict[str, float],
    at: Mapping[str, float] | None,
    visited: dict[str, np.ndarray],
    web: FoodWeb | None,
) -> None:
    for name in (at or {}).keys() - usual.keys():
        raise unknown_name("observed quantity", name, usual, "this rule")
    held, paths = usual | dict(at or {}), dict(zip(usual, policy.observes, strict=True))
    shown = choose(usual, names)[: MOST_PANELS if names is None else None]
    axes = figure.subplots(2, len(shown), sharex="col", sharey="row", squeeze=False)
    resize(figure, max(6, 1 + 3.2 * len(shown)), 5.4)
    style = looks(web) if web else looks_by_name(policy.fleets or (), FLEETS)
    for name, column in zip(shown, axes.T, strict=True):
        knots = policy.knots[policy.observes.index(paths[name])]
        reach = 1.5 * visited[name].max() if name in visited else 0
        last = min(knots[-1], reach) if reach > 2 * knots[0] >= 0 else knots[-1]
        values = np.linspace(knots[0], knots[-1] if paths[name] == YEAR else last, SAMPLES)
        decisions = np.array([policy.decide(held | {name: value}) for value in values])
        for ax, curves in zip(column, decisions.T[::-1], strict=True):
            if name in visited and paths[name] != YEAR:
                span = np.quantile(visited[name], [0.05, 0.95])
                ax.axvspan(*span, color=FAINT, lw=0, label="nine years in ten")
            for fleet, curve in zip(policy.fleets or (), curves, strict=True):
                ax.plot(values, curve, label=fleet, **style[fleet])
        column[1].set_xlabel(_axis_label(paths[name], web))
    for ax in axes[:, 0]:
        top = ax.get_ylim()[1]
        ax.set_ylim(-0.03 * top, 1.05 * top)
    aim = "Quota" if policy.instrument == "quota" else "Catch aimed at"
    axes[0, 0].set_ylabel(aim + (f" ({web.units.mass})" if web else ""))
    axes[1, 0].set_ylabel(label(web, "effort") if web else "Effort")
    legend(figure)


def _axis_label(path: str, web: FoodWeb | None) -> str:
    name, field = owner_of(path), path.rpartition(".")[2]
    if path == YEAR:
        return "Year"
    if web is None:
        return shorten(name) if field == "value" else f"{field.capitalize()} of {shorten(name)}"
    return label(web, "variables" if field == "value" else field, name)
