"""Choosing how a transfer keeps its totals, and keeping them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmt_core._cells.from_vtk import meshed
from fmt_core._cells.overlaps import overlaps
from fmt_core._cells.sides import Sides
from fmt_core._cells.support import Support
from fmt_core._matrix import interpolation_matrix
from fmt_core._model.answers import values_at
from fmt_core._model.model import Model
from fmt_core._model.on_cells import fit_source, in_units
from fmt_core._reading.files.mesh_file import blocks_of
from fmt_core._reading.samples import Samples
from fmt_core._system.workers import Workers
from fmt_core._transfer.carrying.conservation import (
    KeptIntegral,
    KeptSum,
    dimension_of,
    measures,
    measures_at,
    shares,
)
from fmt_core._transfer.carrying.interfaces import Finder, places_in, target_sides
from fmt_core._transfer.carrying.overlapping import SAME_BODY, Remap
from fmt_core._transfer.carrying.weighted import limits_of
from fmt_core._transfer.options import Options
from fmt_core._transfer.output.datasets import mesh_of
from fmt_core._transfer.report import Report, Total
from fmt_core._transfer.source import Group, Source
from fmt_core._transfer.target import Target


@dataclass(frozen=True)
class Kept:
    """One column at the rows that were asked for.

    `error` is the RMS of what is written if `is_whole`, and else that of the correction alone.
    """

    values: np.ndarray
    total: Total
    error: float
    is_whole: bool = False
    keeps_all: bool = True  # False if some of the source lies outside the target
    has_zeros: bool = False  # whether targets outside the source get 0


def _rescaled(mesh: Any, factors: tuple[float, ...]) -> Any:
    import pyvista as pv

    blocks = [block.cast_to_unstructured_grid() for block in blocks_of(mesh)]
    for block in blocks:
        block.SetPoints(pv.vtk_points(block.points * np.array(factors)))
    return pv.MultiBlock(blocks) if blocks[1:] else blocks[0]


class Keeper:
    """`query` has all the target's rows, in the fit's coordinates."""

    def __init__(
        self, first: Source, target: Target, query: np.ndarray, options: Options, report: Report
    ) -> None:
        self._target, self._query, self._options, self._report = target, query, options, report
        self._workers = options.settings.get("workers")
        self._mesh = mesh_of(target) if target.lattice or target.mesh is not None else None
        if self._mesh is not None and target.passage.rescales:
            self._mesh = _rescaled(self._mesh, target.passage.factors)
        asked, own, other = options.conserve, dimension_of(first.mesh), dimension_of(self._mesh)
        self.kind = asked if isinstance(asked, str) else "integral" if own and other else "sum"
        if self.kind == "integral" and (not own or own != other):
            raise ValueError(
                "an integral needs two meshes with cells of one dimension, but the source's have "
                f"{own} and the target's {other}; ask `conserve` for the sum instead"
            )
        self._sizes = measures(self._mesh, target.at_cells)[1] if other else None

    def overlaps(self, group: Group, model: Model | None) -> bool:
        """Whether this is cell data onto cells, which is a matter of overlaps."""
        has_cells = model is not None and model.field is not None
        return self.kind == "integral" and group.at_cells and self._target.at_cells and has_cells

    def remap(self, source: Source, group: Group, model: Model) -> Remap:
        on, sizes = group.support.on_cells, self._sizes
        assert model.field is not None and on is not None and sizes is not None
        target = in_units(meshed(list(blocks_of(self._mesh))).cells, model.fit.units)
        sizes = np.where(np.isfinite(self._query).all(axis=1), sizes, 0.0)
        chosen = np.flatnonzero((sizes > 0) & (target.dimensions > 0))
        self._require(len(chosen) > 0)
        with Workers(self._workers, self._options.stage("Finding overlaps")) as workers:
            shared = overlaps(model.field.cells, target, chosen, workers)
        self._require(len(shared.pairs.measures) > 0)
        own = measures_at(group.points, source.mesh, True)[on.rows]
        remap = Remap(shared, own, sizes)
        if not remap.is_same_body and remap.left_out[0] > 1e-6:
            self._report.warn(
                f"The target does not overlap {remap.left_out[0]:.1%} of the source, whose share "
                "of the integral is left out."
            )
        if not remap.is_same_body and remap.left_out[1] > 1e-6:
            self._report.warn(
                f"The source does not overlap {remap.left_out[1]:.1%} of the target, where the "
                "fields count as 0."
            )
        return remap

    def remapped(
        self, remap: Remap, source: Source, group: Group, model: Model, found: np.ndarray, name: str
    ) -> Kept:
        """`found` has the fit at every row."""
        on, sizes = group.support.on_cells, remap.target_sizes
        assert model.field is not None and on is not None
        values, column = group.columns[name][on.rows], list(group.columns).index(name)
        limits = limits_of(values, source.settings)
        done = remap(model.field, column, values, np.nan_to_num(found), limits, model.log)
        if done.new_extremes:
            self._report.warn(
                f"The meshes differ in size, so keeping the integral of {name!r} takes it past "
                "the source's extremes."
            )
        total = Total(
            name, remap.source_sizes @ values, sizes @ done.overlapped, sizes @ done.written
        )
        keeps_all = bool(
            np.isclose(total.source, total.written, rtol=1e-6, atol=0) or remap.is_same_body
        )
        return Kept(
            np.where(sizes > 0, done.written, found),
            total,
            done.error,
            True,
            keeps_all,
            not remap.is_same_body,
        )

    def corrector(
        self,
        source: Source,
        group: Group,
        model: Model | None,
        covered: np.ndarray,
        rows: np.ndarray,
    ) -> KeptSum | KeptIntegral:
        """`rows` marks those of the target that get a value, and `covered` is for each of them."""
        points, query = group.points, self._query[rows]
        sizes = None if self._sizes is None else self._sizes[rows]
        self._require(len(query) > 0 and (sizes is None or bool(sizes.any())))
        parts = self._parts(group, model, rows)
        if source.system.name == "geographic":
            points, query = map(source.system.to_cartesian, (points, query))
        if self.kind == "sum":
            return KeptSum(points, query, covered, sizes, parts)
        assert sizes is not None
        own, real = measures_at(points, source.mesh, group.at_cells), sizes > 0
        if abs(sizes.sum() - own.sum()) > SAME_BODY * own.sum():
            self._report.warn(
                f"The target measures {sizes.sum():.4g} and the source {own.sum():.4g}, so keeping "
                "the integral changes the values by about that ratio."
            )
        known = rows.copy()
        known[rows] = real
        parts = parts and (parts[0], parts[1][real])
        links = shares(points, query[real], covered[real], sizes[real], parts)
        back = self._way_back(group, known)
        return KeptIntegral(query[real], links, back, own, sizes, parts and parts[1])

    def corrected(
        self,
        corrector: KeptSum | KeptIntegral,
        source: Source,
        group: Group,
        found: np.ndarray,
        name: str,
    ) -> Kept:
        values, sizes = group.columns[name], corrector.target_sizes
        after = corrector(values, found, limits_of(values, source.settings))
        total = Total(name, corrector.source_sizes @ values, sizes @ found, sizes @ after)
        return Kept(after, total, float(np.sqrt(np.mean((after - found) ** 2))))

    def _require(self, overlap: bool) -> None:
        if not overlap:
            raise ValueError(
                "no target is left to take the total; check that it overlaps the source"
            )

    def _own_sides(self, finder: Finder, group: Group) -> Sides | None:
        """The sides of the source's own samples."""
        on = None if group.at_cells else group.support.on_cells
        sides = None if on is None else finder.sides_of(on.cells)
        if on is None or sides is None:
            return None
        nodes = np.zeros(len(group.points), np.int64)
        nodes[on.rows] = np.arange(len(on.rows))
        return sides[nodes]

    def _parts(
        self, group: Group, model: Model | None, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The part of each sample, and of each of the target's `rows`; None if there is one."""
        if model is not None and model.parts is not None:
            return model.parts.owners, model.owner(self._query[rows])
        finder = None if model is None else Finder.of(model, self._workers)
        if finder is None or not finder.parts.any():
            return None
        sides = target_sides(finder, self._target, self._query)
        own = finder.find(group.points, self._own_sides(finder, group)).cells
        other = finder.find(self._query[rows], sides and sides[rows]).cells
        return finder.parts[own], finder.parts[other]

    def _way_back(self, group: Group, known: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """From values at the target's `known` rows to those that they give at the samples."""
        points = self._target.points * self._target.passage.factors
        places = Samples(points, {}, mesh=self._mesh, at_cells=self._target.at_cells)
        support = Support(places, known, "auto")
        if not support.has_cells:
            return interpolation_matrix(self._query[known], group.points).dot

        def back(values: np.ndarray) -> np.ndarray:
            model = fit_source(
                support, values, (), {"value_range": None, "workers": self._workers}, None
            )
            finder = Finder.of(model, self._workers)
            sides = None if finder is None else self._own_sides(finder, group)
            places = places_in(model, group.points, sides, self._workers)
            return values_at(model, places, None, self._workers)

        return back
