import subprocess
import sys

import pytest

from fmt_core import FMTInterpolator
from fmt_core._compiled import evaluate, kernel_fit, kernel_frame, least_squares, neighbourhood
from fmt_core._methods.rehearsal import rehearse
from fmt_core._system import head_start
from tests.core.cases import uniform


def test_the_rehearsal_compiles_only_what_a_fit_uses(method):
    rehearse(method)
    FMTInterpolator(uniform(300), uniform(300)[:, 0] ** 0.5, 1, method=method)(uniform(3))
    loops = [kernel_fit.fit_kernel, kernel_frame.stretched_frame, kernel_frame.closing_frame]
    loops.append(neighbourhood.ordered_for_scoring)
    for loop in [
        evaluate.evaluate_tree,
        *(loops if method == "blended" else [least_squares.fit_cells]),
    ]:
        assert len(loop.signatures) == 1


def test_the_wait_can_be_cancelled(monkeypatch):
    def cancel():
        raise InterruptedError

    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as child:
        monkeypatch.setitem(head_start._children, "paper", child)
        with pytest.raises(InterruptedError):
            head_start.finish("paper", cancel)
        child.kill()
