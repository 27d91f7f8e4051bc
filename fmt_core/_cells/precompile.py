"""The second process's share of a first run on a mesh: finding places, and evaluating there."""

import gc

import numpy as np

from fmt_core._cells.field import CellField, Patched
from fmt_core._cells.from_vtk import grid_cells
from fmt_core._cells.packing import packed
from fmt_core._compiled.cell_values import SiteArrays


def precompile() -> None:
    corners = np.array(list(np.ndindex(2, 2, 2)), float)
    cells, zeros = grid_cells(corners, np.arange(8).reshape(2, 2, 2)).cells, np.zeros((8, 1))
    sites = SiteArrays(
        corners, zeros, zeros.astype(np.int32), zeros, zeros, zeros.astype(np.float32)
    )
    patches = packed(0, np.zeros((4, 3)), np.full(1, 3, np.uint8), np.zeros((1, 1, 1)))
    patched = Patched(np.arange(1), np.zeros(1, np.int32), sites, patches)
    CellField(cells, None, 0, np.ones(1), (patched,)).at(np.full((2, 3), -0.5), False)


if __name__ == "__main__":
    gc.disable()  # The compiler makes very many objects, and this process is about to end.
    precompile()
