"""Small boxes that hold every sample between them, where the samples are too many to keep.

Space is halved until each cell is small and holds few samples. A cell is then kept as three Morton
codes: the low corner of its samples' box, one of those samples, and the high corner. The cells are
in the order of their codes, so one search finds the only box that may hold a point.
"""

from functools import partial

import numpy as np

from fmt_core._compiled.search import morton_codes
from fmt_core._system.workers import Workers, spans
from fmt_core._tree.units import Units

_BITS = 21
_AXES = [sum(1 << (3 * bit + axis) for bit in range(_BITS)) for axis in range(3)]
# A cell is halved while it has more than this share of the samples,
_SHARE = 2**-14
# and this often in any case, so that sparse regions and stray samples get boxes of their own.
_LEAST_HALVINGS = 14

NO_OUTLINE = np.empty((0, 3), np.int64)


def _codes(points: np.ndarray) -> np.ndarray:
    codes = np.empty(len(points), np.int64)
    morton_codes(points, codes)
    return codes


def outline_of(points: np.ndarray, units: Units, n_workers: int | None) -> np.ndarray:
    """The codes (cells, 3) for the caller's `points`."""
    codes = np.empty(len(points), np.int64)

    def encode(chunk: slice) -> None:
        codes[chunk] = _codes(units.points_in(points[chunk]))

    with Workers(n_workers) as workers:
        workers.run(encode, spans(0, len(points), 2**15))
        codes.sort()
        ends = np.r_[_cell_starts(codes), len(codes)]
        runs = [ends[some.start : some.stop + 1] for some in spans(0, len(ends) - 1, 2**12)]
        return np.vstack(list(workers.map(partial(_boxes, codes), runs)))


def _boxes(codes: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The outline of the cells that lie between `ends`."""
    outline, starts = np.zeros((len(ends) - 1, 3), np.int64), ends[:-1] - ends[0]
    outline[:, 1] = codes[(ends[:-1] + ends[1:]) // 2]
    for axis in _AXES:
        along = codes[ends[0] : ends[-1]] & axis
        outline[:, 0] |= np.minimum.reduceat(along, starts)
        outline[:, 2] |= np.maximum.reduceat(along, starts)
    return outline


def _cell_starts(codes: np.ndarray) -> np.ndarray:
    finished, starts, stops = [], np.array([0]), np.array([len(codes)])
    for halvings, bit in enumerate(range(3 * _BITS - 1, -1, -1)):
        few = stops - starts <= (_SHARE * len(codes) if halvings >= _LEAST_HALVINGS else 1)
        finished.append(starts[few])
        starts, stops = starts[~few], stops[~few]
        if not len(starts):
            break
        middles = np.searchsorted(codes, (codes[starts] >> bit | 1) << bit)
        starts, stops = np.c_[starts, middles].ravel(), np.c_[middles, stops].ravel()
        starts, stops = starts[starts < stops], stops[starts < stops]
    return np.sort(np.concatenate([*finished, starts]))


def points_of(codes: np.ndarray) -> np.ndarray:
    """Where `codes` (...) lie in the fit's units, to within a millionth: shape (..., 3)."""
    steps = sum((codes[..., None] >> (3 * bit + np.arange(3)) & 1) << bit for bit in range(_BITS))
    return np.asarray(steps) * 2.0 ** (1 - _BITS) - 1.0


def in_outline(outline: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether each of `points`, which must lie between −1 and 1, is in one of the boxes."""
    codes = _codes(points)
    low, _, high = outline[np.searchsorted(outline[:, 0], codes, "right") - 1].T
    inside = np.ones(len(points), bool)
    for axis in _AXES:
        along = codes & axis
        inside &= (along >= low & axis) & (along <= high & axis)
    return inside
