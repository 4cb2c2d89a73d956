"""Fleets of individual vessels, and the market in which they lease quota."""

from ecosim.model.vessels.harbour import Harbour as Harbour
from ecosim.model.vessels.harbour import launch as launch
from ecosim.model.vessels.report import VesselReport, vessel_report
from ecosim.model.vessels.vessel import Vessel

__all__ = ["Vessel", "VesselReport", "vessel_report"]
