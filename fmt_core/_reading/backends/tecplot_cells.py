"""A Tecplot file's zones as meshes, once it is known which variables are the coordinates."""

import math
from typing import Any

import numpy as np

from fmt_core._reading.backends import elements as e
from fmt_core._reading.backends.tecplot_zone import Zone
from fmt_core._reading.tables.layout import Layout

_SHAPES = {
    "TRIANGLE": e.TRIANGLE,
    "QUADRILATERAL": e.QUAD,
    "TETRAHEDRON": e.TETRA,
    "BRICK": e.BRICK,
}
# A grid's lines seldom turn right back. They do if its counts are swapped, as many programs write.
_REVERSED = 0.005


def _is_grid(points: np.ndarray) -> bool:
    for axis in range(points.ndim - 1):
        steps = np.moveaxis(np.diff(points, axis=axis), axis, 0)
        lengths = np.linalg.norm(steps, axis=-1)
        turns = (steps[1:] * steps[:-1]).sum(axis=-1) < -0.5 * lengths[1:] * lengths[:-1]
        if turns.sum() > _REVERSED * turns.size:
            return False
    return True


def _block(zone: Zone, points: np.ndarray) -> Any:
    """None if it has no cells that can be used."""
    import pyvista as pv

    if zone.elements is not None and zone.elements[0] in _SHAPES:
        kind, nodes = zone.elements
        if nodes.size and 0 <= nodes.min() <= nodes.max() < len(points):
            return e.grid_of(points, [(_SHAPES[kind], nodes)])
    is_ordered = sum(n > 1 for n in zone.shape) > 1 and math.prod(zone.shape) == len(points)
    if is_ordered and _is_grid(points.reshape(*zone.shape[::-1], 3)):
        grid = pv.StructuredGrid()
        grid.points, grid.dimensions = points, (*zone.shape, 1)[:3]
        return grid
    return None


def layout_of(
    names: list[str], zones: list[Zone], at_cells: bool, coords: tuple[str, ...]
) -> Layout | None:
    """For a table of the zones' nodes, or of their cells, one zone after another."""
    import pyvista as pv

    blocks, has_cells = [], False
    for zone in zones:
        axes = [names.index(name) for name in coords]
        columns = [zone.values[axis] for axis in axes if axis not in zone.centred]
        known = [column for column in columns if column is not None]
        if len(known) < max(len(axes), 2) or not np.isfinite(known).all():
            return None
        points = np.pad(np.column_stack(known), ((0, 0), (0, 3 - len(axes))))
        if (block := _block(zone, points)) is None and at_cells:
            return None
        blocks.append(pv.PolyData(points) if block is None else block)
        has_cells |= block is not None
        for index in zone.centred if block is not None else ():
            if (values := zone.values[index]) is not None and len(values) == block.n_cells:
                block.cell_data[names[index]] = values  # One may be the cells' material.
    count = sum(block.n_cells if at_cells else block.n_points for block in blocks)
    return Layout(tuple(blocks), np.arange(count), at_cells) if has_cells else None
