"""A web as a Gymnasium environment. Only `gym_environment` imports this, as it needs the extra."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from ecosim.engine.components.management_errors import observed
from ecosim.errors import InvalidValueError
from ecosim.laws.base import Array
from ecosim.model.ecosystem import Ecosystem
from ecosim.web import FoodWeb
from ecosim.web.feedback_rule import YEAR, observe
from ecosim.web.preview import Preview

LARGEST = np.finfo(np.float32).max


class FisheryEnvironment(gymnasium.Env):
    """See `gym_environment`. `model` is the episode's `Ecosystem`, so `model.run` is its record."""

    metadata = {"render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        web: FoodWeb,
        years: int,
        max_effort: dict[str, float],
        observes: Sequence[str],
        output: str,
    ) -> None:
        self.web, self.years, self.max_effort, self.observes = web, years, max_effort, observes
        self._output, self._seed, self._episode = output, None, 0
        self.model: Ecosystem | None = None
        start = np.array([observe(Preview(web), path) for path in observes], dtype=float)
        is_year = np.array([path == YEAR for path in observes])
        self._origin = np.where(is_year, start, 0)
        self._scale = np.where(is_year, years, np.where(start == 0, 1, np.abs(start)))
        least = np.array([-LARGEST * path.endswith(".value") for path in observes], np.float32)
        self.observation_space = Box(least, np.full_like(least, LARGEST))
        self.action_space = Box(0, 1, (len(max_effort),))
        self._over = True

    def _observation(self, model: Ecosystem) -> Array:
        seen = np.array([observe(observed(model.state), path) for path in self.observes])
        return np.clip((seen - self._origin) / self._scale, -LARGEST, LARGEST).astype(np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start an episode. After `reset(seed=s)`, episode i has the shocks of replicate i of s."""
        super().reset(seed=seed)
        self._episode += 1
        if seed is not None or self._seed is None:
            self._seed = int(self.np_random.integers(2**32)) if seed is None else seed  # type: ignore[assignment]
            self._episode = 0
        self.model, self._over = Ecosystem(self.web, self._seed, replicate=self._episode), False
        self.model.datacollector = None
        return self._observation(self.model), {"year": self.model.year}

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Fish for a year, with each fleet at this share of its most effort."""
        if (model := self.model) is None or self._over:
            raise gymnasium.error.ResetNeeded("the episode is over, or has not begun. Call reset.")
        shares = np.ravel(action).astype(float)
        if shares.shape != self.action_space.shape or not np.isfinite(shares).all():
            raise InvalidValueError(
                f"an action is a number from 0 to 1 for each of {', '.join(self.max_effort)}; "
                f"got {action!r}."
            )
        for (fleet, most), share in zip(self.max_effort.items(), shares.clip(0, 1), strict=True):
            model.fleets[fleet].effort = most * share
        model.step()
        reward, survival = (self._last(model, output) for output in (self._output, "survival"))
        terminated = not survival.all()
        truncated = model.year - (self.web.first_year or 0) >= self.years
        self._over = terminated or truncated
        info = {"year": model.year}
        return self._observation(model), float(reward.sum()), terminated, truncated, info

    @staticmethod
    def _last(model: Ecosystem, output: str) -> Array:
        found = model._scheduler.last(output)
        assert found
        return found[1]
