"""The passes that find the samples' number, extremes and spread, and a thin subset of them."""

from dataclasses import dataclass, replace
from typing import Any

import dask
import numpy as np

from fmt_core._distributed.graphs import Runner, reduced, shared
from fmt_core._input.arrays import require_finite, unmasked
from fmt_core._input.settings import Settings
from fmt_core._model.fitting import Plan, plan_fit
from fmt_core._system.workers import Workers
from fmt_core._tree.units import Units, UnitSamples, to_units

SUBSET = 2**15


def draws(number: int, count: int) -> np.ndarray:
    """A random number for each row of chunk `number`, the same whenever it is computed."""
    return np.random.default_rng(number).random(count)


def _real(values: np.ndarray) -> np.ndarray:
    kind = complex if values.dtype.kind == "c" else float
    columns = np.ascontiguousarray(values, kind).reshape(
        len(values), int(np.prod(values.shape[1:]))
    )
    return columns.view(float)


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
        for columns in (self.points, _real(self.values)):
            kept += [columns.argmin(axis=0), columns.argmax(axis=0)]
        rows = np.unique(np.concatenate(kept))
        return replace(
            self, points=self.points[rows], values=self.values[rows], draws=self.draws[rows]
        )


def _tally(number: int, points: np.ndarray, values: np.ndarray, plan: Plan | None) -> _Tally:
    points = np.asarray(unmasked(f"chunk {number} of points", points))
    values = np.asarray(unmasked(f"chunk {number} of values", values))
    if len(points) != len(values):
        raise ValueError(
            f"chunk {number} has {len(values)} values but {len(points)} points; chunk them alike"
        )
    require_finite(f"chunk {number} of points", points)
    require_finite(f"chunk {number} of values", _real(values))
    if plan:
        points, values = plan.samples_in(points, values)
    fields = _real(values) if len(values) else np.zeros((1, _real(values).shape[1]))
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
    """`subset` has the whole fit's units and τ. `n_rows` also counts periodic copies."""

    plan: Plan
    subset: UnitSamples
    draws: np.ndarray
    n_samples: int
    n_rows: int
    chunks: list[Any]  # each a lazy array of rows in the fit's units


def survey(chunks: list[tuple[Any, Any]], settings: Settings, runner: Runner) -> Survey:
    def tallied(plan: Any) -> _Tally:
        parts = [dask.delayed(_tally)(number, *pair, plan) for number, pair in enumerate(chunks)]
        return runner.run([reduced(parts, _joined)], 0.05)[0]

    tally = given = tallied(None)
    if not tally.count:
        raise ValueError("points is empty; pass at least one sample")
    plan = plan_fit(tally.points, tally.values, settings)
    points, values = plan.samples_in(tally.points, tally.values)
    if settings.log or settings.period.any():
        tally = tallied(shared(plan))
        points, values = tally.points, tally.values
    with Workers(1) as workers:
        subset = to_units(points, values, plan.settings, workers)
    if settings.tau is None:
        # The default is a share of the standard deviation, which the subset knows only roughly.
        own, half = subset.rows[:, 3:].std(axis=0), subset.units.half_range
        ratio = np.divide(tally.deviation, own * half, out=np.ones_like(own), where=own * half > 0)
        subset = replace(subset, tau=subset.tau * ratio)
    common = shared(plan), shared(subset.units)
    rows = [dask.delayed(_rows)(*pair, *common) for pair in chunks]
    return Survey(plan, subset, tally.draws, given.count, tally.count, rows)


def _rows(points: np.ndarray, values: np.ndarray, plan: Plan, units: Units) -> np.ndarray:
    if not len(points):
        return np.empty((0, 3 + len(units.level)))
    points, values = plan.samples_in(np.asarray(points), np.asarray(values))
    spread = np.where(units.half_range > 0, units.half_range, 1.0)
    rows = np.hstack([units.points_in(points), (_real(values) - units.level) / spread])
    rows[:, np.flatnonzero(units.root[1] == 0)] = 0.0
    return rows
