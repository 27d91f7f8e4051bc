"""Timing, peak memory, and work in a process of its own."""

import multiprocessing
import threading
import time
import timeit

import numpy as np
import psutil

from fmt_core import FMTInterpolator, franke3d
from tests.core.cases import uniform


def _after_a_pause(job):
    time.sleep(0.2)  # OpenBLAS's threads go on spinning for a while after the job before.
    return timeit.timeit(job, number=1)


def in_turns(*jobs, repeats=5):
    """Times (jobs, repeats). The jobs take turns, so that other load falls on all alike."""
    return np.array([[_after_a_pause(job) for job in jobs] for _ in range(repeats)]).T


def spread(figures):
    return f"{np.median(figures):.3g} ({np.min(figures):.3g} to {np.max(figures):.3g})"


def timed(job):
    start = time.perf_counter()
    result = job()
    return result, time.perf_counter() - start


def with_peak(job):
    """`job`'s result, its time, and the most that the process held meanwhile, in bytes."""
    process, done, peak = psutil.Process(), threading.Event(), [0]

    def watch():
        while not done.wait(0.005):
            peak[0] = max(peak[0], process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        return *timed(job), peak[0]
    finally:
        done.set()
        watcher.join()


def apart(function, *arguments, timeout=None):
    """`function(*arguments)` in a new process, or None if it takes more than `timeout` seconds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(function, arguments).get(timeout)
        except multiprocessing.TimeoutError:
            return None


def compile_all(methods=("paper", "blended")):
    for method in methods:
        points = uniform(70000 if method == "paper" else 3000)
        FMTInterpolator(points, franke3d(points), 4, method=method)(points)
