"""On a first run, compiling the evaluation in a second process while this one compiles the fit.

numba compiles one function at a time, but processes share its cache.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from fmt_core import FMTInterpolator
from fmt_core._system.code_cache import cache_directory, is_compiled
from fmt_core._system.workers import default_workers

_children: list[subprocess.Popen[bytes]] = []


def start(method: str) -> None:
    """Start the process, if there is anything for it to do."""
    compiled = is_compiled("paper") or is_compiled("blended")
    if _children or compiled or cache_directory() is None or default_workers() < 2:
        return
    with suppress(OSError):
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, method],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        _children.append(child)
        atexit.register(child.kill)


def finish() -> None:
    """Wait for it. If it failed, this process simply compiles what it needs by itself."""
    for child in _children:
        child.wait()


def main(method: str) -> None:
    # Any model will do. This is a fit of order 0 to two samples, in version 1, which always loads.
    FMTInterpolator.load(Path(__file__).with_suffix(".fmt"))(np.zeros((2, 3)))
    if method == "paper":  # By now the parent has compiled what the loop for small cells calls.
        points = np.random.default_rng(0).random((32, 3))
        FMTInterpolator(points, points[:, 0], 1, method="paper", max_depth=0)


if __name__ == "__main__":
    main(sys.argv[1])
