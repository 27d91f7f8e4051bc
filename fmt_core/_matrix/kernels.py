"""The weights that a polyharmonic spline with a polynomial tail gives to a query's samples."""

from itertools import product

import numpy as np

# Keeps the equations solvable where samples nearly coincide, or cannot tell two terms apart.
_RIDGE = 1e-13


def spline_weights(offsets: np.ndarray, used: np.ndarray, power: int, degree: int) -> np.ndarray:
    """Weights (M, k) for samples at `offsets` (M, k, d) from their queries; 0 where not `used`."""
    count, size, dimensions = offsets.shape
    offsets = offsets * used[:, :, None]
    offsets /= np.maximum(np.abs(offsets).max(axis=(1, 2), keepdims=True), 1e-300)
    terms = [e for e in product(range(degree + 1), repeat=dimensions) if sum(e) <= degree]
    raised = [used[:, :, None] * np.ones(dimensions)]
    for _ in range(degree):
        raised.append(raised[-1] * offsets)
    tail = np.stack(
        [np.prod([raised[e][:, :, axis] for axis, e in enumerate(term)], axis=0) for term in terms],
        axis=2,
    )
    lengths = (offsets**2).sum(axis=2)
    squares = offsets @ (-2 * offsets.transpose(0, 2, 1))
    squares += lengths[:, :, None]
    squares += lengths[:, None]
    squares[:, range(size), range(size)] = 0

    def kernel(squares: np.ndarray) -> np.ndarray:
        found = np.sqrt(np.abs(squares))
        for _ in range(power // 2):
            found *= squares
        return found if power % 4 == 3 else np.negative(found, out=found)

    n = size + len(terms)
    system, wanted = np.zeros((count, n, n)), np.zeros((count, n, 1))
    system[:, :size, :size] = kernel(squares)
    if not used.all():
        system[:, :size, :size] *= used[:, :, None] & used[:, None]
    system[:, :size, size:], system[:, size:, :size] = tail, tail.transpose(0, 2, 1)
    system[:, range(size), range(size)] = np.where(used, _RIDGE, 1)
    system[:, range(size + 1, n), range(size + 1, n)] = -(_RIDGE**2)
    wanted[:, :size, 0], wanted[:, size] = kernel(lengths) * used, 1
    try:
        return np.linalg.solve(system, wanted)[:, :size, 0]
    except np.linalg.LinAlgError:
        system[:, range(size + 1, n), range(size + 1, n)] = -_RIDGE
        return np.linalg.solve(system, wanted)[:, :size, 0]


def made_round(offsets: np.ndarray, used: np.ndarray) -> np.ndarray:
    """`offsets` in the frame of Tyler's shape estimate, which a few long edges do not sway."""
    dimensions = offsets.shape[2]
    for _ in range(8):
        lengths = np.linalg.norm(offsets, axis=2, keepdims=True)
        directions = offsets * used[:, :, None] / np.maximum(lengths, 1e-300)
        spread, axes = np.linalg.eigh(directions.transpose(0, 2, 1) @ directions)
        spread = np.maximum(spread * dimensions / used.sum(axis=1, keepdims=True), 1e-2)
        offsets = offsets @ (axes / np.sqrt(spread)[:, None])
    return offsets
