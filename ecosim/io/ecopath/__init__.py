"""Ecopath models: the files of EwE and Rpath, the mass balance, and the web that starts from it.

Each reader (`database`, `grids`, `rpath`) gives the same `Inputs`, which `balance` completes.
"""

from ecosim.io.ecopath.model import Ecopath, read_ecopath

__all__ = ["Ecopath", "read_ecopath"]
