"""Carrying out a plan: fitting its engine, part by part, and putting the wrappers round it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fmt_core._cells.field import Fitting
from fmt_core._cells.midsides import has_midsides, with_midsides
from fmt_core._cells.placing import Placed, placed_cells, placed_lattice
from fmt_core._engines.baselines import Linear, Nearest, Weights
from fmt_core._engines.in_cells import InCells, ShapeFunctions
from fmt_core._engines.interpolant import Interpolant
from fmt_core._engines.labels import LabelsInCells, NearestLabels
from fmt_core._engines.memory import StepMemory
from fmt_core._engines.octree import fit_octree
from fmt_core._engines.regions import CellRegion
from fmt_core._engines.samples import PlainSamples
from fmt_core._input.arrays import real_columns
from fmt_core._methods.paper import too_few_samples
from fmt_core._model.by_parts import ByParts, fit_each
from fmt_core._model.caps import with_caps
from fmt_core._model.model import Model
from fmt_core._model.partition import Partition, partition_of
from fmt_core._model.periods import bridges_a_gap
from fmt_core._model.plan import Engine, Plan
from fmt_core._system import head_start
from fmt_core._system.diagnostic import Diagnostic, Doubt
from fmt_core._system.serial_blas import serial_blas
from fmt_core._system.workers import Progress, Workers, passing_on

OnLevel = Callable[[Interpolant], object]


def fit(
    plan: Plan,
    progress: Progress | None = None,
    on_level: Callable[[Model], object] | None = None,
    memory: StepMemory | None = None,
) -> Model:
    """The model that `plan` describes.

    `on_level` is given a coarse model for each level of an octree, if the fit is a single one. In a
    series, `memory` keeps what depends only on the points.
    """
    with serial_blas(), Workers(plan.settings.workers, progress) as workers:
        workers.report()
        job = _Job(plan, workers, progress, memory)
        samples, bounds, doubts = plan.prepare(job.values())
        showing = passing_on(on_level, lambda coarse: plan.model(coarse, bounds, doubts))
        engine = job.engine(samples, showing)
        workers.report(1.0)
    return plan.model(engine, bounds, [*doubts, *dict.fromkeys(job.doubts)])


def partition(plan: Plan, values: np.ndarray) -> Partition | None:
    """The parts in which the samples of `plan` are fitted as bare points, given their `values`."""
    found = partition_of(plan.domain, values, plan.settings, plan.options.parts is None)
    if found is not None and len(found.members) == 1 and bridges_a_gap(plan.domain):
        return None  # The fit covers the gap at the seam, which the cells do not.
    return found


class _Job:
    """One fit in progress. `doubts` gathers what the user must be warned of."""

    def __init__(
        self, plan: Plan, workers: Workers, progress: Progress | None, memory: StepMemory | None
    ) -> None:
        self._plan, self._domain, self._settings = plan, plan.domain, plan.settings
        self._workers, self._progress, self._memory = workers, progress, memory
        self._placed: Placed | None = None
        self.doubts: list[Diagnostic] = []

    def values(self) -> np.ndarray:
        """The encoded values, with any zeros that a solver left at midside nodes filled in."""
        values, domain = self._plan.encoded(), self._domain
        if self._plan.engine is Engine.LABELS or domain.is_whole_grid:
            return values
        if (on := domain.on_cells) is None or not has_midsides(on):
            return values
        placed = self._placed_cells()
        filled = with_midsides(on, placed.cells, values, self._fitting(placed))
        if filled is None:
            return values
        self.doubts.append(
            Doubt(
                "midsides-are-zero",
                "Every midside node holds zero where the corners do not, as solvers leave "
                "stresses, so the corners alone are used.",
            )
        )
        return filled

    def engine(self, samples: PlainSamples, on_level: OnLevel | None) -> Interpolant:
        """The fit of `samples`, in its parts and with its caps."""
        if self._plan.engine is Engine.LABELS:
            return self._labels(samples)
        if self._plan.engine.needs_cells:
            fitted = self._in_cells(samples)
            return self._capped(fitted, samples) if self._domain.parts is None else fitted
        parts = partition(self._plan, samples.values)
        if parts is not None and len(parts.members) > 1:
            self._refuse_too_few(samples)
            return ByParts(
                fit_each(samples, parts.members, self._part, self._progress), parts.region
            )
        fitted = self._bare(samples, self._progress, on_level)
        return self._capped(fitted if parts is None else ByParts((fitted,), parts.region), samples)

    def _bare(
        self, samples: PlainSamples, progress: Progress | None, on_level: OnLevel | None = None
    ) -> Interpolant:
        """The plan's engine, for `samples` that are one part of bare points."""
        engine, frame = self._plan.engine, self._domain.frame
        if engine.is_octree:
            return fit_octree(samples, progress, on_level)
        if engine is Engine.LINEAR:
            return _fit_linear(samples)
        options = self._plan.options
        # A stretch or a period that the caller gives is meant for the source's own coordinates.
        is_globe = frame.is_geographic and options.scale is None and options.period is None
        kind = Nearest if engine is Engine.NEAREST else Weights
        return kind.of(samples, memory=self._memory, globe=frame.system if is_globe else None)

    def _part(self, samples: PlainSamples, progress: Progress | None) -> Interpolant:
        """The fit of one of several parts."""
        order = samples.settings.order
        while self._plan.engine is Engine.PAPER and len(samples.points) < self._rank(order):
            order -= 1
        if order < samples.settings.order:
            samples = replace(samples, settings=replace(samples.settings, order=order))
            self.doubts.append(
                Doubt(
                    "order-lowered",
                    "Some parts have too few samples for the paper's method at this `l_max`, and "
                    "are fitted at a lower order.",
                )
            )
        return self._capped(self._bare(samples, progress), samples)

    def _rank(self, order: int) -> int:
        """The fewest samples that the paper's method needs."""
        return math.comb(order + self._settings.n_dims, order)

    def _refuse_too_few(self, samples: PlainSamples) -> None:
        order, count = self._settings.order, len(samples.points)
        if self._plan.engine is Engine.PAPER and count < self._rank(order):
            raise too_few_samples(order, self._rank(order), count)

    def _capped(self, fitted: Interpolant, samples: PlainSamples) -> Interpolant:
        """The nearest sample and the weights are found on the globe itself, and need no cap."""
        if self._plan.engine in (Engine.NEAREST, Engine.WEIGHTS):
            return fitted
        fit_cap = _fit_linear if self._plan.options.method == "plain" else fit_octree
        return with_caps(fitted, self._domain, samples, fit_cap)

    def _placed_cells(self) -> Placed:
        if self._placed is None:
            assert self._domain.on_cells is not None
            self._placed = placed_cells(self._domain.points, self._domain.on_cells, self._settings)
        return self._placed

    def _fitting(self, placed: Placed) -> Fitting:
        has_patches, settings = self._plan.options.method != "plain", self._settings
        as_one = self._plan.options.parts is None
        fitting = partial(Fitting, settings.order, settings.tau, as_one, placed.rounding)
        return fitting(self._workers, lattices=has_patches, patches=has_patches)

    def _in_cells(self, samples: PlainSamples) -> Interpolant:
        domain, values = self._domain, real_columns(samples.values)
        is_plain = self._plan.engine is Engine.SHAPE_FUNCTIONS
        if domain.is_whole_grid and not is_plain:
            lattice = placed_lattice(domain.points, self._settings)
            if lattice is not None and lattice.grid is not None:
                summary = samples.summary(lattice.units.box)
                if field := self._fitting(lattice).on_lattice(lattice.cells, lattice.grid, values):
                    return InCells.of(summary, lattice, self._settings.period, field)
        on, placed = domain.on_cells, self._placed_cells()
        assert on is not None
        summary = samples.summary(placed.units.box)
        if self._settings.workers != 1 and not is_plain:
            head_start.start("cells")
        field = self._fitting(placed).on_cells(
            placed.cells, placed.centres, on.labels, values[on.rows]
        )
        head_start.finish("cells", self._workers.report)
        if is_plain:
            plain = ShapeFunctions.of(summary, placed, self._settings.period, field)
            return replace(plain, workers=self._settings.workers)
        return InCells.of(summary, placed, self._settings.period, field)

    def _labels(self, samples: PlainSamples) -> Interpolant:
        """On one structured grid the nearest node is taken, which needs no cells to be built."""
        domain = self._domain
        if domain.is_whole_grid or (on := domain.on_cells) is None:
            nearest = NearestLabels.of(samples, memory=self._memory)
            whole = partition(self._plan, samples.values) if domain.is_whole_grid else None
            return nearest if whole is None else ByParts((nearest,), whole.region)
        placed = self._placed_cells()
        pieces = placed.cells.pieces[placed.cells.first_nodes]
        region = CellRegion.of(placed, self._settings.period, pieces)
        values = real_columns(samples.values)[on.rows]
        return LabelsInCells(samples.summary(placed.units.box), region, values)


def _fit_linear(samples: PlainSamples) -> Interpolant:
    return Linear.of(samples).triangulated()
