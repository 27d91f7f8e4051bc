"""Getting a method's machine code ready once, so that no fit's time includes compilation."""

import threading

import numpy as np

from fmt_core import FMTInterpolator, franke3d
from fmt_core._system.code_cache import is_compiled, loops_of
from fmt_viewer._compute.compiling import COMPILING
from fmt_viewer._compute.jobs import Job

# The paper's method has separate loops for cells of many samples, and for those of few.
_MANY, _FEW = 600_000, 300

_lock = threading.Lock()
_ready: dict[str, threading.Event] = {}


def _fit(count: int, method: str) -> FMTInterpolator:
    points = np.random.default_rng(0).random((count, 3))
    return FMTInterpolator(points, franke3d(points), 1, method=method, max_depth=1)


def _exercise(method: str) -> None:
    try:
        if not is_compiled(method):
            _fit(_MANY if method == "paper" else _FEW, method)
        _fit(_FEW, method)(np.zeros((2, 3)))
    finally:
        _ready[method].set()


def warm_up(method: str, job: Job) -> None:
    """Wait until `method` is ready. Compiling cannot be interrupted, so it has its own thread."""
    method = loops_of(method)
    with _lock:
        if method not in _ready:
            _ready[method] = threading.Event()
            threading.Thread(target=_exercise, args=(method,), daemon=True).start()
    if not _ready[method].is_set():
        job.wait_for(_ready[method].wait, "Starting" if is_compiled(method) else COMPILING)
