"""Model files, tables, assessments, Ecopath models and exported results."""

from ecosim.io.assessments import read_by_age, read_lowestoft, web_from_assessment
from ecosim.io.ecopath import Ecopath, read_ecopath
from ecosim.io.graphml import write_graphml
from ecosim.io.modelfile import load, register_law, save
from ecosim.io.results import export
from ecosim.io.series import read_series
from ecosim.io.tables import read_table
from ecosim.io.webs import web_from_diet, web_from_edges, web_from_graph, web_from_pajek

__all__ = [
    "Ecopath",
    "export",
    "load",
    "read_by_age",
    "read_ecopath",
    "read_lowestoft",
    "read_series",
    "read_table",
    "register_law",
    "save",
    "web_from_assessment",
    "web_from_diet",
    "web_from_edges",
    "web_from_graph",
    "web_from_pajek",
    "write_graphml",
]
