"""Where fields are carried to: a table of points, a mesh or a regular lattice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fmt_core._files.reading.coordinates import Columns, choose_coordinates
from fmt_core._files.reading.formats import format_of, naming, read_table
from fmt_core._files.reading.mesh import arrays_of, joined
from fmt_core._files.reading.mesh_file import blocks_of, load_mesh
from fmt_core._input.settings import checked_box, whole_number
from fmt_core._system.limits import require_memory

_XYZ = ("x", "y", "z")


@dataclass(frozen=True)
class Lattice:
    shape: tuple[int, ...]
    origin: tuple[float, ...]
    spacing: tuple[float, ...]


@dataclass(frozen=True)
class Target:
    """`columns` are all that the target already has at `points`, with `coords` among them.

    `mesh` is a PyVista data set, whose cells' centres are the points if `at_cells`.
    """

    points: np.ndarray
    columns: dict[str, np.ndarray]
    coords: tuple[str, ...] = _XYZ
    mesh: Any = None
    at_cells: bool = False
    lattice: Lattice | None = None
    notes: list[str] = field(default_factory=list)


def _xyz(points: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(_XYZ, points.T, strict=True))


def read_target(path: Path, coords: Columns | None, at_cells: bool) -> Target:
    with naming(path):
        if format_of(path) == "mesh":
            if coords is not None:
                raise ValueError("a mesh has its own coordinates; leave out the target's coords")
            return _mesh_target(load_mesh(path), at_cells)
        if at_cells:
            raise ValueError("it has no cells; pass a mesh, or transfer to its points")
        table, notes = read_table(path), list[str]()
        chosen, points = choose_coordinates(table, coords, notes)
    if not len(points):
        raise ValueError(f"{path.name} holds no points; pass a file with at least one")
    notes += table.notes
    if len(chosen) > 1 and not chosen[0].startswith("column "):
        return Target(points, table.columns, chosen, notes=notes)
    others = {name: column for name, column in table.columns.items() if name not in chosen}
    return Target(points, _xyz(points) | others | _xyz(points), notes=notes)


def _mesh_target(mesh: Any, at_cells: bool) -> Target:
    blocks = list(blocks_of(mesh))
    count = sum(block.n_points for block in blocks)
    require_memory(100 * count, f"a target of {count:,} points", "pass a coarser mesh")
    places = [(block.cell_centers() if at_cells else block).points for block in blocks]
    parts = [arrays_of(block.cell_data if at_cells else block.point_data) for block in blocks]
    points = np.concatenate(places, dtype=float)
    if not len(points):
        raise ValueError("it has no cells; transfer to its points")
    columns = _xyz(points) | joined(parts, [len(place) for place in places]) | _xyz(points)
    return Target(points, columns, mesh=mesh, at_cells=at_cells)


def lattice_target(shape: Sequence[int], bounds: ArrayLike) -> Target:
    """End points are included, x varies fastest, and a side of no length gets one point."""
    low, high = checked_box(bounds)
    counts = [whole_number("a count of the lattice", count, 1, 10**9) for count in shape]
    counts = np.where(high > low, counts, 1).tolist()
    total = math.prod(counts)
    require_memory(64 * total, f"a lattice of {total:,} points", "ask for fewer")
    origin = np.where(np.equal(counts, 1), (low + high) / 2, low)
    axes = [np.linspace(*each) for each in zip(origin, high, counts, strict=True)]
    points = np.stack(np.meshgrid(*axes[::-1], indexing="ij", copy=False)[::-1], -1).reshape(-1, 3)
    spacing = np.where(high > low, (high - low) / np.maximum(np.subtract(counts, 1), 1), 1)
    lattice = Lattice(tuple(counts), tuple(origin.tolist()), tuple(spacing.tolist()))
    return Target(points, _xyz(points), lattice=lattice)
