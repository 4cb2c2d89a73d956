"""Serving the page on this machine alone, with nothing sent to or fetched from any other."""

import contextlib
import signal
import socket
import threading
import webbrowser
from importlib.util import find_spec

from ecosim.errors import EcosimError, InvalidValueError
from ecosim.limits import check_whole
from ecosim.web import FoodWeb

HOST = "127.0.0.1"


def serve(web: FoodWeb | None = None, *, port: int = 8765, open_browser: bool = True) -> None:
    """Serve the app on 127.0.0.1 until Ctrl-C. It opens on `web`; port 0 takes any free port."""
    if not isinstance(web, FoodWeb | None):
        raise InvalidValueError(f"serve takes a FoodWeb; got a {type(web).__name__}.")
    check_whole(port, "port", most=65_535)
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise EcosimError(
            'the app needs the extra ecosim[app]. In a copy of ecosim, run: pip install ".[app]"'
        )
    from ecosim.serving import listen
    from ecosim.viz.app.workers import Pool

    if threading.current_thread() is threading.main_thread():
        # So that the workers are stopped too when the server is told to end.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    with listen(HOST, port) as listener, Pool() as pool, contextlib.suppress(KeyboardInterrupt):
        import uvicorn

        from ecosim.viz.app.routes import Site

        address = f"http://{HOST}:{listener.getsockname()[1]}"
        application = Site(web, pool).application(address)
        print(f"The app is at {address} (Ctrl-C stops it)", flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

        class Server(uvicorn.Server):
            async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
                pool.close()  # or it would wait for the solves under way
                await super().shutdown(sockets)

        settings = uvicorn.Config(
            application, log_level="warning", lifespan="off", ws="none", timeout_graceful_shutdown=2
        )
        Server(settings).run([listener])
