"""The passes that find the samples' number, extremes and spread, and a thin subset of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import dask
import numpy as np

from fmt_core._distributed.graphs import Runner, reduced, shared
from fmt_core._engines.octree import OctreeRecipe
from fmt_core._input.arrays import in_three_dimensions, real_columns, require_finite, unmasked
from fmt_core._input.settings import Settings
from fmt_core._model.bounded import Bounds
from fmt_core._model.plan import Plan
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.workers import Workers
from fmt_core._tree.units import Units, UnitSamples, to_units

SUBSET = 2**15


def draws(number: int, count: int) -> np.ndarray:
    """A random number for each row of chunk `number`, the same whenever it is computed."""
    return np.random.default_rng(number).random(count)


@dataclass(frozen=True)
class Preparation:
    """What every chunk goes through before it is fitted: any logarithm, and periodic copies."""

    bounds: Bounds | None
    recipe: OctreeRecipe

    def samples_in(self, points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Some of the caller's samples, as the methods take them."""
        values = values if self.bounds is None else self.bounds.fitted(values)
        return self.recipe.with_copies(in_three_dimensions(points), values)


@dataclass(frozen=True)
class _Tally:
    """The rows with the least draws and with any column's extremes, and each field's moments."""

    points: np.ndarray
    values: np.ndarray
    draws: np.ndarray
    count: int
    mean: np.ndarray
    deviation: np.ndarray

    def thinned(self) -> "_Tally":
        if len(self.draws) <= SUBSET:
            return self
        kept = [np.argpartition(self.draws, SUBSET)[:SUBSET]]
        for columns in (self.points, real_columns(self.values)):
            kept += [columns.argmin(axis=0), columns.argmax(axis=0)]
        rows = np.unique(np.concatenate(kept))
        return replace(
            self, points=self.points[rows], values=self.values[rows], draws=self.draws[rows]
        )


def _tally(
    number: int, points: np.ndarray, values: np.ndarray, preparation: Preparation | None
) -> _Tally:
    points = np.asarray(unmasked(f"chunk {number} of points", points))
    values = np.asarray(unmasked(f"chunk {number} of values", values))
    if len(points) != len(values):
        raise ValueError(
            f"chunk {number} has {len(values)} values but {len(points)} points; chunk them alike"
        )
    require_finite(f"chunk {number} of points", points)
    require_finite(f"chunk {number} of values", real_columns(values))
    if preparation:
        points, values = preparation.samples_in(points, values)
    fields = real_columns(values) if len(values) else np.zeros((1, real_columns(values).shape[1]))
    size = np.maximum(np.abs(fields).max(axis=0), np.finfo(float).tiny)
    mean, deviation = size * (fields / size).mean(axis=0), size * (fields / size).std(axis=0)
    return _Tally(
        points, values, draws(number, len(points)), len(points), mean, deviation
    ).thinned()


def _joined(parts: list[_Tally]) -> _Tally:
    counts = np.array([part.count for part in parts])
    shares, means = counts / max(counts.sum(), 1), np.array([part.mean for part in parts])
    spreads = np.hypot([part.deviation for part in parts], means - shares @ means)
    return _Tally(
        np.concatenate([part.points for part in parts]),
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.draws for part in parts]),
        int(counts.sum()),
        shares @ means,
        np.hypot.reduce(np.sqrt(shares)[:, None] * spreads, axis=0),
    ).thinned()


@dataclass(frozen=True)
class Survey:
    """What the first passes found.

    `subset` has the whole fit's units and τ. `n_rows` also counts periodic copies. `doubts` are
    those that the plan had about the values.
    """

    plan: Plan
    preparation: Preparation
    doubts: list[Diagnostic]
    subset: UnitSamples
    draws: np.ndarray
    n_samples: int
    n_rows: int
    chunks: list[Any]  # each a lazy array of rows in the fit's units

    @property
    def settings(self) -> Settings:
        return self.preparation.recipe.settings


def survey(
    chunks: list[tuple[Any, Any]],
    plan_for: Callable[[np.ndarray, np.ndarray], Plan],
    runner: Runner,
) -> Survey:
    """Survey the `chunks`, which are pairs of lazy points and encoded values.

    `plan_for` gives the plan for a subset of those, which has the extremes of every column.
    """

    def tallied(preparation: Any) -> _Tally:
        parts = [dask.delayed(_tally)(n, *pair, preparation) for n, pair in enumerate(chunks)]
        return runner.run([reduced(parts, _joined)], 0.05)[0]

    tally = given = tallied(None)
    if not tally.count:
        raise ValueError("points is empty; pass at least one sample")
    plan = plan_for(tally.points, tally.values)
    samples, bounds, doubts = plan.prepare(tally.values)
    preparation = Preparation(bounds, OctreeRecipe.of(samples))
    settings = preparation.recipe.settings
    if plan.options.log or settings.period.any():
        tally = tallied(shared(preparation))
    points, values = in_three_dimensions(tally.points), tally.values
    with Workers(1) as workers:
        subset = to_units(points, values, settings, workers)
    if settings.tau is None:
        # The default is a share of the standard deviation, which the subset knows only roughly.
        own, half = subset.rows[:, 3:].std(axis=0), subset.units.half_range
        ratio = np.divide(tally.deviation, own * half, out=np.ones_like(own), where=own * half > 0)
        subset = replace(subset, tau=subset.tau * ratio)
    common = shared(preparation), shared(subset.units)
    rows = [dask.delayed(_rows)(*pair, *common) for pair in chunks]
    return Survey(plan, preparation, doubts, subset, tally.draws, given.count, tally.count, rows)


def _rows(
    points: np.ndarray, values: np.ndarray, preparation: Preparation, units: Units
) -> np.ndarray:
    if not len(points):
        return np.empty((0, 3 + len(units.level)))
    points, values = preparation.samples_in(np.asarray(points), np.asarray(values))
    spread = np.where(units.half_range > 0, units.half_range, 1.0)
    rows = np.hstack([units.points_in(points), (real_columns(values) - units.level) / spread])
    rows[:, np.flatnonzero(units.root[1] == 0)] = 0.0
    return rows
