"""The coordinates that kernels work in. Samples are `offsets` (3, n) from their cell's centre."""

import numpy as np

from fmt_core._compiled.compiler import compiled, inner
from fmt_core._compiled.lanes import add_up, fill4, load4, store
from fmt_core._compiled.lapack import eigensystem

# Samples that span less than this share of their cell along some direction are flat along it.
_FLAT = 1e-3
# Added to each direction's share of the squared gradient, so that a stretch is at most 30 times.
# Where the slopes are clean, it may be ten times the last one.
_LEAST_SLOPE, _FURTHER = 1e-3, 1e-2
# A direction is blind if it has under this share of the steps to samples within so many gaps.
_BLIND, _ADJACENT = 0.02, 2.4
# A sample faces another across a gap if this share of their squared distance is blind.
_FACING = 0.7
# Gaps under this share of the samples' RMS radius are crossed often enough to be seen.
_NARROW = 0.6
# Closed gaps stay this wide: a field seldom changes as slowly across them as even spacing assumes.
_LEFT = 2.0


@inner
def dot(left: np.ndarray, right: np.ndarray) -> float:
    """Over the length of `left`. Both must be contiguous."""
    sums, whole = fill4(0.0), len(left) & ~3
    for j in range(0, whole, 4):
        sums += load4(left, j) * load4(right, j)
    total = add_up(sums)
    for j in range(whole, len(left)):
        total += left[j] * right[j]
    return total


@inner
def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A matrix product with a short inner dimension, where BLAS would only add its overhead."""
    m = right.shape[1]
    out = np.empty((len(left), m))
    for i in range(len(left)):
        for j in range(0, m & ~3, 4):
            sums = fill4(0.0)
            for k in range(len(right)):
                sums += left[i, k] * load4(right, k * m + j)
            store(out, i * m + j, sums)
        for j in range(m & ~3, m):
            total = 0.0
            for k in range(len(right)):
                total += left[i, k] * right[k, j]
            out[i, j] = total
    return out


@inner
def squares_from(at: np.ndarray, i: int, out: np.ndarray) -> None:
    """The squared distance from point i of `at` (3, n) to each."""
    x, y, z = at[0, i], at[1, i], at[2, i]
    for j in range(len(out)):
        u, v, w = at[0, j] - x, at[1, j] - y, at[2, j] - z
        out[j] = u * u + v * v + w * w


@compiled
def linear_basis(offsets: np.ndarray, box: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Orthonormal linear functions on the samples: their values (4, n) and coefficients (4, 4).

    Those along flat directions are zero. The third result projects such directions away.
    """
    n = offsets.shape[1]
    spread, scatter, flatten = np.empty((3, n)), np.empty((3, 3)), np.zeros((3, 3))
    for axis in range(3):
        mean = 0.0
        for j in range(n):
            mean += offsets[axis, j] / n
        for j in range(n):
            spread[axis, j] = offsets[axis, j] - mean
        for other in range(axis + 1):
            scatter[axis, other] = scatter[other, axis] = dot(spread[axis], spread[other])
    widest = np.sqrt(abs(eigensystem(scatter)[2]))
    # Each row holds a function's values and then its coefficients, and they change together.
    rows = np.zeros((4, n + 4))
    for j in range(n + 1):
        rows[0, j] = 1.0 / np.sqrt(n)
    for a in range(1, 4):
        direction, least = scatter[3 - a], 1e-12 * widest + 1e-14
        for axis in range(3):
            least += _FLAT * np.sqrt(n) * abs(direction[axis]) * (box[1, axis] - box[0, axis]) / 2
            rows[a, n + 1 + axis] = direction[axis]
            for j in range(n):
                rows[a, j] += direction[axis] * offsets[axis, j]
        for b in range(2 * a):  # Twice over, as thin directions lose digits the first time.
            shared = dot(rows[a, :n], rows[b % a, :n])
            for j in range(n + 4):
                rows[a, j] -= shared * rows[b % a, j]
        size = np.sqrt(dot(rows[a, :n], rows[a, :n]))
        for j in range(n + 4):
            rows[a, j] *= 1.0 / size if size > least else 0.0
        for i in range(9 if size > least else 0):
            flatten[i // 3, i % 3] += direction[i // 3] * direction[i % 3]
    return rows[:, :n].copy(), rows[:, n:].copy(), flatten


@compiled
def normalise_frame(offsets: np.ndarray, n_scored: int, frame: np.ndarray) -> float:
    """Scale `frame` so that the last samples' median gap is 1. Returns their least gap."""
    at, n = product(frame, offsets), offsets.shape[1]
    gaps, squares = np.empty(n_scored), np.empty(n)
    for s in range(n_scored):
        squares_from(at, n - n_scored + s, squares)
        least = 1e100
        for square in squares:
            least = min(least, square if square > 0.0 else 1e100)
        gaps[s] = np.sqrt(least)
    median = least = 1e50
    for gap in gaps:
        n_below = 0
        for other in gaps:
            n_below += int(other <= gap)
        least, median = min(least, gap), min(median, gap if 2 * n_below > n_scored else 1e50)
    for i in range(9):
        frame[i // 3, i % 3] /= median
    return least / median


@compiled
def stretched_frame(
    offsets: np.ndarray,
    emphasis: np.ndarray,
    frame: np.ndarray,
    weights: np.ndarray,
    tails: np.ndarray,
    clean: bool,
) -> np.ndarray:
    """A frame in which the cubic terms of `weights` and `tails` are as steep in every direction.

    Each direction is stretched by the RMS slope along it at the last samples, with every field
    counting alike. Layers, fronts and wakes are then followed along their length.
    """
    at, n = product(frame, offsets), offsets.shape[1]
    by_sample, squares = weights.T.copy(), np.empty(n)
    slopes, tensors = np.empty((3, n)), np.zeros((len(weights), 3, 3))
    metric = product(frame.T.copy(), frame)
    for s in range(len(emphasis)):
        i = n - len(emphasis) + s
        squares_from(at, i, squares)
        for j in range(n):
            squares[j] = 3.0 * np.sqrt(squares[j])
        for axis in range(3):
            here = offsets[axis, i]
            for j in range(n):
                slopes[axis, j] = squares[j] * (here - offsets[axis, j])
        gradients = product(metric, product(slopes, by_sample))
        for field in range(len(weights)):
            for a in range(3):
                gradients[a, field] += tails[field, 1 + a]
                for b in range(a + 1):
                    tensors[field, b, a] += emphasis[s] * gradients[a, field] * gradients[b, field]
    axes = np.zeros((3, 3))
    for tensor in tensors:
        for i in range(9):
            trace = tensor[0, 0] + tensor[1, 1] + tensor[2, 2]
            axes[i // 3, i % 3] += tensor[i // 3, i % 3] / (trace + 1e-300)
    before, least = eigensystem(metric), _LEAST_SLOPE
    if clean and before[0] > 1e-14 * before[2]:
        least = min(least, _FURTHER * before[0] / before[2])
    strength = eigensystem(axes)
    for i in range(9):
        axes[i // 3, i % 3] *= np.sqrt(abs(strength[i // 3]) + least * strength[2] + 1e-30)
    return axes


@compiled
def closing_frame(offsets: np.ndarray, n_scored: int, frame: np.ndarray) -> tuple[bool, bool]:
    """If the last samples lie in planes or lines with gaps between, make `frame` close the gaps.

    On entry it must be isotropic, with a median gap of 1. Returns whether the samples lie so,
    and whether the gaps are wide enough to close.
    """
    at, n = product(frame, offsets), offsets.shape[1]
    axes, squares = np.zeros((3, 3)), np.empty(n)
    for i in range(n - n_scored, n):
        squares_from(at, i, squares)
        for j in range(n):
            if 0.0 < squares[j] < _ADJACENT * _ADJACENT:
                for a in range(3):
                    for b in range(a + 1):
                        axes[b, a] += (at[a, j] - at[a, i]) * (at[b, j] - at[b, i]) / squares[j]
    seen = eigensystem(axes)
    n_blind = (seen[0] < _BLIND * seen[2]) + (seen[1] < _BLIND * seen[2])
    across, aparts = product(axes, at), np.empty(n)
    for a in range(n_blind, 3):
        for j in range(n):
            across[a, j] = 0.0
    n_facing, total = 0, 0.0
    for i in range(n - n_scored, n if n_blind else 0):
        squares_from(at, i, squares)
        squares_from(across, i, aparts)
        least = np.inf
        for j in range(n):
            facing = aparts[j] > max(_FACING * squares[j], _ADJACENT * _ADJACENT)
            least = min(least, aparts[j] if facing else np.inf)
        if least < np.inf:
            n_facing, total = n_facing + 1, total + np.log(least)
    gap = np.exp(0.5 * total / max(n_facing, 1))
    radius = np.sqrt((dot(at[0], at[0]) + dot(at[1], at[1]) + dot(at[2], at[2])) / n)
    if 2 * n_facing <= n_scored or gap < _NARROW * radius:
        return n_blind > 0, False
    closing = product(axes, frame)
    for i in range(9):
        frame[i // 3, i % 3] = closing[i // 3, i % 3] / (gap / _LEFT if i // 3 < n_blind else 1.0)
    return True, True
