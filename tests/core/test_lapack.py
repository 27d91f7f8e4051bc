import ctypes

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info

from fmt_core._compiled import lapack


def address_with_64_bit_integers(name):
    """NumPy's wheels bring such a LAPACK, though SciPy's do not."""
    for library in threadpool_info():
        if routine := getattr(ctypes.CDLL(library["filepath"]), f"scipy_{name}_64_", None):
            return ctypes.cast(routine, ctypes.c_void_p).value
    pytest.skip("no LAPACK with 64-bit integers is installed")


@pytest.mark.parametrize("width", [32, 64])
def test_lapack_may_have_integers_of_either_width(width, monkeypatch):
    # A routine that the library does not use, as its address is set for the whole process.
    if width == 64:
        address = address_with_64_bit_integers("dpotf2")
        monkeypatch.setattr(lapack, "get_cython_function_address", lambda *_: address)
    routine, lower = lapack._routine("lapack", "dpotf2"), ord("L")

    @numba.njit
    def factorise(matrix, info):
        routine((lower, len(matrix), matrix, len(matrix), info))

    matrix, info = np.array([[4.0, 2.0], [2.0, 10.0]]), np.zeros(1, np.int64)
    factorise(matrix, info)
    assert_allclose(np.triu(matrix), [[2, 1], [0, 3]])
    assert info[0] == 0
    factorise(np.array([[1.0, 2.0], [2.0, 1.0]]), info)
    assert info[0] == 2
