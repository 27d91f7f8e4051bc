"""The ordinary methods among bare samples: linear, the nearest sample, and sparse weights."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from fmt_core._cells.field import CellField
from fmt_core._cells.simplices import simplices_between
from fmt_core._data.systems import CoordinateSystem
from fmt_core._engines.in_cells import QUERIES_PER_TASK
from fmt_core._engines.interpolant import Answer, Interpolant, Places, Wanted
from fmt_core._engines.memory import Kept, StepMemory, fingerprint
from fmt_core._engines.octree import fit_octree
from fmt_core._engines.reference import DEFAULT_ORDER, Reference
from fmt_core._engines.regions import SampleRegion
from fmt_core._engines.samples import PlainSamples
from fmt_core._engines.summary import SummarisedEngine
from fmt_core._input.arrays import real_columns
from fmt_core._input.settings import Settings
from fmt_core._matrix import interpolation_matrix
from fmt_core._methods.blended.fit import repeated_samples
from fmt_core._nearest import NearestSamples
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.limits import MAX_DEPTH

# The tree that is shown sums up the errors at no more than this many places.
_MOST_PLACES = 2**16
# Each such place lies this share of the way from a sample to the last of so many near ones.
_SHARE_OF_GAP, _NEIGHBOURS = 0.4, 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Baseline(SummarisedEngine):
    """A simple method that holds every sample.

    Its errors are found by comparison with the blended method, which is fitted when they are first
    wanted.

    Attributes
    ----------
    region : SampleRegion
    values : (N, k) ndarray
    workers : int or None
        The number of threads for that fit.
    memory : StepMemory or None
        In a series, it keeps what depends only on the points.
    """

    region: SampleRegion
    values: np.ndarray
    workers: int | None = None
    memory: StepMemory | None = None

    @classmethod
    def of(cls, samples: PlainSamples, memory: StepMemory | None = None, **others: Any) -> Self:
        """The engine of `samples`. `others` are the attributes that do not follow from those."""
        make = partial(SampleRegion.of, samples.points, samples.settings)
        if memory is None:
            region = make()
        else:
            region = memory.once(("region", fingerprint(samples.points)), make)
        return cls(
            samples.summary(region.box),
            region=region,
            values=real_columns(samples.values).copy(),
            workers=samples.settings.workers,
            memory=memory,
            **others,
        )

    @abstractmethod
    def _interpolate(self, points: np.ndarray, gradients: bool) -> Answer:
        """The values at `points`, and their gradients if those are wanted."""

    def _errors(self, values: np.ndarray, places: Places) -> np.ndarray:
        return self._reference.errors_of(values, places)

    def answer(self, places: Places, wanted: Wanted) -> Answer:
        points = places.points
        answer = self._interpolate(points, wanted.gradients) if wanted.has_numbers else Answer()
        if wanted.errors:
            answer.errors = self._errors(answer.values, places)
        if wanted.covered:
            answer.covered = self._once("covered", self.region.covers, points).copy()
        return answer

    def _once(self, what: str, make: Callable[[np.ndarray], Kept], points: np.ndarray) -> Kept:
        """What `make` gives for `points`. A series works it out again only if any point moves."""
        if self.memory is None:
            return make(points)
        return self.memory.once((what, self.region, fingerprint(points)), partial(make, points))

    @cached_property
    def _reference(self) -> Reference:
        return Reference(self._fit_blended)

    def _fit_blended(self) -> Interpolant:
        region = self.region
        settings = Settings(
            order=DEFAULT_ORDER,
            tau=None,
            method="blended",
            box=None,
            max_depth=MAX_DEPTH,
            scale=region.scale,
            workers=self.workers,
            exact=False,
            period=region.space.period,
            n_dims=3,
        )
        return fit_octree(PlainSamples(region.points, self.values, settings))

    def sampled_errors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The error is least at the samples, so it is taken between them."""
        points, units = self.region.space.in_turn(self.region.points), self.summary.units
        some = points[np.random.default_rng(0).permutation(len(points))[:_MOST_PLACES]]
        others = points[NearestSamples(points, units.scale).several(some, _NEIGHBOURS)[1][:, -1]]
        places = some + _SHARE_OF_GAP * (others - some)
        errors = self.answer(Places(places), Wanted(errors=True)).errors
        return units.points_in(points), units.points_in(places), errors


@dataclass(frozen=True, eq=False, kw_only=True)
class Linear(Baseline):
    """Linear interpolation in the Delaunay cells of the samples, as SciPy's `griddata` does it.

    Outside their convex hull, a place gets the value of the nearest place on the hull. `field`
    holds the cells in the units of the region. `n_conflicts` counts the points that have several
    unlike values, which are averaged.
    """

    field: CellField | None = None
    n_conflicts: int = 0

    def triangulated(self) -> Self:
        """This engine with its cells, which it needs before it can answer."""
        _, points, rows = self.region.with_copies
        distinct, firsts, twins = np.unique(points, axis=0, return_index=True, return_inverse=True)
        twins, values = twins.ravel(), self.values[rows]
        conflicts = np.unique(twins[(values != values[firsts][twins]).any(axis=1)])
        shares = 1 / np.bincount(twins)[twins]
        means = np.column_stack([np.bincount(twins, shares * column) for column in values.T])
        cells, nodes = simplices_between(distinct)
        field = CellField.of_shape_functions(cells, means[nodes])
        return replace(self, field=field, n_conflicts=len(conflicts))

    def _interpolate(self, points: np.ndarray, gradients: bool) -> Answer:
        assert self.field is not None
        numbers = self.field.at(self.region.in_units(points), gradients)
        if not gradients:
            return Answer(numbers[:, :, 0])
        return Answer(numbers[:, :, 0], numbers[:, :, 1:] / self.region.with_copies[0].length)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return (repeated_samples(self.n_conflicts),) if self.n_conflicts else ()

    @property
    def queries_per_task(self) -> int:
        return QUERIES_PER_TASK


@dataclass(frozen=True, eq=False, kw_only=True)
class Nearest(Baseline):
    """The value of the nearest sample, whose gradient is 0.

    With a `globe`, the points are its longitudes and latitudes, and distances are measured in its
    true shape.
    """

    patch = "nearest"

    globe: CoordinateSystem | None = None

    @cached_property
    def _search_on_globe(self) -> NearestSamples:
        assert self.globe is not None
        return NearestSamples(self.globe.to_cartesian(self.region.points))

    def _nearest(self, points: np.ndarray) -> np.ndarray:
        if self.globe is None:
            return self.region.search.nearest(points)
        return self._search_on_globe.nearest(self.globe.to_cartesian(points))

    def _interpolate(self, points: np.ndarray, gradients: bool) -> Answer:
        values = self.values[self._once("nearest", self._nearest, points)]
        return Answer(values, np.zeros((*values.shape, 3))) if gradients else Answer(values)


@dataclass(frozen=True, eq=False, kw_only=True)
class Weights(Baseline):
    """The sparse weights of `interpolation_matrix`, which give no gradient.

    They depend on the points alone, so the steps of a series share them. With a `globe` they are
    found in its true shape, which has no seam and no pole.
    """

    globe: CoordinateSystem | None = None

    def _weights(self, points: np.ndarray) -> tuple[csr_array, np.ndarray | slice]:
        """The weights for `points`, and the sample that each of their columns stands for."""
        region, progress = self.region, None if self.memory is None else self.memory.progress
        if self.globe is not None:
            samples, points = map(self.globe.to_cartesian, (region.points, points))
            return interpolation_matrix(samples, points, progress=progress), slice(None)
        samples, rows = region.space.samples_in(region.points, np.arange(len(region.points)))
        points = region.space.in_turn(points)
        return interpolation_matrix(samples, points, scale=region.scale, progress=progress), rows

    def _interpolate(self, points: np.ndarray, gradients: bool) -> Answer:
        weights, rows = self._once("weights", self._weights, points)
        return Answer(weights @ self.values[rows])

    @property
    def queries_per_task(self) -> int:
        """Finding weights has threads of its own, and a set-up that each task would repeat."""
        return 2**48
