"""Sorting a domain's samples into its parts, for an engine that sees only bare points."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fmt_core._cells.field import Fitting
from fmt_core._cells.placing import Placed, placed_cells, placed_lattice
from fmt_core._cells.support import OnCells
from fmt_core._data.domain import Domain
from fmt_core._engines.regions import CellRegion, Region, SampleRegion
from fmt_core._input.arrays import real_columns
from fmt_core._input.settings import Settings
from fmt_core._system.workers import Workers

# Points in a fit's units lie less than this apart, so as a further coordinate it parts labels.
_APART = 10.0


@dataclass(frozen=True)
class Partition:
    """The rows of the samples in each part, and the region that says which part a place is in.

    A node on an interface between two materials is a member of both.
    """

    members: list[np.ndarray]
    region: Region

    def part_of_each(self, count: int) -> np.ndarray:
        """One part for each of the `count` samples."""
        parts = np.zeros(count, np.intp)
        for part, rows in enumerate(self.members):
            parts[rows] = part
        return parts


def partition_of(
    domain: Domain, values: np.ndarray, settings: Settings, as_one: bool
) -> Partition | None:
    """The parts of `domain`, or None if it is one part of bare points.

    Pieces of a mesh that touch are one part if they agree in `values`, or if `as_one` says so.
    """
    everything = [np.arange(len(domain.points))] if domain.has_cells else []
    if domain.is_whole_grid and (lattice := placed_lattice(domain.points, settings)):
        return Partition(everything, CellRegion.of(lattice, settings.period, np.zeros(1)))
    if (on := domain.on_cells) is not None:
        placed = placed_cells(domain.points, on, settings)
        parts = _parts_of_cells(on, placed, values, as_one)
        region = CellRegion.of(placed, settings.period, parts)
        if not parts.any():
            return Partition(everything, region)
        cells, count = placed.cells, len(domain.points)
        if on.at_cells:
            return Partition(_members(parts, on.rows, count), region)
        return Partition(_members(cells.spread(parts), on.rows[cells.arrays.nodes], count), region)
    if domain.parts is None or (domain.parts == domain.parts[0]).all():
        return None
    parts = np.unique(domain.parts, return_inverse=True)[1]
    members = _members(parts, np.arange(len(parts)), len(parts))
    return Partition(members, SampleRegion.of(domain.points, settings, parts))


def _members(parts: np.ndarray, rows: np.ndarray, count: int) -> list[np.ndarray]:
    """For each part, the distinct `rows` that stand beside its number in `parts`."""
    parts, rows = np.divmod(np.unique(parts.astype(np.int64) * count + rows), count)
    return np.split(rows, np.flatnonzero(np.diff(parts)) + 1)


def _parts_of_cells(on: OnCells, placed: Placed, values: np.ndarray, as_one: bool) -> np.ndarray:
    """Each cell's part, numbered from 0 with no gaps."""
    cells = placed.cells
    if not cells.pieces.any():
        return np.zeros(len(cells), np.int32)
    with Workers(1) as workers:
        fitting = Fitting(0, None, as_one, placed.rounding, workers)
        parts = fitting.parts(cells, placed.centres, on.labels, real_columns(values)[on.rows])
    lone = cells.dimensions == 0
    if lone.any() and not lone.all():
        # A sample in no cell is too little to fit, so it joins the nearest cell of its own label.
        places = cells.middles
        if on.sample_labels is not None:
            sites = np.arange(len(cells)) if on.at_cells else cells.first_nodes
            places = np.column_stack([places, _APART * on.sample_labels[on.rows[sites]]])
        distances, nearest = KDTree(places[~lone]).query(places[lone])
        parts[lone] = np.where(distances < _APART, parts[~lone][nearest], parts[lone])
    return np.unique(parts, return_inverse=True)[1]
