"""Many runs at once: ensembles under uncertainty, and sweeps over cases."""

from ecosim.analysis.batch.ensembles import Ensemble, ensemble
from ecosim.analysis.batch.sweeps import sweep

__all__ = ["Ensemble", "ensemble", "sweep"]
