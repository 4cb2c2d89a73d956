"""Running a web: the scheduler, the Mesa model and its agents, and the record of a run."""

from ecosim.model.run import Run
from ecosim.model.seasonal_run import SeasonalRun
from ecosim.model.simulation import simulate

__all__ = ["Run", "SeasonalRun", "simulate"]
