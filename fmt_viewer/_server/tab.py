"""One browser tab of the served application."""

import gc
import logging
from collections.abc import Callable
from typing import Any

import panel as pn
from panel.io.resources import LOCAL_DIST
from tornado.websocket import WebSocketClosedError

from fmt_viewer._compute.compile_all import compile_when_idle
from fmt_viewer._explorer.explorer import Explorer
from fmt_viewer._limits import MAX_TABS
from fmt_viewer._results.result import FIRST_PICTURE
from fmt_viewer._timers import gathered

TITLE = "fmt-viewer"

_TEMPLATE = """
{% block postamble %}
<meta name="viewport" content="width=device-width, initial-scale=1">
{% endblock %}
"""

_SWEEP_SECONDS = 3.0

_open: set[object] = set()
_sweep_soon = gathered(_SWEEP_SECONDS, gc.collect)


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A tab may close while something is being sent to it, which Panel reports as a crash."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


logging.getLogger("asyncio").addFilter(_is_worth_logging)


def _forget(tab: object) -> None:
    """A closed page is a cycle that holds its meshes and upload, and Python would leave it long."""
    _open.discard(tab)
    _sweep_soon()


def _prepare(document: Any) -> None:
    if document is None:
        return
    # With several processes, the websocket may reach one that did not serve the page. There Panel
    # does not know where its own stylesheets are, and would send the browser to its site for them.
    document._template_variables.setdefault("dist_url", LOCAL_DIST)
    document.template = _TEMPLATE
    # Bokeh would join a new session with the old address's settings. reconnect.js does better.
    if hasattr(getattr(document, "config", None), "reconnect_session"):
        document.config.reconnect_session = False


def open_tab(make_explorer: Callable[[], Explorer] = Explorer) -> pn.viewable.Viewable:
    """A page of its own for the current session, set up as its URL says."""
    _prepare(pn.state.curdoc)
    compile_when_idle(FIRST_PICTURE)
    if len(_open) >= MAX_TABS:
        return pn.pane.Str(
            f"This server already has {MAX_TABS} tabs open, which is its limit. "
            "Close one, or reload this page in a moment."
        )
    _open.add(tab := object())
    pn.state.on_session_destroyed(lambda _: _forget(tab))
    query = {
        name: texts[-1].decode(errors="replace") for name, texts in pn.state.session_args.items()
    }
    presenter = make_explorer()._presenter()
    presenter.own_the_window(query, on_leave=lambda: _open.discard(tab))
    return presenter.page
