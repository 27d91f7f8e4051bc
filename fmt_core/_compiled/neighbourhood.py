"""Choosing the samples that a cell's patch is fitted to."""

import numpy as np

from fmt_core._compiled.compiler import compiled, inner
from fmt_core._compiled.evaluate import REACH, weigh
from fmt_core._compiled.octants import centre_of
from fmt_core._compiled.search import (
    TIE,
    SampleIndex,
    nearest,
    nearest_in_ball,
    thinned,
    to_sample,
    union,
    within,
)

# Scores count at least this many samples, and those added to reach it get this emphasis.
_LEAST_SCORED, _NEARBY = 24, 0.5
_LEAST_EMPHASIS = 0.02
_TWIN = 1e-6
# A ball whose radius is this many sides of a cell holds half as many samples again as its patch.
# A patch that holds under this share of the samples wanted says too little of where the rest are.
_BALL, _FEWEST_SHARE = 0.85, 0.1


@inner
def widened(box: np.ndarray, root: np.ndarray, reach: float) -> np.ndarray:
    """`box` and `reach` half-widths around it, endless past faces that it shares with `root`."""
    region = np.empty((2, 3))
    for axis in range(3):
        low, high = box[0, axis], box[1, axis]
        margin = 0.5 * reach * (high - low)
        region[0, axis] = low - margin if low > root[0, axis] else -np.inf
        region[1, axis] = high + margin if high < root[1, axis] else np.inf
    return region


@inner
def in_patch(index: SampleIndex, box: np.ndarray, root: np.ndarray) -> np.ndarray:
    return within(index, widened(box, root, REACH + TIE), centre_of(box), np.inf)


@inner
def topped_up(
    index: SampleIndex, box: np.ndarray, root: np.ndarray, samples: np.ndarray, count: int
) -> np.ndarray:
    """If there are fewer than `count` of `samples`, add that many nearest the cell's centre."""
    if len(samples) >= count:
        return samples
    everywhere, centre, near = widened(root, root, 0.0), centre_of(box), samples[:0]
    if _FEWEST_SHARE * count < len(samples):
        side = max(box[1, 0] - box[0, 0], box[1, 1] - box[0, 1], box[1, 2] - box[0, 2])
        square = (_BALL * side) ** 2 * (count / len(samples)) ** (2 / 3)
        near = nearest_in_ball(index, everywhere, centre, count, square)
    return union(samples, near if len(near) else nearest(index, everywhere, centre, count))


@inner
def _without_twins(rows: np.ndarray, samples: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Keep one of each run of samples that differ by rounding: each would predict the next."""
    kept, n = np.empty(len(samples), np.intp), 0
    for s in samples:
        differs = n == 0
        for axis in range(3 if n else 0):
            apart = abs(rows[s, axis] - rows[kept[n - 1], axis])
            differs |= apart > _TWIN * (box[1, axis] - box[0, axis])
        kept[n] = s
        n += differs
    return kept[:n]


@compiled
def surrounding(
    index: SampleIndex, box: np.ndarray, root: np.ndarray, least: int, most: int
) -> np.ndarray:
    """The patch's samples, brought to between `least` and `most`, and one past each corner.

    The nearest samples may all lie in one plane, drillhole or cluster. Those past the corners put
    the patch inside the samples' hull, so that it interpolates across the gap to the next.
    """
    samples = topped_up(index, box, root, thinned(in_patch(index, box, root), most), least)
    patch, octant, corner = widened(box, root, REACH - TIE), np.empty((2, 3)), np.empty(3)
    for number in range(8):
        for axis in range(3):
            side = number >> axis & 1
            octant[0, axis], octant[1, axis], corner[axis] = -np.inf, np.inf, box[side, axis]
            if abs(patch[side, axis]) < np.inf:
                octant[1 - side, axis] = corner[axis] = patch[side, axis]
        at = corner[0], corner[1], corner[2]
        samples = union(samples, nearest(index, octant, at, 1))
    return _without_twins(index.rows, samples, box)


@inner
def _pool(index: SampleIndex, box: np.ndarray, root: np.ndarray, count: int) -> np.ndarray:
    """Twice `count` of the nearest samples, and fewer from farther off."""
    everywhere, centre = widened(root, root, 0.0), centre_of(box)
    pool, square = nearest(index, everywhere, centre, 2 * count), 0.0
    for axis in range(3):
        square += (box[1, axis] - box[0, axis]) ** 2
    for s in pool:
        square = max(square, 2.0 * to_sample(index.rows, s, everywhere, centre) * (1.0 + TIE))
    for _ in range(2):
        pool, square = (
            union(pool, thinned(within(index, everywhere, centre, square), count)),
            3 * square,
        )
    return pool


@compiled
def spread_out(
    index: SampleIndex, box: np.ndarray, root: np.ndarray, taken: np.ndarray, count: int
) -> np.ndarray:
    """Samples that bring those `taken` to `count`, the last to be chosen first.

    Each is the farthest from all before it, for its distance from the patch. So they thin out
    with distance, and come from many rows, planes or clusters in place of the nearest one.
    """
    pool, rows, centre = _pool(index, box, root, count), index.rows, centre_of(box)
    m, side = len(pool), max(box[1, 0] - box[0, 0], box[1, 1] - box[0, 1], box[1, 2] - box[0, 2])
    at, need, squares = np.empty((3, m)), np.empty(m), np.empty(m)
    for j in range(m):
        outside = off_centre = 0.0
        for axis in range(3):
            at[axis, j] = rows[pool[j], axis]
            offset = abs(at[axis, j] - centre[axis])
            outside += max(offset - 0.5 * (1.0 + REACH) * (box[1, axis] - box[0, axis]), 0.0) ** 2
            off_centre += offset * offset
        # Spacing grows as the square of this. The second term orders those inside the patch.
        distance = np.sqrt(outside) + 0.2 * np.sqrt(off_centre) + 0.5 * side + 1e-30
        # Rounding must not decide between the equal samples of a lattice.
        need[j], squares[j] = (1.0 + 1e-3 * j / m) * (side / distance) ** 4, np.inf
    found, n = np.empty(max(count - len(taken), 0), np.intp), 0
    for step in range(count if len(found) else 0):
        if step < len(taken):
            sample = taken[step]
        else:
            most, best = (_TWIN * side) ** 2, -1
            for j in range(m):
                if squares[j] > most:
                    most, best = squares[j], j
            if best < 0:
                break
            n += 1
            found[len(found) - n] = sample = pool[best]
        x, y, z = rows[sample, 0], rows[sample, 1], rows[sample, 2]
        for j in range(m):
            u, v, w = at[0, j] - x, at[1, j] - y, at[2, j] - z
            square = need[j] * (u * u + v * v + w * w)
            squares[j] = square if square < squares[j] else squares[j]
    return found[len(found) - n :]


@compiled
def ordered_for_scoring(
    index: SampleIndex, box: np.ndarray, root: np.ndarray, samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`samples` with those to be scored last, and the emphasis of these: the patch's weight."""
    n, centre = len(samples), centre_of(box)
    at, weight, squares = np.empty((3, n)), np.empty((4, n)), np.zeros(n)
    for s in range(n):
        for axis in range(3):
            at[axis, s] = index.rows[samples[s], axis]
            squares[s] += (at[axis, s] - centre[axis]) * (at[axis, s] - centre[axis])
    weigh(box, root, REACH, at, n, weight)
    ordered, emphasis, n_others, first = np.empty(n, np.intp), np.empty(n), 0, n
    for s in range(n):
        n_nearer = 0
        for square in squares:
            n_nearer += square * (1.0 + TIE) < squares[s]
        share = max(weight[0, s], _NEARBY if n_nearer < _LEAST_SCORED else 0.0)
        if share > _LEAST_EMPHASIS:
            first -= 1
            ordered[first], emphasis[first] = samples[s], share
        else:
            ordered[n_others] = samples[s]
            n_others += 1
    return ordered, emphasis[first:]


@compiled
def nearest_offsets(
    index: SampleIndex, root: np.ndarray, samples: np.ndarray, out: np.ndarray
) -> None:
    """Put in the zeros of `out` (samples, room, 3) the steps to about half that many neighbours."""
    rows, everywhere = index.rows, widened(root, root, 0.0)
    for k in range(len(samples)):
        at = rows[samples[k], 0], rows[samples[k], 1], rows[samples[k], 2]
        found = nearest(index, everywhere, at, out.shape[1] // 2)
        for j in range(len(found)):
            for axis in range(3):
                out[k, j, axis] = rows[found[j], axis] - at[axis]
