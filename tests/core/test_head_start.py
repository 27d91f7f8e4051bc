import subprocess
import sys

import pytest
from numba.extending import is_jitted

from fmt_core import FMTInterpolator
from fmt_core._compiled import (
    evaluate,
    kernel_fit,
    kernel_frame,
    least_squares,
    neighbourhood,
    octants,
)
from fmt_core._methods.rehearsal import rehearse, rehearse_rest_of_paper
from fmt_core._system import head_start
from tests.core.cases import uniform


@pytest.mark.parametrize("count", [300, 70_000])
def test_the_rehearsal_compiles_only_what_a_fit_uses(method, count):
    rehearse(method)
    rehearse_rest_of_paper()
    FMTInterpolator(uniform(count), uniform(count)[:, 0] ** 0.5, 1, 0.01, method=method)(uniform(3))
    modules = evaluate, kernel_fit, kernel_frame, least_squares, neighbourhood, octants
    loops = [each for module in modules for each in vars(module).values() if is_jitted(each)]
    counts = {len(loop.signatures) for loop in loops if loop.targetoptions.get("nogil")}
    assert max(counts) == 1


def test_the_wait_can_be_cancelled(monkeypatch):
    def cancel():
        raise InterruptedError

    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as child:
        monkeypatch.setitem(head_start._children, "paper", child)
        with pytest.raises(InterruptedError):
            head_start.finish("paper", cancel)
        child.kill()
