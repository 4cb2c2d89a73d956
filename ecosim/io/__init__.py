"""Model files, tables, Ecopath models and exported results."""

from ecosim.io.ecopath import Ecopath, read_ecopath
from ecosim.io.graphml import write_graphml
from ecosim.io.modelfile import load, register_law, save
from ecosim.io.results import export
from ecosim.io.tables import read_table
from ecosim.io.webs import web_from_diet, web_from_edges, web_from_graph

__all__ = [
    "Ecopath",
    "export",
    "load",
    "read_ecopath",
    "read_table",
    "register_law",
    "save",
    "web_from_diet",
    "web_from_edges",
    "web_from_graph",
    "write_graphml",
]
