"""The server behind `fmt-viewer serve`."""

import errno
import os
import re
import signal
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from panel.io.server import get_server
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import RequestHandler

from fmt_viewer._compute.jobs import cancel_all
from fmt_viewer._explorer.explorer import Explorer
from fmt_viewer._packing import require_bundle
from fmt_viewer._server.tab import TITLE, open_tab
from fmt_viewer._settings.declared import PUBLIC

_ANY_ADDRESS = ("0.0.0.0", "::", "")
_USUAL_PORT = 5006
_GRACE_SECONDS = 0.7


def serve(
    file: str | os.PathLike[str] | None = None,
    *,
    port: int | None = None,
    address: str = "127.0.0.1",
    origins: Sequence[str] = (),
    browser: bool = True,
    settings: Mapping[str, Any] | None = None,
) -> None:
    """Serve the viewer at /, from the main thread, until Ctrl-C.

    By default the port is 5006, or else any that is free.
    `settings` are for `Explorer`, and are checked before the port is opened.
    `origins` are further host[:port] names by which browsers may reach the server.
    """
    require_bundle()
    settings = settings or {}
    first = Explorer.from_file(file, **settings) if file else Explorer(**settings)
    opening = {name: getattr(first, name) for name in (*PUBLIC, "_dataset")}
    port = _free_port(address, port)
    host = "localhost" if address in _ANY_ADDRESS else f"[{address}]" if ":" in address else address
    own_names = {host, "localhost", "127.0.0.1"}
    if address in _ANY_ADDRESS:
        own_names.add(socket.gethostname().lower())
    allowed = [*(f"{name}:{port}" for name in own_names), *map(_host_of, origins)]
    loop: Any = IOLoop(make_current=False)

    def page() -> Any:
        first._runner.cancel()  # The tab takes over, from the stages that are finished.
        return open_tab(partial(Explorer, **opening))

    server = get_server(
        {"/": page},
        port=port,
        address=address,
        websocket_origin=[name for name in allowed if "[" not in name],  # Bokeh refuses IPv6.
        loop=loop,
        title=TITLE,
        location=False,
        # A closed tab's memory is given back in seconds, not in half a minute.
        unused_session_lifetime_milliseconds=5000,
        check_unused_sessions_milliseconds=1000,
    )
    server._tornado.add_handlers(_any_host_but(allowed), [(r".*", _UnknownHost)])
    url = f"http://{host}:{port}/"
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.asyncio_loop.call_soon_threadsafe(loop.stop))
    try:
        server.start()
        print(f"The viewer is at {url} (Ctrl-C stops it)", flush=True)
        first._runner.current()  # The first picture is computed while the browser starts.
        if browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        loop.start()
    finally:
        _stop_threads()


def _free_port(address: str, port: int | None) -> int:
    """`port`, or for 0 the system's choice, once it is known that it can be listened on."""
    if port is None:
        with suppress(OSError):
            return _free_port(address, _USUAL_PORT)
        port = 0
    if not 0 <= port <= 65535:
        raise ValueError(f"port is {port}; pass one from 1 to 65535, or 0 for any that is free")
    try:
        sockets = bind_sockets(port, address)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            problem = f"port {port} is already in use; stop what holds it, or pass another --port"
        else:
            problem = (
                f"cannot listen on {address}:{port} ({error.strerror}); check the address and port"
            )
        raise OSError(problem) from None
    port = sockets[0].getsockname()[1]
    for bound in sockets:
        bound.close()
    return port


def _host_of(origin: str) -> str:
    """An origin as Bokeh wants it, host[:port], even if it was given as a URL."""
    return origin.split("://")[-1].rstrip("/").lower()


class _UnknownHost(RequestHandler):
    """Tornado trusts any origin that equals the Host, which another site can point at this one."""

    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish("The viewer is not served under this name; start it with --allow-origin.")


def _any_host_but(allowed: Sequence[str]) -> str:
    """A pattern for the host names that are not in `allowed`, where * is a wildcard."""
    names = (re.escape(re.sub(r":\d+$", "", host)).replace(r"\*", ".*") for host in allowed)
    return f"(?!(?:{'|'.join(names)})$).*"


def _stop_threads() -> None:
    """Cancel all work. Compilation cannot be cancelled, and Python would wait for it at exit."""
    cancel_all()
    deadline = time.monotonic() + _GRACE_SECONDS
    working = [thread for thread in threading.enumerate() if thread.name.startswith("fmt")]
    for thread in working:
        thread.join(max(deadline - time.monotonic(), 0))
    if any(thread.is_alive() for thread in working):
        sys.stdout.flush()
        os._exit(0)
