import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

from fmt_core import FMTInterpolator
from fmt_core._system import serial_blas
from fmt_core._system.workers import Workers
from tests.core.cases import uniform


def blas_threads():
    return {each["num_threads"] for each in ThreadpoolController().select(user_api="blas").info()}


needs_a_pool = pytest.mark.skipif(not blas_threads(), reason="this BLAS has no threads to limit")


def fit(progress):
    points = uniform(100)
    FMTInterpolator(points, points[:, 0], 2, method="paper", progress=progress)


def blas_threads_while_fitting():
    seen = set()
    fit(lambda _: seen.update(blas_threads()))
    return seen


@needs_a_pool
def test_blas_is_serial_whichever_thread_fits_and_is_restored():
    before = blas_threads()
    with ThreadPoolExecutor(1) as other:
        for _ in range(2):
            assert blas_threads_while_fitting() == {1}
            assert other.submit(blas_threads_while_fitting).result() == {1}
    assert blas_threads() == before


@needs_a_pool
def test_a_fit_that_ends_leaves_another_ones_limit():
    seen = set()
    with ThreadPoolExecutor(1) as other:
        fit(lambda _: (other.submit(fit, None).result(), seen.update(blas_threads())))
    assert seen == {1}


@needs_a_pool
def test_the_callers_own_limit_comes_back():
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        assert blas_threads_while_fitting() == {1}
        assert blas_threads() == before


class LimitedByThread(threading.local):
    """A library such as MKL, as threadpoolctl shows it."""

    threading_layer = "openmp"
    num_threads = 8

    def __init__(self, internal_api):
        self.internal_api = internal_api

    def set_num_threads(self, count):
        self.num_threads = count


@pytest.mark.parametrize("name", ["mkl", "openblas"])
def test_a_limit_that_is_for_each_thread_is_set_in_the_workers_of_a_fit(name, monkeypatch):
    library = LimitedByThread(name)
    found = SimpleNamespace(lib_controllers=[library], limit=lambda limits: nullcontext())
    monkeypatch.setattr(serial_blas, "_libraries", lambda: found)
    with serial_blas.serial_blas(), Workers(3) as workers:
        assert set(workers.map(lambda _: library.num_threads, range(20))) == {1}
    with Workers(3) as workers:
        assert set(workers.map(lambda _: library.num_threads, range(20))) == {8}


def test_a_fit_needs_no_library_that_can_be_limited(monkeypatch):
    monkeypatch.setattr(serial_blas, "_libraries", lambda: ThreadpoolController().select(prefix=[]))
    fractions = []
    fit(fractions.append)
    assert fractions[-1] == 1
