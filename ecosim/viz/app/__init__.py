"""The interactive page. Solara is imported only when it is served."""

from ecosim.viz.app.server import serve

__all__ = ["serve"]
