"""Choosing each lattice cell's order along each axis: as high as the differences keep falling.

The next term of Newton's series is the error that a polynomial makes. It is taken on every line of
nodes that the cell would use, so a shock anywhere among them holds the order down.
"""

import numpy as np
from scipy import sparse

from fmt_core._compiled.lattice import MAX_WIDTH, WARPED
from fmt_core._methods.blended.mesh.arrangement import Grid
from fmt_core._system.workers import Workers
from fmt_core._tree.mesh import Lattice

# Two more nodes must cut the error this many times, and the first two more than that. At a step
# they would cut it about in half.
_GAIN, _FIRST_GAIN = 2.5, 3.5
# Where the series does not converge, the error is about this many times its next term.
_ROUGH = 2.0
# On an even axis, the caution is about this; only more counts.
_USUAL_CAUTION = 3.0
# The difference after the last is guessed as this many times the last, over the axis's length.
_OF_LAST, _OF_TWO = 1.0, 0.3
# Gaps that grow by less than this share need no warp, and no warp follows more than this ratio.
_UNGRADED, _STEEPEST = 0.01, 3.0


def fit_lattice(grid: Grid, values: np.ndarray, tau: np.ndarray, workers: Workers) -> Lattice:
    """`values` is (samples, fields)."""
    nodes = np.ascontiguousarray(np.moveaxis(values[grid.order], 3, 0))
    cells = [max(n - 1, 1) for n in grid.order.shape]
    widths = np.ones((len(nodes), *cells, 3), np.uint8)
    errors, linear = np.zeros((2, *widths.shape), np.float32)
    axes = [_Axis(each) for each in grid.ticks]
    jobs = [(f, a) for f in range(len(nodes)) for a in range(3) if len(grid.ticks[a]) > 1]
    found = workers.map(lambda job: _choose(axes, nodes[job[0]], job[1], tau[job[0]]), jobs)
    for (field, axis), each in zip(jobs, found, strict=True):
        widths[field, ..., axis], errors[field, ..., axis], linear[field, ..., axis] = each
    # Beside an axis that is rough, high order along another gains nothing and may overshoot.
    rough = (errors * (widths == 2) * (np.array(cells) > 1)).max(axis=-1, keepdims=True)
    idle = (linear < rough) & (widths > 2)
    widths[idle], errors[idle] = 2, linear[idle] / _ROUGH
    for axis in np.flatnonzero(np.array(grid.rounding) * (np.array(grid.order.shape) > 1)).tolist():
        gaps = np.diff(grid.ticks[axis]).reshape(-1, *[1] * (2 - axis))
        slopes = np.diff(nodes, axis=1 + axis)[:, : cells[0], : cells[1], : cells[2]] / gaps
        errors[..., axis] = np.hypot(errors[..., axis], 0.5 * grid.rounding[axis] * slopes)
    ticks, grading = np.zeros((2, 3, max(grid.order.shape)))
    for axis, own in enumerate(axes):
        ticks[axis, : len(own.ticks)], grading[axis, : cells[axis]] = own.ticks, own.grading
    frame = np.ascontiguousarray(grid.frame)
    return Lattice(frame, ticks, grading, nodes, widths, errors)


def _apart(offsets: np.ndarray) -> np.ndarray:
    """For each node of each stencil, the product of its distances to the others."""
    return (offsets[:, :, None] - offsets[:, None] + np.eye(offsets.shape[1])).prod(axis=2)


def _at_middle(offsets: np.ndarray) -> np.ndarray:
    """Each node's weight in the polynomial's value at offset 0."""
    return (-offsets).prod(axis=1, keepdims=True) / -offsets / _apart(offsets)


class _Axis:
    """One axis's stencils. Methods take arrays whose first axis runs along it."""

    def __init__(self, ticks: np.ndarray) -> None:
        self.ticks, gaps = ticks, np.diff(ticks)
        self.grading = np.zeros(max(len(gaps), 1))
        if len(gaps) > 2:
            growth = np.log(gaps[1:] / gaps[:-1])
            mean, change = 0.5 * (growth[1:] + growth[:-1]), np.abs(np.diff(growth))
            steady = (change + _UNGRADED < np.abs(mean)) & (np.abs(mean) < np.log(_STEEPEST))
            self.grading = np.expm1(np.pad(mean * steady, 1, "edge")) / gaps

    def _first(self, width: int) -> np.ndarray:
        cells = np.arange(len(self.ticks) - 1)
        return np.clip(cells + 1 - width // 2, 0, len(self.ticks) - width)

    def _offsets(self, first: np.ndarray, width: int, warped: bool) -> np.ndarray:
        """From each cell's middle to `width` nodes, in widths of the cell; see `LatticeCells`."""
        offsets = self.ticks[first[:, None] + np.arange(width)] - self.ticks[:-1, None]
        gaps = np.diff(self.ticks)[:, None]
        if warped:
            offsets, gaps = (np.log1p(self.grading[:, None] * each) for each in (offsets, gaps))
        return offsets / gaps - 0.5

    def _apply(self, first: np.ndarray, weights: np.ndarray, lines: np.ndarray) -> np.ndarray:
        n, width = weights.shape
        columns, starts = (first[:, None] + np.arange(width)).ravel(), width * np.arange(n + 1)
        matrix = sparse.csr_array((weights.ravel(), columns, starts), (n, len(self.ticks)))
        return (matrix @ lines.reshape(len(lines), -1)).reshape(n, *lines.shape[1:])

    def onto_cells(self, lines: np.ndarray, width: int) -> np.ndarray:
        """The mean over each cell's nodes, by their squared weights in its polynomial."""
        if len(self.ticks) == 1:
            return lines
        width = min(width, len(self.ticks))
        weights = _at_middle(self._offsets(self._first(width), width, False)) ** 2
        return self._apply(self._first(width), weights / weights.sum(1, keepdims=True), lines)

    def next_term(
        self, lines: np.ndarray, width: int, warped: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Its square for each cell of each line; and for each cell, a factor of caution.

        A term from a distant node says little of a cell between close ones. So the caution is what
        the error would be if the differences were all noise, as at a wall they nearly are.
        """
        n, first = len(self.ticks), self._first(width)
        offsets = self._offsets(first, width, warped)
        size, gain = np.abs(offsets).prod(axis=1), np.linalg.norm(_at_middle(offsets), axis=1)
        if width == n:  # With every node in use, the next difference is guessed from the last.
            size = size * (_OF_TWO if n == 2 else _OF_LAST) / np.ptp(offsets, axis=1)
            windows = [(first, width)]
        else:
            left = np.clip(first - 1, 0, max(n - width - 2, 0))
            windows = [(left, width + 1), (np.minimum(left + 1, n - width - 1), width + 1)]
        squares, caution = np.zeros(()), np.ones(n - 1)
        for start, count in windows:
            weights = size[:, None] / _apart(self._offsets(start, count, warped))
            squares = squares + self._apply(start, weights, lines) ** 2 / len(windows)
            caution = np.maximum(caution, gain / np.linalg.norm(weights, axis=1) / _USUAL_CAUTION)
        return squares, caution


def _choose(axes: list[_Axis], values: np.ndarray, axis: int, tau: float) -> list[np.ndarray]:
    """Each cell's entry in `widths` along `axis`, the error that is left, and linear's error."""
    own, n = axes[axis], len(axes[axis].ticks)
    lines = np.ascontiguousarray(np.moveaxis(values, axis, 0))
    across = [each for other, each in enumerate(axes) if other != axis]
    least, widths, errors = np.array(np.inf), np.array(2, np.uint8), np.array(0.0)
    floor = max(0.25 * tau, 1e-15)
    for asked in range(2, min(MAX_WIDTH, n + 1) + 1, 2):
        for warped in (False, True)[: 1 + (asked > 2 and own.grading.any())]:
            # A stencil that passes its warp's pole, or overflows, has a loss of NaN.
            with np.errstate(all="ignore"):
                squares, caution = own.next_term(lines, min(asked, n), warped)
                for place, other in enumerate(across, 1):
                    squares = other.onto_cells(squares.swapaxes(0, place), asked).swapaxes(0, place)
                error = np.sqrt(squares)
                loss = np.maximum(error * caution[:, None, None], floor) * _GAIN ** (asked / 2)
            if asked == 2:
                linear, loss = error * (_ROUGH if n > 2 else 1.0), loss * _GAIN / _FIRST_GAIN
            better = loss < least * (1 / _GAIN if warped else 1)
            least = np.where(better, loss, least)
            widths = np.where(better, np.uint8(min(asked, n) + WARPED * warped), widths)
            errors = np.where(better, linear if asked == 2 else error, errors)
        if least.max() <= floor * _GAIN ** (asked / 2 + 1):
            break
    return [np.moveaxis(each, 0, axis) for each in (widths, errors, linear)]


def linear_errors(lattice: Lattice) -> np.ndarray:
    """The RMS error that linear interpolation would have at the cells' middles, for each field."""
    squares = np.zeros(lattice.n_fields)
    for axis, n in enumerate(lattice.values.shape[1:]):
        for field, values in enumerate(lattice.values if n > 2 else ()):
            lines = np.moveaxis(values, axis, 0)
            squares[field] += _Axis(lattice.ticks[axis, :n]).next_term(lines, 2, False)[0].mean()
    return np.sqrt(squares)
