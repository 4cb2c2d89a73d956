"""Steady states: equilibria and their stability, sustainable yield, and reference points."""

from ecosim.analysis.steady.advice import Advice, single_species_advice
from ecosim.analysis.steady.branch import Branch, follow_equilibrium
from ecosim.analysis.steady.curve import YieldCurve, yield_curve
from ecosim.analysis.steady.cycles import Cycle
from ecosim.analysis.steady.equilibrium import Equilibria, Equilibrium, equilibria
from ecosim.analysis.steady.portrait import PhasePortrait, phase_portrait
from ecosim.analysis.steady.reference import ReferencePoints, reference_points
from ecosim.analysis.steady.stability_maps import StabilityMap, stability_map
from ecosim.analysis.steady.surface import YieldSurface, yield_surface

__all__ = [
    "Advice",
    "Branch",
    "Cycle",
    "Equilibria",
    "Equilibrium",
    "PhasePortrait",
    "ReferencePoints",
    "StabilityMap",
    "YieldCurve",
    "YieldSurface",
    "equilibria",
    "follow_equilibrium",
    "phase_portrait",
    "reference_points",
    "single_species_advice",
    "stability_map",
    "yield_curve",
    "yield_surface",
]
