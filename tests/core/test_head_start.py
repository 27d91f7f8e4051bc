import subprocess
import sys

import numpy as np
import pytest
from numba.extending import is_jitted

from fmt_core import FMTInterpolator, transfer
from fmt_core._cells.precompile import precompile as precompile_cells
from fmt_core._compiled import (
    cell_values,
    evaluate,
    kernel_fit,
    kernel_frame,
    least_squares,
    limiting,
    locating,
    neighbourhood,
    octants,
    overlaps,
    ring_fit,
    ring_kernels,
    rings,
)
from fmt_core._methods.precompile import precompile, precompile_rest_of_paper
from fmt_core._system import head_start
from tests.core.cases import uniform
from tests.core.cells import meshes


@pytest.mark.parametrize("count", [300, 70_000])
def test_the_head_start_compiles_only_what_a_fit_uses(method, count):
    precompile(method)
    precompile_rest_of_paper()
    FMTInterpolator(uniform(count), uniform(count)[:, 0] ** 0.5, 1, 0.01, method=method)(uniform(3))
    modules = evaluate, kernel_fit, kernel_frame, least_squares, neighbourhood, octants
    loops = [each for module in modules for each in vars(module).values() if is_jitted(each)]
    counts = {len(loop.signatures) for loop in loops if loop.targetoptions.get("nogil")}
    assert max(counts) == 1


def test_the_loops_of_cells_are_compiled_once_each():
    precompile_cells()
    bent = meshes.bent(meshes.box(9))
    source = meshes.holding(bent, lambda p: np.sin(9 * p[:, 0]), at_cells=True)
    transfer(source, bent, workers=1, report=len)
    transfer(source, bent, cells=True, conserve=True, workers=1, report=len)
    for mesh in (meshes.polyhedra(4), meshes.tetrahedra(5, dimension=2)):
        mesh.points = mesh.points.astype("f4")
        source = meshes.holding(mesh, meshes.smooth)
        source["v"] = source.points**2
        transfer(source, mesh, gradient=True, error=True, mask=True)
    modules = cell_values, limiting, locating, overlaps, ring_fit, ring_kernels, rings
    loops = [each for module in modules for each in vars(module).values() if is_jitted(each)]
    assert max(len(loop.signatures) for loop in loops if loop.targetoptions.get("nogil")) == 1


def test_the_wait_can_be_cancelled(monkeypatch):
    def cancel():
        raise InterruptedError

    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as child:
        monkeypatch.setitem(head_start._children, "paper", child)
        with pytest.raises(InterruptedError):
            head_start.finish("paper", cancel)
        child.kill()
