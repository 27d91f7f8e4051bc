"""Putting samples in an order that does not depend on the caller's, with repeats merged."""

import numpy as np

from fmt_core._compiled.search import BUCKET, SampleIndex, bound_buckets, morton_codes
from fmt_core._system.workers import Workers, spans

_CHUNK = 2**15
# In the fit's units, values that differ by less than this differ by rounding.
_SAME_VALUE = 1e-12


def index_samples(
    rows: np.ndarray, variances: np.ndarray | None, workers: Workers
) -> tuple[SampleIndex, np.ndarray | None, int]:
    """The index, its `variances`, and the number of points whose repeats conflicted.

    Repeats that have variances are expected to differ, and are weighted by those.
    """
    chunks = spans(0, len(rows), _CHUNK)
    codes = np.empty(len(rows), np.int64)
    workers.run(lambda chunk: morton_codes(rows[chunk], codes[chunk]), chunks)
    order = np.argsort(codes)
    workers.report()
    codes = codes[order]
    same_code = np.flatnonzero(codes[1:] == codes[:-1])
    tied = np.union1d(same_code, same_code + 1)
    order[tied] = order[tied][np.lexsort((*rows[order[tied]].T[::-1], codes[tied]))]
    ordered = np.empty_like(rows)
    workers.run(lambda chunk: rows.take(order[chunk], 0, ordered[chunk], "clip"), chunks)
    repeats = 1 + same_code[(ordered[same_code, :3] == ordered[same_code + 1, :3]).all(axis=1)]
    copies, n_conflicts = np.ones(len(rows), np.int32), 0
    variances = None if variances is None else variances[order]
    if len(repeats):
        values = ordered[:, 3:]
        ordered, copies, n_conflicts = _merged(ordered, repeats)
        if variances is not None:
            starts = np.cumsum(copies) - copies
            sums = np.add.reduceat(values / variances, starts)
            variances = 1 / np.add.reduceat(1 / variances, starts)
            ordered[:, 3:], n_conflicts = sums * variances, 0
    boxes = np.empty((2 << ((len(ordered) - 1) // BUCKET).bit_length(), 2, 3))
    bound_buckets(ordered, boxes)
    return SampleIndex(ordered, copies, boxes), variances, n_conflicts


def _merged(rows: np.ndarray, repeats: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Average each run of rows, where `repeats` are those that continue a run."""
    starts = np.delete(np.arange(len(rows)), repeats)
    copies = np.diff(starts, append=len(rows)).astype(np.int32)
    merged = rows[starts]
    offsets = rows[:, 3:] - np.repeat(merged[:, 3:], copies, axis=0)
    merged[:, 3:] += np.add.reduceat(offsets, starts) / copies[:, None]
    conflicts = np.maximum.reduceat(np.abs(offsets).max(axis=1), starts) > _SAME_VALUE
    return merged, copies, int(conflicts.sum())
