import subprocess
import sys

import pytest

from fmt_core._compiled import compiler


def test_a_numba_that_is_not_known_compiles_and_caches_in_its_own_way(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code = """
import numba, numpy as np
numba.version_info = numba.version_info._replace(short=(9, 0))
import sys
sys.modules["fmt_core._compiled.shortcuts"] = None  # Its private names may be gone.
from fmt_core._compiled import compiler, evaluate
root, one = np.array([[[-1.0] * 3, [1.0] * 3]]), np.ones((1, 1))
cells = evaluate.Cells(root, np.zeros(1, np.uint8), np.ones(2, int), one[None], 0, 0.2, one < 0)
which, leaf = evaluate.patches_at(cells, np.zeros((2, 3)))
print(compiler.KNOWN, *which, *leaf, len(evaluate.patches_at.stats.cache_hits))
"""
    runs = [subprocess.check_output([sys.executable, "-c", code], text=True) for _ in range(2)]
    assert runs == ["False 0 1 0 0 0\n", "False 0 1 0 0 1\n"]


@pytest.mark.skipif(not compiler.KNOWN, reason="this numba takes no shortcut")
def test_a_part_has_no_machine_code_of_its_own():
    part = compiler.inner(lambda x: 2 * x)
    assert compiler._njit(lambda x: part(x) + 1)(3) == 7
    (result,) = part.overloads.values()
    assert not result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
