"""Choosing how a transfer keeps its totals, and keeping them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fmt_core._cells.from_vtk import meshed
from fmt_core._cells.overlaps import overlaps
from fmt_core._cells.placing import in_units
from fmt_core._data.domain import Domain
from fmt_core._data.field import Field
from fmt_core._data.frame import Frame
from fmt_core._describing.domains import domain_of
from fmt_core._engines.in_cells import InCells
from fmt_core._engines.interpolant import Answer, Interpolant, Places, Wanted
from fmt_core._engines.memory import StepMemory, fingerprint
from fmt_core._input.arrays import real_columns
from fmt_core._matrix import interpolation_matrix
from fmt_core._model.evaluation import answer_at, parts_at
from fmt_core._model.fitting import fit
from fmt_core._model.model import Model
from fmt_core._model.plan import Plan
from fmt_core._model.plan import plan as plan_for
from fmt_core._reading.files.mesh_file import blocks_of
from fmt_core._reading.samples import Samples
from fmt_core._system.diagnostic import Doubt, refusal
from fmt_core._system.fit_options import FitOptions
from fmt_core._system.workers import Workers
from fmt_core._transfer.carrying.conservation import (
    KeptIntegral,
    KeptSum,
    Parts,
    dimension_of,
    measures,
    measures_at,
    shares,
)
from fmt_core._transfer.carrying.interfaces import sides_of, target_sides
from fmt_core._transfer.carrying.overlapping import SAME_BODY, Remap
from fmt_core._transfer.components import spread_over
from fmt_core._transfer.options import Options
from fmt_core._transfer.output.datasets import mesh_of
from fmt_core._transfer.report import Report, Total
from fmt_core._transfer.source import Source
from fmt_core._transfer.target import Target

# Where only a typical error is reported, it is worked out for about this many of the cells.
_MOST_JUDGED = 5000


@dataclass(frozen=True)
class Kept:
    """What became of one fitted column's total.

    Attributes
    ----------
    total : Total
    typical_error : float
        The RMS error of what is written if `is_whole`, and otherwise that of the correction alone.
    keeps_all : bool
        False if some of the source lies outside the target.
    has_zeros : bool
        Whether targets outside the source get 0.
    """

    total: Total
    typical_error: float
    is_whole: bool = False
    keeps_all: bool = True
    has_zeros: bool = False


def _rescaled(mesh: Any, factors: tuple[float, ...]) -> Any:
    import pyvista as pv

    blocks = [block.cast_to_unstructured_grid() for block in blocks_of(mesh)]
    for block in blocks:
        block.SetPoints(pv.vtk_points(block.points * np.array(factors)))
    return pv.MultiBlock(blocks) if blocks[1:] else blocks[0]


class Conservation:
    """Changes what was interpolated so that each column's sum or integral is the source's.

    `query` has all the target's rows, in the source's frame. The columns are those that were
    fitted, so a vector in curved coordinates keeps its Cartesian total.
    """

    def __init__(
        self,
        first: Source,
        target: Target,
        query: np.ndarray,
        options: Options,
        report: Report,
        memory: StepMemory,
    ) -> None:
        self._target, self._query, self._options, self._report = target, query, options, report
        self._workers, self._memory = options.fit.workers, memory
        self._mesh = mesh_of(target) if target.lattice or target.mesh is not None else None
        if self._mesh is not None and target.transform.rescales:
            self._mesh = _rescaled(self._mesh, target.transform.factors)
        asked, own, other = options.conserve, dimension_of(first.mesh), dimension_of(self._mesh)
        self.kind = asked if isinstance(asked, str) else "integral" if own and other else "sum"
        if self.kind == "integral" and (not own or own != other):
            raise refusal(
                "no-integral",
                "an integral needs two meshes with cells of one dimension, but the source's have "
                "{own} and the target's {other}; ask `conserve` for the sum instead",
                own=own,
                other=other,
            )
        self._sizes = measures(self._mesh, target.at_cells)[1] if other else None
        if options.gradient or options.save_model:
            report.warn(
                Doubt(
                    "of-the-fit-alone",
                    "`conserve` changes the values after the fit. A `gradient` and a saved model "
                    "are those of the fit, without that change.",
                )
            )

    def goes_by_overlaps(self, plan: Plan, model: Model) -> bool:
        """Whether this is cell data onto cells, of which each gets the mean of what it overlaps."""
        are_cells = plan.domain.at_cells and self._target.at_cells
        return self.kind == "integral" and are_cells and model.uses_cells

    def by_overlaps(self, plan: Plan, model: Model, answer: Answer, rows: np.ndarray) -> list[Kept]:
        """Put the cells' means, and their errors and coverage, in `answer`.

        `answer` is the fit's at the centres of the target's `rows` that are marked.
        """
        engine, on = model.fitted.engine, plan.domain.on_cells
        assert isinstance(engine, InCells) and on is not None
        key = "overlaps", fingerprint(plan.domain.points)
        remap = self._memory.once(key, lambda: self._remap(plan.domain, engine))
        sizes, columns = remap.target_sizes, real_columns(plan.encoded())[on.rows]
        has_size, reached = (sizes > 0)[rows], remap.reached[rows]
        answer.covered = np.where(has_size, reached, answer.covered)
        limits, kept = plan.limits(columns, keeps_sign=True), []
        step = 1 if self._options.error else 1 + len(sizes) // _MOST_JUDGED
        for index, (name, values) in enumerate(zip(plan.fitted_names, columns.T, strict=True)):
            found, log = np.nan_to_num(spread_over(rows, answer.values[:, index])), plan.logs[index]
            done = remap(engine.field, index, values, found, limits[:, index], log)
            if done.new_extremes:
                self._report.warn(
                    Doubt(
                        "new-extremes",
                        "The meshes differ in size, so keeping the integral of {name} takes it "
                        "past the source's extremes.",
                        name=repr(name),
                    )
                )
            answer.values[has_size, index] = done.written[rows][has_size]
            typical = np.nan
            if self._options.error or self._report.wanted:
                errors = remap.errors(engine.patched_field, index, done, log, step)
                judged = errors[::step][remap.reached[::step]]
                typical = float(np.sqrt((judged**2).sum() / max(len(judged), 1)))
                if self._options.error:  # A cell that nothing overlaps keeps the error of the fit.
                    answer.errors[reached, index] = errors[rows][reached]
            total = Total(
                name, remap.source_sizes @ values, sizes @ done.overlapped, sizes @ done.written
            )
            is_equal = bool(np.isclose(total.source, total.written, rtol=1e-6, atol=0))
            is_same = remap.is_same_body
            kept.append(Kept(total, typical, True, is_equal or is_same, not is_same))
        return kept

    def _remap(self, domain: Domain, engine: InCells) -> Remap:
        on, sizes = domain.on_cells, self._sizes
        assert on is not None and sizes is not None
        target = in_units(meshed(list(blocks_of(self._mesh))).cells, engine.region.units)
        sizes = np.where(np.isfinite(self._query).all(axis=1), sizes, 0.0)
        chosen = np.flatnonzero((sizes > 0) & (target.dimensions > 0))
        _require_overlap(len(chosen) > 0)
        with Workers(self._workers, self._options.stage("Finding overlaps")) as workers:
            shared = overlaps(engine.region.cells, target, chosen, workers)
        _require_overlap(len(shared.pairs.measures) > 0)
        remap = Remap(shared, measures_at(domain.points, domain.mesh, True)[on.rows], sizes)
        of_source, of_target = (0.0, 0.0) if remap.is_same_body else remap.left_out
        if of_source > 1e-6:
            self._report.warn(
                Doubt(
                    "source-not-overlapped",
                    "The target does not overlap {share} of the source, whose share of the "
                    "integral is left out.",
                    share=f"{of_source:.1%}",
                )
            )
        if of_target > 1e-6:
            self._report.warn(
                Doubt(
                    "target-not-overlapped",
                    "The source does not overlap {share} of the target, where the fields count "
                    "as 0.",
                    share=f"{of_target:.1%}",
                )
            )
        return remap

    def by_correction(
        self, plan: Plan, model: Model, answer: Answer, rows: np.ndarray, covered: np.ndarray
    ) -> list[Kept]:
        """Correct the values in `answer`, and their errors.

        `answer` is the fit's at the target's `rows` that are marked, and `covered` is for each.
        """
        domain = plan.domain
        make = partial(self._corrector, domain, model.fitted, covered, rows)
        if domain.has_cells or domain.parts is not None:  # Parts may change from step to step.
            corrector = make()
        else:
            corrector = self._memory.once(("corrector", fingerprint(domain.points)), make)
        columns, sizes, kept = real_columns(plan.encoded()), corrector.target_sizes, []
        limits = plan.limits(columns, keeps_sign=True)
        for index, (name, values) in enumerate(zip(plan.fitted_names, columns.T, strict=True)):
            found = answer.values[:, index].copy()
            answer.values[:, index] = after = corrector(values, found, limits[:, index])
            if self._options.error and isinstance(corrector, KeptSum):
                answer.errors[:, index] = corrector.errors(values)
            elif self._options.error:
                answer.errors[:, index] = np.hypot(answer.errors[:, index], after - found)
            total = Total(name, corrector.source_sizes @ values, sizes @ found, sizes @ after)
            kept.append(Kept(total, float(np.sqrt(np.mean((after - found) ** 2)))))
        return kept

    def _corrector(
        self, domain: Domain, fitted: Interpolant, covered: np.ndarray, rows: np.ndarray
    ) -> KeptSum | KeptIntegral:
        points, query = domain.points, self._query[rows]
        sizes = None if self._sizes is None else self._sizes[rows]
        _require_overlap(len(query) > 0 and (sizes is None or bool(sizes.any())))
        parts = self._parts(domain, fitted, rows)
        if domain.frame.is_geographic:
            points, query = map(domain.frame.system.to_cartesian, (points, query))
        if self.kind == "sum":
            return KeptSum(points, query, covered, sizes, parts)
        assert sizes is not None
        own, real = measures_at(points, domain.mesh, domain.at_cells), sizes > 0
        if abs(sizes.sum() - own.sum()) > SAME_BODY * own.sum():
            self._report.warn(
                Doubt(
                    "sizes-differ",
                    "The target measures {target} and the source {source}, so keeping the "
                    "integral changes the values by about that ratio.",
                    target=f"{sizes.sum():.4g}",
                    source=f"{own.sum():.4g}",
                )
            )
        known = rows.copy()
        known[rows] = real
        parts = parts and (parts[0], parts[1][real])
        links = shares(points, query[real], covered[real], sizes[real], parts)
        back = self._way_back(domain, known)
        return KeptIntegral(query[real], links, back, own, sizes, parts and parts[1])

    def _own_places(self, domain: Domain, fitted: Interpolant) -> Places:
        """The source's own samples, each on the side that its cells lie in."""
        on = domain.on_cells if fitted.heeds_sides and not domain.at_cells else None
        sides = None if on is None else sides_of(fitted, on.cells, self._workers)
        if on is None or sides is None:
            return Places(domain.points)
        nodes = np.zeros(len(domain.points), np.int64)
        nodes[on.rows] = np.arange(len(on.rows))
        return Places(domain.points, sides[nodes])

    def _parts(self, domain: Domain, fitted: Interpolant, rows: np.ndarray) -> Parts | None:
        """The part of each sample, and of each of the target's `rows`; None if there is one."""
        if fitted.n_parts == 1:
            return None
        sides = target_sides(fitted, self._target, self._query, self._workers)
        own, other = self._own_places(domain, fitted), Places(self._query, sides)[rows]
        return parts_at(fitted, own, self._workers), parts_at(fitted, other, self._workers)

    def _way_back(self, domain: Domain, known: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """From values at the target's `known` rows to those that they give at the samples."""
        points = self._target.points * self._target.transform.factors
        places = Samples(points, {}, mesh=self._mesh, at_cells=self._target.at_cells)
        of_target = domain_of(places, known, Frame(), "auto")
        if not of_target.has_cells:
            return interpolation_matrix(self._query[known], domain.points).dot
        options = FitOptions(value_range=None, workers=self._workers)

        def back(values: np.ndarray) -> np.ndarray:
            fitted = fit(plan_for(of_target, [Field.of_array(values)], options)).fitted
            own = self._own_places(domain, fitted)
            return answer_at(fitted, own, Wanted(values=True), self._workers).values[:, 0]

        return back


def _require_overlap(overlaps_at_all: bool) -> None:
    if not overlaps_at_all:
        raise ValueError("no target is left to take the total; check that it overlaps the source")
