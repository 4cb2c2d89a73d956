"""Serving the page on this machine alone, with nothing sent to or fetched from any other."""

import contextlib
import os
import signal
import socket
import threading
import warnings
import webbrowser
from importlib.util import find_spec
from typing import Any

from ecosim.errors import EcosimError, InvalidValueError
from ecosim.io.modelfile import MAX_BYTES
from ecosim.limits import check_whole
from ecosim.web import FoodWeb

HOST = "127.0.0.1"
_INSTALL = 'the app needs the extra ecosim[app]. In a copy of ecosim, run: pip install ".[app]"'

# Solara reads these as it is imported.
_SOLARA = {
    "SOLARA_APP": "ecosim.viz.app.page",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",
    "SOLARA_ASSETS_CDN": "offline:",  # so that a missing asset fails, and is never downloaded
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_TITLE": "ecosim",
}


def serve(web: FoodWeb | None = None, *, port: int = 8765, open_browser: bool = True) -> None:
    """Serve the app on 127.0.0.1 until Ctrl-C. It opens on `web`; port 0 takes any free port."""
    if not isinstance(web, FoodWeb | None):
        raise InvalidValueError(f"serve takes a FoodWeb; got a {type(web).__name__}.")
    check_whole(port, "port", most=65_535)
    if find_spec("solara") is None:
        raise EcosimError(_INSTALL)
    with _listen(port) as listener:
        port = listener.getsockname()[1]
        application = _application(web, port)

        import uvicorn

        from ecosim.viz.app.workers import pool

        address = f"http://{HOST}:{port}"
        print(f"The app is at {address} (Ctrl-C stops it)", flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        settings = uvicorn.Config(
            application,
            log_level="warning",
            timeout_graceful_shutdown=2,
            ws_max_size=2 * MAX_BYTES,  # the largest model file, in base 64
        )
        if threading.current_thread() is threading.main_thread():
            # So that the workers are stopped too when the server is told to end.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        with pool, contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(settings).run([listener])


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise InvalidValueError(
            f"cannot use port {port}: {reason}. Choose another, or 0 for any free one."
        ) from None


def _application(web: FoodWeb | None, port: int) -> Any:
    os.environ.update(_SOLARA)
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # advice for https alone
    from solara.server import settings

    # In case Solara was imported before, and so has not read the environment.
    settings.telemetry.mixpanel_enable = False
    if not (settings.assets.proxy_cache_dir / "@widgetti").is_dir():
        raise EcosimError(_INSTALL)

    from solara.server.starlette import app

    from ecosim.viz.app import page

    page.opening = web
    return _own_pages_only(app, port)


def _own_pages_only(application: Any, port: int) -> Any:
    """Refuse requests that a page from another site makes through the user's browser."""
    from starlette.datastructures import Headers
    from starlette.responses import PlainTextResponse
    from starlette.websockets import WebSocketClose

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        answer = application
        if scope["type"] != "lifespan":
            headers = Headers(scope=scope)
            host = headers.get("host", "")
            local = host.partition(":")[0] in (HOST, "localhost")
            if not local or headers.get("origin") not in (None, f"http://{host}"):
                refusal = PlainTextResponse(f"Open http://{HOST}:{port}", status_code=403)
                answer = refusal if scope["type"] == "http" else WebSocketClose()
            # On loopback, compressing Solara's scripts takes longer than sending them.
            scope["headers"] = [pair for pair in scope["headers"] if pair[0] != b"accept-encoding"]
        await answer(scope, receive, send)

    return guarded
