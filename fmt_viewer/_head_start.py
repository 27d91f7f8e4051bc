"""On a first run, compiling the evaluation in a second process while this one compiles the fit.

numba compiles one function at a time, but processes share its cache.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache

import numpy as np

from fmt_core import FMTInterpolator
from fmt_core._system.code_cache import cache_directory, is_compiled
from fmt_core._system.workers import default_workers


@cache
def start() -> subprocess.Popen[bytes] | None:
    """The process, if there is anything for it to do. Call this before any slow import."""
    compiled = is_compiled("paper") or is_compiled("blended")
    if compiled or cache_directory() is None or default_workers() < 2:
        return None
    with suppress(OSError):
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        atexit.register(child.kill)
        return child
    return None


def finish() -> None:
    """Wait for it. If it failed, this process simply compiles what it needs by itself."""
    if (child := start()) is not None:
        child.wait()


if __name__ == "__main__":
    # The smallest fit that there is, to have something to evaluate.
    points = np.random.default_rng(0).random((32, 3))
    FMTInterpolator(points, points[:, 0], 1, method="paper", max_depth=0)(points)
