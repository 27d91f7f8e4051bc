"""Asking a model at a mesh's nodes, each from the side that its own cells lie in."""

from dataclasses import dataclass

import numpy as np

from fmt_core._cells.cells import Cells, Found
from fmt_core._cells.field import locate
from fmt_core._cells.from_vtk import meshed
from fmt_core._cells.sides import Sides, on_their_sides
from fmt_core._input.queries import checked_queries
from fmt_core._model import answers
from fmt_core._model.model import Model
from fmt_core._reading.files.mesh_file import blocks_of
from fmt_core._system.workers import Workers, spans
from fmt_core._transfer.target import Target
from fmt_core._tree.units import Units

_CHUNK = 2**15


@dataclass(frozen=True)
class Finder:
    """A source's cells in the `units` of a fit, and the part that each is in."""

    units: Units
    cells: Cells
    centres: np.ndarray | None
    parts: np.ndarray
    workers: int | None

    @classmethod
    def of(cls, model: Model, workers: int | None) -> "Finder | None":
        if (field := model.field) is None or not field.patched:
            return None
        return cls(
            model.fit.units, field.cells, field.centres, field.parts.astype(np.int32), workers
        )

    def find(self, points: np.ndarray, sides: Sides | None = None) -> Found:
        """`points` are the caller's, and finite."""

        def find(rows: slice) -> Found:
            own = self.units.points_in(points[rows]) if len(points) else np.empty((0, 3))
            found = locate(self.cells, self.centres, own)
            return (
                found
                if sides is None
                else on_their_sides(self.cells, self.parts, found, sides[rows])
            )

        with Workers(self.workers) as workers:
            return Found.joined(workers.map(find, spans(0, len(points), _CHUNK) or [slice(0)]))

    def sides_of(self, mesh: Cells) -> Sides | None:
        """For each node of another `mesh`, which is in the caller's coordinates, or is NaN."""
        if self.cells.turn.any() or not len(mesh) or mesh.dimension < 2:
            return None
        usable = (mesh.dimensions > 0) & np.isfinite(mesh.middles).all(axis=1)
        toward, is_sure = np.full((len(mesh.points), 3), np.nan), np.zeros(len(mesh.points), bool)
        for dimension in (2, 3):  # A node's solids decide, if it has any.
            chosen = usable & (mesh.dimensions == dimension)
            if not chosen.any():
                continue
            nodes, middles = mesh.arrays.nodes[mesh.spread(chosen)], mesh.middles[chosen]
            owners = np.empty(len(mesh.points), np.int64)
            owners[nodes] = each = np.repeat(np.arange(len(middles)), mesh.sizes[chosen])
            toward[nodes], is_sure[nodes] = self.units.points_in(middles)[owners[nodes]], True
            if self.parts.any():
                parts = self.parts[self.find(middles).cells]
                is_sure[nodes[parts[each] != parts[owners[nodes]]]] = False
        return Sides(toward, is_sure)


def places_in(
    model: Model, query: np.ndarray, sides: Sides | None, workers: int | None
) -> answers.Places:
    """`query` is finite."""
    places = answers.places_of(model, checked_queries(query, (), model.space.n_dims))
    return answers.searched(model, places, sides, workers)


def target_sides(finder: Finder, target: Target, query: np.ndarray) -> Sides | None:
    """For each row of a target that is a mesh's nodes, which are at `query`."""
    if target.mesh is None or target.at_cells:
        return None
    blocks = list(blocks_of(target.mesh))
    if sum(block.n_points for block in blocks) != len(query):
        return None
    return finder.sides_of(meshed(blocks).cells.changed(points=query))
