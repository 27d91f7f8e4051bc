from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import ThreadpoolController, threadpool_limits

from fmt_core import FMTInterpolator
from tests.core.cases import uniform


def blas_threads():
    return {each["num_threads"] for each in ThreadpoolController().select(user_api="blas").info()}


def fit(progress):
    points = uniform(100)
    FMTInterpolator(points, points[:, 0], 2, method="paper", progress=progress)


def blas_threads_while_fitting():
    seen = set()
    fit(lambda _: seen.update(blas_threads()))
    return seen


def test_blas_is_serial_whichever_thread_fits_and_is_restored():
    before = blas_threads()
    with ThreadPoolExecutor(1) as other:
        for _ in range(2):
            assert blas_threads_while_fitting() == {1}
            assert other.submit(blas_threads_while_fitting).result() == {1}
    assert blas_threads() == before


def test_a_fit_that_ends_leaves_another_ones_limit():
    seen = set()
    with ThreadPoolExecutor(1) as other:
        fit(lambda _: (other.submit(fit, None).result(), seen.update(blas_threads())))
    assert seen == {1}


def test_the_callers_own_limit_comes_back():
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        assert blas_threads_while_fitting() == {1}
        assert blas_threads() == before
