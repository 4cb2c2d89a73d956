"""The app: a page on which students change a web and see what its regimes make of it.

The browser keeps the work, as a model and a list of edits (`study.py`), and sends it with each
request (`routes.py`). The server describes the resulting web (`view.py`), and worker processes
compute the results (`jobs.py`, `play.py`) as numbers, which the scripts in `pages/` draw.
"""

from ecosim.viz.app.server import serve

__all__ = ["serve"]
