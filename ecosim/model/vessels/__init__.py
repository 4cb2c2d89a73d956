"""Fleets of individual vessels, and the market in which they lease quota."""

from ecosim.model.vessels.coordinator import VesselCoordinator as VesselCoordinator
from ecosim.model.vessels.coordinator import add_vessels as add_vessels
from ecosim.model.vessels.report import VesselReport, vessel_report
from ecosim.model.vessels.vessel import Vessel

__all__ = ["Vessel", "VesselReport", "vessel_report"]
