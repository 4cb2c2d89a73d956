"""Model files, tables, Ecopath models and exported results."""

from ecosim.io.ecopath import read_ecopath
from ecosim.io.tables import read_table

__all__ = ["read_ecopath", "read_table"]
