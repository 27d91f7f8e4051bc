"""What a domain covers, and which of its parts each place is in."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fmt_core._cells.cells import Cells, Found
from fmt_core._cells.field import locate
from fmt_core._cells.placing import Placed, box_of
from fmt_core._cells.sides import Sides, on_their_sides
from fmt_core._engines.interpolant import Places
from fmt_core._engines.space import Space, periodic_space
from fmt_core._input.settings import Settings
from fmt_core._nearest import NearestSamples
from fmt_core._tree.coverage import MAX_ANCHORS, Coverage, anchors_of
from fmt_core._tree.outline import NO_OUTLINE, outline_of
from fmt_core._tree.units import Units

# A mesh spans one turn if it is no longer than this many, which allows for single precision.
_ONE_TURN = 1 + 1e-6


@dataclass(frozen=True, eq=False)
class SampleRegion:
    """The region of bare samples. It covers what an octree of them would cover.

    Attributes
    ----------
    points : (N, 3) ndarray
        In the caller's coordinates.
    space : Space
        Their bounds and their periods.
    scale : (3,) ndarray
        The stretch of each axis.
    parts : (N,) ndarray or None
        Each sample's part, numbered from 0. A place is in the part of its nearest sample.
    """

    points: np.ndarray
    space: Space
    scale: np.ndarray
    parts: np.ndarray | None = None

    @classmethod
    def of(cls, points: np.ndarray, settings: Settings, parts: np.ndarray | None = None) -> Self:
        """The region of a copy of `points`, so that the caller may change them afterwards."""
        return cls(np.array(points, float), periodic_space(points, settings), settings.scale, parts)

    @cached_property
    def search(self) -> NearestSamples:
        return NearestSamples(self.points, self.scale, self.space.period)

    @cached_property
    def with_copies(self) -> tuple[Units, np.ndarray, np.ndarray]:
        """Units, the samples and their periodic copies in those, and the sample that each is."""
        points, rows = self.space.samples_in(self.points, np.arange(len(self.points)))
        box = box_of(np.vstack([box_of(points), self.space.box]))
        units = Units(box, self.scale, np.zeros((2, 1)), (), False)
        # An axis whose extent is only rounding is flat.
        return units, units.points_in(points) * (units.root[1] > 0), rows

    @cached_property
    def _coverage(self) -> Coverage:
        units, points, _ = self.with_copies
        if len(points) <= MAX_ANCHORS:
            return Coverage(points, NO_OUTLINE)
        outline = outline_of(points * units.length + units.centre, units, 1)
        return Coverage(anchors_of(points), outline)

    def in_units(self, points: np.ndarray) -> np.ndarray:
        """The caller's `points`, in the fitted turn and in the units of `with_copies`."""
        return self.with_copies[0].points_in(self.space.in_turn(points))

    def covers(self, points: np.ndarray) -> np.ndarray:
        return self._coverage(self.in_units(points))

    @property
    def box(self) -> np.ndarray:
        return self.space.box

    def parts_at(self, places: Places) -> np.ndarray:
        if self.parts is None:
            return np.zeros(len(places), np.intp)
        return np.asarray(self.parts[self.search.nearest(places.points)])

    def locate(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        """The part that each place is in, and whether the place is covered."""
        return self.parts_at(places), self.covers(places.points)

    @property
    def heeds_sides(self) -> bool:
        return False


@dataclass(frozen=True, eq=False)
class CellRegion:
    """The region of a source's own cells, which are held in `units`.

    Attributes
    ----------
    period : (3,) ndarray
        The length after which each axis repeats, or 0, in the caller's units.
    cells, cover : Cells
        The cells that answer, and those that say what is covered.
    centres : (n, 3) ndarray or None
        The sites of cell data.
    parts : (cells,) ndarray of int32
        Each cell's part, numbered from 0.
    """

    units: Units
    period: np.ndarray
    cells: Cells
    cover: Cells
    centres: np.ndarray | None
    parts: np.ndarray

    @classmethod
    def of(cls, placed: Placed, period: np.ndarray, parts: np.ndarray) -> Self:
        parts = parts.astype(np.int32, copy=False)
        return cls(placed.units, period, placed.cells, placed.cover, placed.centres, parts)

    @property
    def box(self) -> np.ndarray:
        return self.units.box

    @cached_property
    def _middles(self) -> np.ndarray:
        """The middle of each cell, in the caller's coordinates."""
        return self.cells.middles * self.units.length + self.units.centre

    @cached_property
    def _search(self) -> NearestSamples:
        return NearestSamples(self._middles, self.units.scale, self.period)

    def _in_turn(self, points: np.ndarray) -> np.ndarray:
        """`points`, moved by whole periods. A mesh of several turns takes its nearest cell's."""
        moved = Space.around(self.box, self.period).in_turn(points)
        spans = self.box[1] - self.box[0]
        axes = np.flatnonzero((self.period > 0) & (spans > _ONE_TURN * self.period))
        if len(axes) and not self.cells.turn.any():
            away = self._middles[self._search.nearest(moved)] - moved
            moved[:, axes] += np.round(away[:, axes] / self.period[axes]) * self.period[axes]
        return moved

    def in_units(self, places: Places) -> tuple[np.ndarray, Sides | None]:
        """The points of `places`, moved into the mesh's own turn, and their sides."""
        moved, sides = self._in_turn(places.points), places.sides
        if sides is not None:
            toward = sides.toward + (moved - places.points)
            sides = replace(sides, toward=(toward - self.units.centre) / self.units.length)
        return self.units.points_in(moved), sides

    def find(self, places: Places) -> Found:
        """The cell that each place is in, or is nearest to."""
        points, sides = self.in_units(places)
        found = locate(self.cells, self.centres, points)
        return found if sides is None else on_their_sides(self.cells, self.parts, found, sides)

    def covers(self, points: np.ndarray, found: Found | None = None) -> np.ndarray:
        """Whether each point is in a cell. If their cells were `found`, that may tell already."""
        if found is not None and self.cover is self.cells:
            return found.covered
        return self.cover.covers(self.in_units(Places(points))[0])

    def parts_at(self, places: Places) -> np.ndarray:
        if not self.parts.any():
            return np.zeros(len(places), np.intp)
        return np.asarray(self.parts[self.find(places).cells])

    def locate(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        """The part that each place is in, and whether the place is covered, from one search."""
        if not self.parts.any():
            return self.parts_at(places), self.covers(places.points)
        found = self.find(places)
        return self.parts[found.cells], self.covers(places.points, found)

    @property
    def heeds_sides(self) -> bool:
        return not self.cells.turn.any()


Region = SampleRegion | CellRegion
