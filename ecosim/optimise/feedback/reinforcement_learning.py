"""Handing a web to a reinforcement learning library."""

from collections.abc import Sequence
from typing import Any

from ecosim.engine import Layout
from ecosim.engine.time import planned
from ecosim.errors import InvalidValueError, check_choice
from ecosim.limits import check_years
from ecosim.optimise.feedback.gear import catches_per_effort, checked_max_effort
from ecosim.optimise.options import ByName
from ecosim.optimise.solution import OBJECTIVES
from ecosim.web import Fleet, FoodWeb
from ecosim.web.foodweb import check_web


def gym_environment(
    web: FoodWeb,
    years: int = 100,
    *,
    fleets: Sequence[str] | None = None,
    max_effort: ByName | None = None,
    observe: Sequence[str] | None = None,
    objective: str = "net_value",
) -> Any:
    """Any web as a `gymnasium.Env`, for reinforcement learning. It needs the extra `ecosim[gym]`.

    A step is a year, and its reward that year's `objective`, undiscounted. An episode is truncated
    after `years`, and terminated by a `Collapse`. The web's policies, noise and errors all apply.

    Args:
        fleets: Those that the agent controls, by default all. The others keep their behaviour. An
            action has a number from 0 to 1 for each: its effort as a share of its `max_effort`.
        max_effort: As for `Feedback`. The environment's `max_effort` gives it by fleet.
        observe: Paths as for `FeedbackRule`; by default, each biomass and each variable. Each is
            divided by its starting size, unless that is 0. The year runs from 0 to 1.

    >>> env = es.gym_environment(es.catalog.gordon_schaefer(), years=50)
    >>> observation, _ = env.reset(seed=1)
    >>> observation, reward, terminated, truncated, _ = env.step([0.25])
    >>> observation.tolist(), round(reward)
    ([0.75], 200)
    """
    try:
        from gymnasium.envs.registration import EnvSpec
    except ImportError:
        raise InvalidValueError('this needs Gymnasium: pip install "ecosim[gym]"') from None
    from ecosim.optimise.feedback.environment import FisheryEnvironment

    check_web(web)
    check_years(years, least=1)
    check_choice("objective", objective, OBJECTIVES)
    names = [fleets] if isinstance(fleets, str) else list(web.fleets if fleets is None else fleets)
    if not names:
        raise InvalidValueError(f'web "{web.name}" has no fleet for an agent to control.')
    controlled = web.with_effort({name: web.node(name, Fleet).effort for name in names})
    layout = Layout(planned(web))
    most = catches_per_effort(layout, layout.start(), "effort", checked_max_effort(max_effort))
    everything = [f"{n}.biomass" for n in web.species] + [f"{n}.value" for n in web.variables]
    options = {
        "web": controlled,
        "years": years,
        "max_effort": {name: float(most.max_effort[layout.fleets.index(name)]) for name in names},
        "observes": [observe] if isinstance(observe, str) else list(observe or everything),
        "output": OBJECTIVES[objective],
    }
    environment = FisheryEnvironment(**options)  # type: ignore[arg-type]
    environment.spec = EnvSpec("ecosim/Fishery-v0", FisheryEnvironment, kwargs=options)  # type: ignore[arg-type]
    return environment
