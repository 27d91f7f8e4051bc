"""Putting a source's cells into the units of a fit."""

from dataclasses import dataclass

import numpy as np

from fmt_core._cells.cells import Cells
from fmt_core._cells.field import full_grid
from fmt_core._cells.from_vtk import grid_cells
from fmt_core._cells.joining import rounding_of
from fmt_core._cells.support import OnCells
from fmt_core._input.settings import Settings
from fmt_core._methods.blended.mesh.arrangement import Grid
from fmt_core._tree.units import Units, enclosing


@dataclass(frozen=True)
class Placed:
    """A source's cells in the `units` of a fit.

    Attributes
    ----------
    cells, cover : Cells
        The cells that answer, and those that say what is covered.
    rounding : float
        How precisely the source gives its coordinates, in these units.
    centres : (n, 3) ndarray or None
        The sites of cell data.
    grid : Grid or None
        Set for a plain lattice, whose whole box is then the one cell.
    """

    units: Units
    cells: Cells
    cover: Cells
    rounding: float
    centres: np.ndarray | None = None
    grid: Grid | None = None


def box_of(points: np.ndarray) -> np.ndarray:
    """The low and the high corner (2, 3) of the box that holds `points`."""
    # NumPy reduces each column by itself many times faster than it reduces along the first axis.
    return np.array([[each.min() for each in points.T], [each.max() for each in points.T]], float)


def units_around(points: np.ndarray, settings: Settings | None = None) -> Units:
    """Units in which `points` lie between −1 and 1. They have the settings' bounds and stretch."""
    box, scale = box_of(points), np.ones(3)
    if settings is not None:
        box, scale = box if settings.box is None else settings.box, settings.scale
    return Units(box, scale, np.zeros((2, 1)), (), False)


def in_units(cells: Cells, units: Units) -> Cells:
    """`cells`, whose nodes are in the caller's coordinates, in a fit's `units`."""
    arrays = cells.arrays._replace(points=units.points_in(cells.points))
    return Cells(arrays, cells.turn / units.length)


def placed_lattice(points: np.ndarray, settings: Settings) -> Placed | None:
    """All the nodes of a structured grid as one cell, or None if they make no plain lattice."""
    enclosing(box_of(points), settings.box)
    units = units_around(points, settings)
    if not (grid := full_grid(units.points_in(points), settings.order)):
        return None
    corners = grid.order[np.ix_(*(np.unique([0, n - 1]) for n in grid.order.shape))]
    box = grid_cells(points[corners.ravel()], np.arange(corners.size).reshape(corners.shape))
    cell = in_units(box.cells, units)
    return Placed(units, cell, cell, _rounding(points, units), None, grid)


def placed_cells(points: np.ndarray, on: OnCells, settings: Settings) -> Placed:
    """The cells `on` which the samples at `points` lie."""
    enclosing(box_of(points), settings.box)
    units = units_around(on.cover.points, settings)
    cells = in_units(on.cells, units)
    cover = cells if on.cover is on.cells else in_units(on.cover, units)
    centres = units.points_in(points[on.rows]) if on.at_cells else None
    if centres is not None and cells.turn.any():  # A centre may be in another turn than its cell.
        axis = cells.turn.argmax()
        turns = np.round((centres - cells.middles)[:, axis] / cells.turn[axis])
        centres[:, axis] -= turns * cells.turn[axis]
    return Placed(units, cells, cover, _rounding(on.cells.points, units), centres)


def _rounding(points: np.ndarray, units: Units) -> float:
    return float((rounding_of(points) / units.length).max())
