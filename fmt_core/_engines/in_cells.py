"""The engines that answer from a source's own cells: with patches, or by shape functions alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fmt_core._cells.field import CellField, Fitting
from fmt_core._cells.placing import Placed
from fmt_core._engines.interpolant import Answer, Interpolant, Places, Wanted
from fmt_core._engines.reference import DEFAULT_ORDER, Reference
from fmt_core._engines.regions import CellRegion
from fmt_core._engines.summary import SummarisedEngine, Summary
from fmt_core._system.serial_blas import serial_blas
from fmt_core._system.workers import Workers

#: A query costs far more in cells than in an octree, so fewer make a task.
QUERIES_PER_TASK = 2**14
# Nodes of one part coincide within this distance in the fit's units, as in single precision.
_ROUNDING = 2.0**-23


@dataclass(frozen=True, eq=False)
class CellEngine(SummarisedEngine):
    """An engine that answers from the cells of its `region`, which also says what its parts are."""

    region: CellRegion

    @property
    def queries_per_task(self) -> int:
        return QUERIES_PER_TASK

    @property
    def n_parts(self) -> int:
        return int(self.region.parts.max()) + 1

    def parts_at(self, places: Places) -> np.ndarray:
        return self.region.parts_at(places)


@dataclass(frozen=True, eq=False)
class InCells(CellEngine):
    """The shape functions of the cells, plus what they miss of a patch round each site."""

    field: CellField

    @classmethod
    def of(cls, summary: Summary, placed: Placed, period: np.ndarray, field: CellField) -> Self:
        return cls(summary, CellRegion.of(placed, period, field.parts), field)

    def answer(self, places: Places, wanted: Wanted) -> Answer:
        answer, found = Answer(), None
        if wanted.has_numbers:
            points, sides = self.region.in_units(places)
            located = self.field.located(points, sides)
            found = located[0] if located else None
            if wanted.has_values:
                numbers = self.field.at(points, wanted.gradients, located)
                answer.values = numbers[:, :, 0]
                if wanted.gradients:
                    answer.gradients = numbers[:, :, 1:] / self.region.units.length
            if wanted.errors:
                answer.errors = self.field.errors(points, located)
        if wanted.covered:
            answer.covered = self.region.covers(places.points, found)
        return answer

    @property
    def patched_field(self) -> CellField:
        """The most accurate field that is known on these cells, whose errors are estimated."""
        return self.field

    def sampled_errors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        places, errors = self.field.site_errors()
        lattice = self.field.lattice
        samples = places if self.field.patched or lattice is None else lattice.node_points()
        return samples, places, errors

    @property
    def heeds_sides(self) -> bool:
        return bool(self.field.patched) and self.region.heeds_sides


@dataclass(frozen=True, eq=False)
class ShapeFunctions(InCells):
    """The plain method on a mesh: its own shape functions, or each cell's own value.

    Its errors are found by comparison with `InCells`, which is fitted when they are first wanted.
    """

    workers: int | None = None

    @cached_property
    def _reference(self) -> Reference:
        return Reference(self._fit_patches)

    def _fit_patches(self) -> Interpolant:
        cells, parts = self.region.cells, self.region.parts
        labels = np.empty(len(cells.points), np.int64)
        labels[cells.arrays.nodes] = cells.spread(parts)
        with serial_blas(), Workers(self.workers) as workers:
            fitting = Fitting(DEFAULT_ORDER, None, False, _ROUNDING, workers)
            patched = fitting.on_cells(cells, self.region.centres, labels, self.field.site_values)
        return InCells(self.summary, self.region, patched)

    def answer(self, places: Places, wanted: Wanted) -> Answer:
        own = wanted._replace(values=wanted.values or wanted.errors, errors=False)
        answer = super().answer(places, own)
        if wanted.errors:
            answer.errors = self._reference.errors_of(answer.values, places)
        return answer

    @property
    def patched_field(self) -> CellField:
        reference = self._reference.interpolant()
        assert isinstance(reference, InCells)
        return reference.field

    def sampled_errors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The error is 0 at each site, so it is taken half way from a cell's middle to a node."""
        cells, units = self.region.cells, self.region.units
        places = 0.5 * (cells.middles + cells.points[cells.first_nodes])
        asked = Places(places * units.length + units.centre)
        errors = self.answer(asked, Wanted(errors=True)).errors
        return self.field.patched[0].sites.points, places, errors
