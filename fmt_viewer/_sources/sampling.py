"""Drawing samples of a known function, and independent queries to measure errors at."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fmt_core import FitCancelled
from fmt_core._system import remedies
from fmt_core._system.arguments import bad_value, checked_box, whole_number
from fmt_core._system.diagnostic import Diagnostic, refusal
from fmt_core._system.limits import MAX_SAMPLES, require_memory
from fmt_core._system.workers import Workers, spans
from fmt_viewer._sources.functions import FUNCTIONS, Function

UNIT_CUBE = (0.0, 1.0, 0.0, 1.0, 0.0, 1.0)

_CHUNK = 2**15
_CLUSTERS = 12


def _random(count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.random((count, 3))


def _sobol(count: int, rng: np.random.Generator) -> np.ndarray:
    from scipy.stats import qmc  # Slow to import, and seldom needed.

    return qmc.Sobol(3, rng=rng).random_base2(math.ceil(math.log2(count)))[:count]


def _lattice(count: int, rng: np.random.Generator) -> np.ndarray:
    """The cubic lattice whose size is nearest to `count`."""
    axis = np.linspace(0, 1, max(round(count ** (1 / 3)), 2))
    return np.stack(np.meshgrid(axis, axis, axis, indexing="ij", copy=False), -1).reshape(-1, 3)


def _clustered(count: int, rng: np.random.Generator) -> np.ndarray:
    """Three quarters of the samples in Gaussian clusters, in a uniform cloud of the rest."""
    centres = rng.uniform(0.15, 0.85, (_CLUSTERS, 3))
    widths = rng.uniform(0.02, 0.08, _CLUSTERS)
    points = rng.random((count, 3))
    clusters = np.array_split(points[count // 4 :], _CLUSTERS)
    for cluster, centre, width in zip(clusters, centres, widths, strict=True):
        drawn = rng.normal(centre, width, cluster.shape)
        np.copyto(cluster, drawn, where=(drawn >= 0) & (drawn <= 1))
    return points


SAMPLINGS = {"random": _random, "sobol": _sobol, "lattice": _lattice, "clustered": _clustered}


@dataclass(frozen=True)
class Draw:
    """Samples (`values` include the noise), and queries with the function's exact values."""

    points: np.ndarray
    values: np.ndarray
    queries: np.ndarray
    exact: np.ndarray

    def errors(self, model: Function) -> tuple[float, float]:
        """E_rms and E_∞ of `model` at the queries."""
        error = np.abs(model(self.queries) - self.exact)
        worst = float(error.max())
        return worst * math.sqrt(np.square(error / (worst or 1.0)).mean()), worst


def function_values(
    function: Function, points: np.ndarray, progress: Callable[[float], object] | None = None
) -> np.ndarray:
    """`function` at `points`, in chunks, checked. `progress` cancels by returning False."""
    values = np.empty(len(points))

    def fill(rows: slice) -> None:
        chunk = points[rows]
        found = np.asarray(function(chunk.copy()))
        if found.shape != (len(chunk),) or found.dtype.kind not in "biuf":
            raise ValueError(
                f"function returned {found.dtype} of shape {found.shape} for points of shape "
                f"{chunk.shape}; return one real number for each point"
            )
        if not (finite := np.isfinite(found)).all():
            where = ", ".join(f"{x:.6g}" for x in chunk[finite.argmin()])
            raise refusal(
                "function-not-finite",
                "function is not finite at ({where}); {remedy}",
                where=where,
                remedy=remedies.pass_instead("bounds within its domain"),
            )
        values[rows] = found

    chunks = spans(0, len(points), _CHUNK)
    # A user's function may not be safe on several threads.
    if len(chunks) > 1 and any(function is known for known in FUNCTIONS.values()):
        with Workers(None, progress) as workers:
            workers.run(fill, chunks, until=1)
        return values
    for rows in chunks:
        if progress is not None and progress(rows.start / len(points)) is False:
            raise FitCancelled("sampling was cancelled by its progress callback")
        fill(rows)
    return values


def draw_samples(
    function: Function,
    bounds: ArrayLike = UNIT_CUBE,
    count: int = 8**6,
    seed: int = 0,
    noise: float = 0.0,
    sampling: str = "random",
    progress: Callable[[float], object] | None = None,
) -> Draw:
    """Sample `function`, adding Gaussian noise whose standard deviation is `noise`.

    One generator gives the samples, then the uniformly random queries, then the noise. There are as
    many queries as samples, but at most 10⁵, or 10⁶ from 8⁷ samples up.
    """
    low, high = checked_box(bounds)
    count = whole_number("n_samples", count, 1, MAX_SAMPLES)
    if sampling not in SAMPLINGS:
        remedy = remedies.pass_one_of(", ".join(SAMPLINGS))
        raise ValueError(bad_value("sampling", repr(sampling), remedy))
    if not 0 <= noise < math.inf:
        remedy = remedies.pass_instead("a standard deviation of at least 0")
        raise ValueError(bad_value("noise", repr(noise), remedy))
    require_memory(
        48 * count, f"drawing {count:,} samples", Diagnostic("lower-n-samples", "lower n_samples")
    )

    rng = np.random.default_rng(whole_number("seed", seed, 0))
    points = SAMPLINGS[sampling](count, rng)
    queries = rng.random((min(count, 10**5 if count < 8**7 else 10**6), 3))
    for array in (points, queries):
        # One axis at a time, as numpy is slow along a last axis of three.
        for column, start, end in zip(array.T, low, high, strict=True):
            if (start, end) != (0, 1):
                np.minimum(column * (end - start) + start, end, out=column)
    values = function_values(function, points, progress)
    if noise:
        values += rng.normal(0, noise, len(values))
    return Draw(points, values, queries, function_values(function, queries))
