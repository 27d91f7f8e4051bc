"""The engine of both octree methods: the paper's, and the blended one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fmt_core._engines.interpolant import Answer, Interpolant, Places, Wanted
from fmt_core._engines.samples import PlainSamples
from fmt_core._engines.seams import AcrossSeams
from fmt_core._engines.soft_bounds import SoftBounds, room_to_bend, widest_bends
from fmt_core._engines.space import Space, periodic_space
from fmt_core._input.arrays import real_columns
from fmt_core._input.settings import Settings
from fmt_core._methods.run import fit_samples
from fmt_core._system.diagnostic import Diagnostic, as_diagnostic
from fmt_core._system.workers import Progress, passing_on
from fmt_core._tree.coverage import MAX_ANCHORS, Coverage
from fmt_core._tree.error import ErrorEstimate
from fmt_core._tree.evaluation import evaluate_in_units
from fmt_core._tree.fit import Fit
from fmt_core._tree.outline import NO_OUTLINE, outline_of


@dataclass(frozen=True, eq=False)
class Octree(Interpolant):
    """A fitted octree.

    It knows its residual everywhere, and so can bend its values smoothly into a range, where any
    other engine's are cut off.

    Attributes
    ----------
    fit : Fit
    limits, widest_bends : (2, columns) ndarray
        As `SoftBounds` takes them.
    outline : (cells, 3) ndarray
        Where the samples are, if they are too many for the fit to keep as anchors.
    """

    fit: Fit
    limits: np.ndarray
    widest_bends: np.ndarray
    outline: np.ndarray

    @cached_property
    def bounds(self) -> SoftBounds:
        return SoftBounds(self.fit, self.limits, self.widest_bends)

    @cached_property
    def _error(self) -> ErrorEstimate:
        return ErrorEstimate(self.fit)

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self.fit.anchors, self.outline)

    def answer(self, places: Places, wanted: Wanted) -> Answer:
        units, answer = self.fit.units, Answer()
        points = units.points_in(places.points)
        if wanted.has_values:
            found = evaluate_in_units(self.fit.tree, points, wanted.gradients)
            found *= units.half_range[:, None]
            found[:, :, 0] += units.level
            self.bounds.apply(points, found)
            answer.values = found[:, :, 0]
            if wanted.gradients:
                answer.gradients = found[:, :, 1:] / units.length
        if wanted.errors:
            answer.errors = self._error(points) * units.half_range
        if wanted.covered:
            answer.covered = self._coverage(points)
        return answer

    @property
    def width(self) -> int:
        return len(self.fit.unit_tau)

    @property
    def box(self) -> np.ndarray:
        return self.fit.units.box

    def octrees(self) -> tuple[Fit, ...]:
        return (self.fit,)

    def at_depth(self, depth: int) -> Self:
        return replace(self, fit=replace(self.fit, tree=self.fit.tree.cut(depth)))

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return tuple(map(as_diagnostic, self.fit.warnings))


def no_limits(width: int) -> np.ndarray:
    """The limits (2, width) of columns that may take any value."""
    return np.repeat([[-np.inf], [np.inf]], width, axis=1)


@dataclass(frozen=True)
class OctreeRecipe:
    """What is decided from all the samples before any is fitted, in memory and on Dask alike.

    Attributes
    ----------
    settings : Settings
        As the methods take them. Any bounds are widened to hold the periodic copies.
    space : Space or None
        None if no axis is periodic.
    limits : (2, columns) ndarray or None
        The least and the greatest result.
    room : (2, columns) ndarray or None
        The widest bends that keep clear of the samples, if the fit must pass through those.
    """

    settings: Settings
    space: Space | None
    limits: np.ndarray | None
    room: np.ndarray | None

    @classmethod
    def of(cls, samples: PlainSamples) -> Self:
        settings, space, room = samples.settings, None, None
        if settings.exact and samples.limits is not None:
            room = room_to_bend(real_columns(samples.values), samples.limits)
        if settings.period.any():
            space = periodic_space(samples.points, settings)
            settings = replace(settings, box=None if settings.box is None else space.fitted_box())
        return cls(settings, space, samples.limits, room)

    def with_copies(self, points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All the samples, or any of them, moved into one turn and followed by their copies."""
        return self.space.samples_in(points, values) if self.space else (points, values)

    def interpolant(
        self, fit: Fit, n_samples: int, outline: np.ndarray = NO_OUTLINE
    ) -> Interpolant:
        """The interpolant of a `fit` that was made by this recipe from `n_samples` samples."""
        limits = no_limits(len(fit.unit_tau)) if self.limits is None else self.limits
        widest = widest_bends(fit, limits)
        if self.room is not None:
            widest = np.minimum(widest, self.room)
        octree = Octree(replace(fit, n_samples=n_samples), limits, widest, outline)
        return octree if self.space is None else AcrossSeams(octree, self.space)


def fit_octree(
    samples: PlainSamples,
    progress: Progress | None = None,
    on_level: Callable[[Interpolant], object] | None = None,
) -> Interpolant:
    """Fit `samples` by the method of their settings. `on_level` gets each coarse level."""
    recipe, count = OctreeRecipe.of(samples), len(samples.points)
    points, values = recipe.with_copies(samples.points, samples.values)
    deviations = samples.deviations
    if deviations is not None:
        deviations = recipe.with_copies(samples.points, deviations)[1]
    showing = passing_on(on_level, lambda coarse: recipe.interpolant(coarse, count))
    fit = fit_samples(points, values, recipe.settings, progress, showing, deviations)
    if len(points) <= MAX_ANCHORS:
        return recipe.interpolant(fit, count)
    return recipe.interpolant(fit, count, outline_of(points, fit.units, recipe.settings.workers))
