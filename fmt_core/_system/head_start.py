"""On a first run, a second process compiles some of the loops while this one compiles the rest.

numba compiles one function at a time, but processes share its cache.
"""

import atexit
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress

from fmt_core._system.child import child_environment, interpreter
from fmt_core._system.code_cache import cache_directory, is_compiled, loops_of
from fmt_core._system.workers import default_workers

_lock = threading.Lock()
_children: dict[str, subprocess.Popen[bytes] | None] = {}


def start(method: str) -> None:
    """Start the process for `method`, or for "cells", once, if there is anything for it to do."""
    method = loops_of(method)
    with _lock:
        if method in _children:
            return
        _children[method] = None
        python = interpreter()
        if not python or cache_directory() is None or default_workers() < 2 or is_compiled(method):
            return
        folder = "_cells" if method == "cells" else "_methods"
        with suppress(OSError):
            _children[method] = child = subprocess.Popen(
                [python, "-P", "-m", f"fmt_core.{folder}.precompile", method],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=child_environment(),
            )
            atexit.register(child.kill)


def is_running(method: str) -> bool:
    return (child := _children.get(method)) is not None and child.poll() is None


def finish(method: str, report: Callable[[], object]) -> None:
    """Wait for it, calling `report` meanwhile. If it failed, this process compiles by itself."""
    child = _children.get(method)
    while child is not None and child.poll() is None:
        report()
        with suppress(subprocess.TimeoutExpired):
            child.wait(0.1)
