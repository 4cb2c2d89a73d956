"""Stock assessments: their files, and the species and fleet that they describe."""

from ecosim.io.assessments.by_age import read_by_age
from ecosim.io.assessments.lowestoft import read_lowestoft
from ecosim.io.assessments.model import web_from_assessment

__all__ = ["read_by_age", "read_lowestoft", "web_from_assessment"]
