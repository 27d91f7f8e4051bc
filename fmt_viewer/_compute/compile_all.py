"""Compiling every loop ahead of its use, in processes that share numba's cache."""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache

import numpy as np
import psutil

import fmt_core
from fmt_core._system.child import ChildFailedError, interpreter, run_in_child
from fmt_core._system.code_cache import cache_directory
from fmt_core._system.hush import hushed

_DONE = "all-compiled"
_SECONDS = 3600


def _lattice(*counts: int) -> np.ndarray:
    return np.indices(counts).reshape(3, -1).T / np.subtract(counts, 1)


def _ask(model: fmt_core.FMTInterpolator, points: np.ndarray) -> None:
    for answer in (model, model.gradient, model.error, model.covers):
        answer(points[:50] + 0.01)
    model(points[0])
    model.on_grid((4,) * points.shape[1])


def _points(method: str) -> None:
    rng = np.random.default_rng(0)
    holes = _lattice(3, 3, 60) + 1e-3 * rng.random((540, 3))
    for points in (rng.random((500, 3)), _lattice(8, 8, 8) ** 3, holes, rng.random((300, 2))):
        for values in (np.sin(3 * points.sum(axis=1)), 1.0 * (points.mean(axis=1) > 0.5)):
            _ask(fmt_core.FMTInterpolator(points, values, 2, method=method), points)
    # Cells of many samples have loops of their own.
    many = rng.random((600_000, 3))
    fmt_core.FMTInterpolator(many, many[:, 0] ** 2, 1, method=method, max_depth=1)


def _cells() -> None:
    import pyvista as pv

    mesh = pv.ImageData(dimensions=(9, 9, 9), spacing=(0.125,) * 3).cast_to_unstructured_grid()
    mesh.points = mesh.points + 0.05 * np.sin(3 * np.roll(mesh.points, 1, axis=1))
    target = mesh.copy()
    mesh.point_data["node"] = np.sin(9 * mesh.points[:, 0])
    mesh.cell_data["cell"] = np.sin(9 * mesh.cell_centers().points[:, 0])
    for name in ("node", "cell"):
        samples = fmt_core.read_samples(mesh)
        _ask(fmt_core.FMTInterpolator.from_samples(samples, name, workers=1), target.points)
    fmt_core.transfer(mesh, target, fields="cell", cells=True, conserve=True, workers=1, report=len)


_SHARES: dict[str, Callable[[], None]] = {
    "blended": lambda: _points("blended"),
    "cells": _cells,
    "paper": lambda: _points("paper"),
}


def _end_with(parent: psutil.Process) -> None:
    while parent.is_running():
        time.sleep(1)
    os._exit(0)


def main(share: str, server: str = "") -> None:
    """A child's work. For a `server`, given by its number, it takes only idle time."""
    if server:
        psutil.Process().nice(getattr(psutil, "IDLE_PRIORITY_CLASS", 19))
        threading.Thread(target=_end_with, args=[psutil.Process(int(server))], daemon=True).start()
    with hushed():
        _SHARES[share]()


def is_all_compiled() -> bool:
    return (folder := cache_directory()) is not None and (folder / _DONE).exists()


def compile_all(*for_server: str) -> None:
    if (folder := cache_directory()) is None:
        raise OSError("no folder can hold the compiled code; set NUMBA_CACHE_DIR to one that can")

    def run(share: str) -> None:
        try:
            run_in_child(__name__, [share, *for_server], seconds=_SECONDS)
        except ChildFailedError as error:
            cause = error.output.strip().rpartition("\n")[2] or f"it {error}"
            raise RuntimeError(f"compiling failed: {cause}") from None

    if for_server:  # A pool's threads would keep the server from exiting.
        list(map(run, _SHARES))
    else:
        with ThreadPoolExecutor(min(os.cpu_count() or 1, len(_SHARES))) as pool:
            list(pool.map(run, _SHARES))
    (folder / _DONE).touch()


@cache
def compile_when_idle(first_picture: threading.Event) -> None:
    """Once in a server's life, so that its first upload does not wait."""

    def work() -> None:
        first_picture.wait()
        with suppress(OSError, RuntimeError):  # A fit then compiles what it needs, and says so.
            compile_all(str(os.getpid()))

    if interpreter() and not is_all_compiled():
        threading.Thread(target=work, daemon=True).start()
