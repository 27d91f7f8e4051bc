"""How a table's rows lie on a mesh, and which of the mesh's nodes and cells count."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

GHOSTS = "vtkGhostType"
# VTK's bits for entries that hold no value of their own: duplicate, hidden, and refined cells.
_GHOST_POINT, _HIDDEN_POINT, _GHOST_CELL = 1 | 2, 2, 1 | 8 | 32
# The last of VTK's vertices and lines.
_POLY_LINE = 4


@dataclass(frozen=True, eq=False)
class Layout:
    """PyVista `blocks`, and the row of each of their nodes, or of each cell; −1 if it has none.

    Blocks may share a row where they meet.
    """

    blocks: tuple[Any, ...]
    rows: np.ndarray
    at_cells: bool
    #: A number for each cell's material, where the format has one that is no field.
    materials: np.ndarray | None = None

    def keeping(self, kept: np.ndarray) -> "Layout":
        """For a table of only the rows that are `kept`."""
        numbers = np.r_[np.where(kept, np.cumsum(kept) - 1, -1), -1]
        return replace(self, rows=numbers[self.rows])

    def describes(self, points: np.ndarray) -> bool:
        """Whether the rows are at `points`, going by some of them."""
        if not self.blocks or self.rows.max(initial=-1) != len(points) - 1:
            return False
        ends = np.cumsum([each.n_cells if self.at_cells else each.n_points for each in self.blocks])
        listed = np.flatnonzero(self.rows >= 0)
        for entry in listed[:: 1 + len(listed) // 16].tolist():
            number = int(np.searchsorted(ends, entry, "right"))
            block, own = self.blocks[number], entry - (int(ends[number - 1]) if number else 0)
            if self.at_cells:
                block.GetCellBounds(own, bounds := [0.0] * 6)
            else:
                bounds = np.repeat(block.GetPoint(own), 2).tolist()
            (low, high), place = np.reshape(bounds, (3, 2)).T, points[self.rows[entry]]
            slack = (high - low).max() + 1e-6 * np.abs(place).max()
            if ((place < low - slack) | (place > high + slack)).any():
                return False
        return True

    def as_mesh(self) -> Any:
        import pyvista as pv

        return pv.MultiBlock(list(self.blocks)) if self.blocks[1:] else self.blocks[0]

    def hidden_cells(self) -> np.ndarray:
        return np.concatenate([hidden_in(block, True) for block in self.blocks])

    @property
    def is_whole_grid(self) -> bool:
        """Whether it is one structured block, with a row for each node, and no blanking."""
        block, *others = self.blocks
        return (
            not (others or self.at_cells)
            and (np.array(getattr(block, "dimensions", ())) > 1).sum() > 1
            and not block.IsA("vtkExplicitStructuredGrid")
            and bool((self.rows >= 0).all())
            and not self.hidden_cells().any()
        )


def _marked_as(data: Any, count: int, bits: int) -> np.ndarray:
    marks = data.get(GHOSTS)
    return np.zeros(count, bool) if marks is None else np.asarray(marks).astype(int) & bits > 0


def _marked(data: Any, count: int, bits: int) -> np.ndarray:
    marked, names = _marked_as(data, count, bits), list(data.keys())
    for name in {"vtkGhostLevels", "avtGhostZones", "avtGhostNodes"}.intersection(names):
        marked |= np.asarray(data[name]) > 0
    return marked


def bare_copy(block: Any) -> Any:
    """The block's geometry alone. VTK's filters skip what is blanked, which would shift rows."""
    bare = block.copy(deep=False)
    bare.clear_data()
    return bare


def hidden_in(block: Any, at_cells: bool) -> np.ndarray:
    if not at_cells:
        return _marked(block.point_data, block.n_points, _GHOST_POINT)
    hidden = _marked(block.cell_data, block.n_cells, _GHOST_CELL)
    if (corners := _marked_as(block.point_data, block.n_points, _HIDDEN_POINT)).any():
        bare = bare_copy(block)
        bare.point_data["hidden"] = corners.astype(float)
        hidden |= np.asarray(bare.point_data_to_cell_data().cell_data["hidden"]) > 0
    return hidden


def duplicates_in(block: Any) -> np.ndarray:
    """The nodes that are hidden only because another block owns them."""
    return hidden_in(block, False) & ~_marked_as(block.point_data, block.n_points, _HIDDEN_POINT)


def unused_in(block: Any) -> np.ndarray:
    """The nodes that no cell of a mesh uses. A cloud of points, or of lines, has none."""
    unused = np.zeros(block.n_points, bool)
    if block.IsA("vtkPolyData") and block.GetNumberOfPolys() + block.GetNumberOfStrips():
        lists = [block.GetLines(), block.GetPolys(), block.GetStrips(), block.GetVerts()]
    elif block.IsA("vtkUnstructuredGrid") and block.n_cells and block.celltypes.max() > _POLY_LINE:
        lists = [block.GetCells()]
    else:
        return unused
    unused[:] = True
    for nodes in (
        np.asarray(each.GetConnectivityArray()) for each in lists if each.GetNumberOfCells()
    ):
        if len(nodes) and not 0 <= nodes.min() <= nodes.max() < len(unused):
            raise ValueError("its cells have nodes that it lacks; check that the mesh is whole")
        unused[nodes] = False
    return unused
