"""The cells of a grid that comes as a table, and cells that go round an axis."""

from collections.abc import Sequence

import numpy as np

from fmt_core._cells.cells import Cells
from fmt_core._cells.from_vtk import Meshed, grid_cells
from fmt_core._methods.blended.mesh.arrangement import find_grid

# A gap that is at most this many times the widest of the others is one of them.
_USUAL = 1.5


def in_one_turn(points: np.ndarray, axis: int, turn: float) -> np.ndarray:
    """`points`, with a region that the source's seam cuts in two put together again."""
    angles = np.unique(points[:, axis])
    gaps, seam = np.diff(angles), turn - (angles[-1] - angles[0])
    if len(gaps) < 2 or gaps.max() <= _USUAL * max(seam, np.partition(gaps, -2)[-2]):
        return points
    points = points.copy()
    points[points[:, axis] > angles[gaps.argmax()], axis] -= turn
    return points


def grid_with_gaps(
    points: np.ndarray, periods: Sequence[float | None], shape: tuple[int, ...]
) -> Meshed | None:
    """The cells of the grid that all the `points` make, those with no value included; or None.

    `periods` has the whole turn of each coordinate that goes round. `shape` is that of the array
    which the points run through, if they came as one.
    """
    turns = [(axis, turn) for axis, turn in enumerate(periods) if turn]
    for axis, turn in turns:
        points = in_one_turn(points, axis, turn)
    if len(points) < 4:
        return None
    placed = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300)
    if grid := find_grid(2 * placed - 1):
        order = grid.order.squeeze()
    else:
        order = np.arange(len(points)).reshape(shape or -1).squeeze()
        if not _is_unfolded(points, order, turns):
            return None
    for axis, turn in turns:
        for along in range(order.ndim):
            steps = _steps(points[order, axis], along, turn)
            closing = np.abs(turn - np.abs(steps.sum(axis=along)))
            if (closing > 1e-6 * turn).all() and (closing <= _USUAL * np.abs(steps).max()).all():
                order = np.concatenate([order, order.take([0], along)], along)
    return grid_cells(points, order)


def _steps(values: np.ndarray, along: int, turn: float | None) -> np.ndarray:
    steps = np.diff(values, axis=along)
    return steps if turn is None else (steps + 0.5 * turn) % turn - 0.5 * turn


def _is_unfolded(points: np.ndarray, order: np.ndarray, turns: list[tuple[int, float]]) -> bool:
    """Whether an array's neighbours are neighbours in space, which a list of profiles' are not."""
    axes = np.flatnonzero(np.ptp(points, axis=0)).tolist()
    if order.ndim < 2 or order.ndim != len(axes):
        return False
    cells = tuple(slice(n - 1) for n in order.shape)
    edges = [
        [_steps(points[order, axis], along, dict(turns).get(axis))[cells] for axis in axes]
        for along in range(order.ndim)
    ]
    signs = np.sign(np.linalg.det(np.moveaxis(np.array(edges), (0, 1), (-2, -1))))
    return bool(abs(signs.mean()) > 0.98)


def unwrapped(cells: Cells) -> tuple[Cells, np.ndarray]:
    """Cells across the seam get copies of their nodes, a turn on. Returns each node's original."""
    original = np.arange(len(cells.points))
    axis = int(cells.turn.argmax())
    if not (turn := cells.turn[axis]):
        return cells, original
    angles, nodes = cells.points[:, axis], cells.arrays.nodes.copy()
    behind = cells.spread(cells.reduced(np.maximum, angles)) - angles[nodes] > 0.5 * turn
    copied, numbers = np.unique(nodes[behind], return_inverse=True)
    nodes[behind] = len(angles) + numbers
    cells = cells.changed(
        points=np.r_[cells.points, cells.points[copied] + cells.turn], nodes=nodes
    )
    cells, kept = cells.selected(np.arange(len(cells)))
    return cells, np.r_[original, copied][kept]
