"""The second process's share of a first run on a mesh: finding places, and evaluating there."""

import gc

import numpy as np

from fmt_core._cells.field import CellField
from fmt_core._cells.from_vtk import grid_cells


def precompile() -> None:
    corners = np.array(list(np.ndindex(2, 2, 2)), float)
    cells = grid_cells(corners, np.arange(8).reshape(2, 2, 2)).cells
    CellField.of_shape_functions(cells, np.zeros((8, 1))).at(np.full((2, 3), -0.5), False)


if __name__ == "__main__":
    gc.disable()  # The compiler makes very many objects, and this process is about to end.
    precompile()
