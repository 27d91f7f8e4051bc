"""Getting from a worker's thread to the loop on which a page lives."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import panel as pn


def _add_on_loop(loop: Any, document: Any, callback: Callable[[], None]) -> None:
    def add() -> None:
        with suppress(AttributeError, RuntimeError):  # The session may have ended meanwhile.
            document.add_next_tick_callback(callback)

    getattr(loop, "asyncio_loop", loop).call_soon_threadsafe(add)


def event_loop() -> Callable[[Callable[[], None]], object]:
    """A function by which any thread can have a callback run where the page lives."""
    document = pn.state.curdoc
    if document is not None and document.session_context is not None:
        # Added from another thread, a callback is lost if Panel is just then flushing held events.
        server: Any = document.session_context.server_context
        loop = getattr(getattr(server, "application_context", None), "io_loop", None)
        if loop is not None:
            return partial(_add_on_loop, loop, document)
        return document.add_next_tick_callback
    try:
        return asyncio.get_running_loop().call_soon_threadsafe
    except RuntimeError:
        return lambda callback: callback()
