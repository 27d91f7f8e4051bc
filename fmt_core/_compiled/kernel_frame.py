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
# Random samples are about 1 from their nearest, where even ones would be this far apart.
_APART = 1.8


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
    """Scale `frame` so that the samples, if spread evenly, would be `_APART` from each other.

    Returns the least gap between the last samples and any other.
    """
    at, n = product(frame, offsets), offsets.shape[1]
    scatter, squares, least = np.empty((3, 3)), np.empty(n), 1e100
    for axis in range(3):
        mean = 0.0
        for j in range(n):
            mean += at[axis, j] / n
        for j in range(n):
            at[axis, j] -= mean
        for other in range(axis + 1):
            scatter[other, axis] = 12.0 * dot(at[axis], at[other]) / n
    for i in range(n - n_scored, n):
        squares_from(at, i, squares)
        for square in squares:
            least = min(least, square if square > 0.0 else 1e100)
    # They fill a line, a sheet or a volume: whichever puts them farthest apart.
    sides, measure, gap = eigensystem(scatter), 1.0 / n, 1e-50
    for k in range(3):
        measure *= np.sqrt(abs(sides[2 - k]))
        gap = max(gap, measure ** (1.0 / (k + 1)) / _APART)
    for i in range(9):
        frame[i // 3, i % 3] /= gap
    return min(np.sqrt(least) / gap, 1.0)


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
