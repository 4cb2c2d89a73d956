"""A web over patches: the plain year on `Patched` arrays, and what is not local about it."""

from ecosim.engine.space.layout import SpreadLayout as SpreadLayout
