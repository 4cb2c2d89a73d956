"""The app's routes. Each request brings the whole study, so the server keeps only a cache."""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from ecosim.errors import EcosimError
from ecosim.io.modelfile import MAX_BYTES, to_text
from ecosim.io.script import to_python
from ecosim.serving import OwnPagesOnly, read_object
from ecosim.viz.app import jobs, play
from ecosim.viz.app.equations import equations
from ecosim.viz.app.library import Library
from ecosim.viz.app.study import Study
from ecosim.viz.app.view import view
from ecosim.viz.app.workers import Pool
from ecosim.web import FoodWeb

PAGES = Path(__file__).with_name("pages")

IN_SERVER: dict[str, Callable[[Study], Any]] = {
    "view": view,
    "equations": equations,
    "model": lambda study: to_text(study.web).encode(),
    "python": lambda study: to_python(study.web).encode(),
}
IN_WORKER: dict[str, Callable[[jobs.Terms], Any]] = {
    "paths": jobs.paths,
    "curve": jobs.revenue_and_cost,
    "comparison": jobs.comparison,
    "pictures": jobs.pictures,
    "results": jobs.workbook,
    "report": jobs.report,
}
IN_PLAY: dict[str, Callable[[jobs.Terms, play.Efforts], Any]] = {
    "turn": play.turn,
    "score": play.score,
}


class _Scripts(StaticFiles):
    def file_response(self, full_path: Any, *more: Any, **options: Any) -> Response:
        response = super().file_response(full_path, *more, **options)
        if str(full_path).endswith(".js"):  # Windows' registry may call them plain text
            response.headers["content-type"] = "text/javascript; charset=utf-8"
        return response


class Site:
    """The page, and `POST /api/NAME` for each thing that it asks about a study."""

    def __init__(self, opening: FoodWeb | None, pool: Pool) -> None:
        self._library, self._pool = Library(opening), pool
        self._one_at_a_time = threading.Lock()  # an edit may trace a year, which threads cannot

    def application(self, address: str) -> ASGIApp:
        routes = [
            Route("/", lambda _: FileResponse(PAGES / "index.html")),
            Route("/readyz", lambda _: PlainTextResponse("ready")),
            Route("/api/models", lambda _: JSONResponse(self._library.contents())),
            Route("/api/{name}", self._answer, methods=["POST"]),
            Mount("/pages", _Scripts(directory=PAGES)),
        ]
        handlers: dict[Any, Any] = dict.fromkeys((EcosimError, HTTPException), _refusal)
        site = Starlette(routes=routes, exception_handlers=handlers)
        return OwnPagesOnly(site, ["localhost"], f"Open {address}")

    async def _answer(self, request: Request) -> Response:
        name = request.path_params["name"]
        if name not in IN_SERVER | IN_WORKER | IN_PLAY:
            raise HTTPException(404)
        asked = await read_object(request, 2 * MAX_BYTES)  # the largest model file, in base 64
        answer = await run_in_threadpool(self._prepare, name, asked)
        if name not in IN_SERVER:
            answer = await self._pool.run(name, answer, request.is_disconnected)
        if isinstance(answer, bytes):
            return Response(answer, media_type="application/octet-stream")
        return JSONResponse(answer)

    def _prepare(self, name: str, asked: dict[str, Any]) -> Any:
        """The answer, or the job that gives it."""
        with self._one_at_a_time:
            study = self._library.study(asked.get("model"), asked.get("file"), asked.get("edits"))
            if name in IN_SERVER:
                return IN_SERVER[name](study)
        terms = jobs.Terms(study.web, study.years, study.discount, study.start, study.flexible)
        if name in IN_PLAY:
            return partial(IN_PLAY[name], terms, play.read_efforts(terms, asked.get("efforts")))
        return partial(IN_WORKER[name], terms)


def _refusal(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    return JSONResponse({"error": str(error)}, 400)
