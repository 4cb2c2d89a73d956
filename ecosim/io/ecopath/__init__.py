"""Ecopath models: Rpath's files, the mass balance, and the web that starts from it."""

from ecosim.io.ecopath.model import Ecopath, read_ecopath

__all__ = ["Ecopath", "read_ecopath"]
