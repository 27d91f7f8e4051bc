"""The octree's view: which leaves are drawn, which stand out, and what a click on one says."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product, takewhile

import numpy as np

from fmt_core import FMTInterpolator, Leaves
from fmt_viewer._limits import MAX_CELLS_DRAWN
from fmt_viewer._numerals import digits_apart, spell
from fmt_viewer._scene.description import Cells, View
from fmt_viewer._scene.frame import Frame

_STOPS = {"tolerance": "τ met", "samples": "too few samples", "depth": "depth limit"}

# Neighbours share edges. Each box is drawn a hair small, so that the nearest gives the colour.
_GAP = 0.0012
# Past this many, edges seen through one another are a blur, and only the front ones are drawn.
_MOST_SEEN_THROUGH = 1200
# When a greater share of the leaves than this are above τ, they would only bury one another.
_NEARLY_ALL = 0.9
_VOXELS = 64


@dataclass(frozen=True, eq=False)
class Octree:
    """The view, and indices into `leaves`: of its `cells`, its `marked`, and all that are shown."""

    view: View
    leaves: Leaves
    drawn: np.ndarray
    marked: np.ndarray
    shown: np.ndarray


def _in_space(leaves: Leaves) -> Leaves:
    """A model of two coordinates lies at z = 0."""
    missing = 6 - leaves.bounds.shape[1]
    return replace(leaves, bounds=np.pad(leaves.bounds, ((0, 0), (0, missing))))


def drawable_leaves(model: FMTInterpolator) -> Leaves:
    """The model's leaves, or those of the deepest level that does not have too many."""
    if len(model.leaves) <= MAX_CELLS_DRAWN:
        return _in_space(model.leaves)
    levels = (model.at_depth(depth).leaves for depth in range(model.depth))
    return _in_space(list(takewhile(lambda leaves: len(leaves) <= MAX_CELLS_DRAWN, levels))[-1])


def with_worst(cage: Leaves, model: FMTInterpolator) -> tuple[Leaves, np.ndarray]:
    """`cage`, and which of it only stands in for deeper leaves. Then the worst of those follow."""
    if len(cage) == len(model.leaves):
        return cage, np.zeros(len(cage), bool)
    real = _in_space(model.leaves)
    worst = np.argsort(-real.residual)[: MAX_CELLS_DRAWN // 2]
    worst = worst[real.residual[worst] > model.tau]
    joined = {
        name: np.concatenate([part, getattr(real, name)[worst]])
        for name, part in vars(cage).items()
    }
    return Leaves(**joined), np.arange(len(cage) + len(worst)) < len(cage)


def errors_within(leaves: Leaves, error: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The RMS of `error` at random queries in each leaf."""
    count = int(np.clip(300_000 // len(leaves), 16, 4096))
    steps = np.random.default_rng(0).random((count, 3))
    low, high = leaves.bounds[:, None, ::2], leaves.bounds[:, None, 1::2]
    found = error((low + steps * (high - low)).reshape(-1, 3)).reshape(len(leaves), count)
    return np.hypot.reduce(found, axis=1) / math.sqrt(count)


def standing_out(leaves: Leaves, shown: np.ndarray, above: np.ndarray) -> tuple[np.ndarray, str]:
    """Which leaves are drawn solid, and the words for that in the subtitle."""
    marked = shown & above
    if not marked.any() or len(leaves) == 1:
        return np.zeros_like(marked), ""
    if marked.sum() <= _NEARLY_ALL * shown.sum():
        return marked, "; solid: above τ"
    worst = marked & (leaves.residual >= np.quantile(leaves.residual[marked], 0.9))
    return (
        worst,
        f"; {'all' if marked.sum() == shown.sum() else 'nearly all'} above τ, the worst solid",
    )


def _exposed(bounds: np.ndarray, solid: np.ndarray) -> np.ndarray:
    """Which of the boxes that fill a domain are at its faces, or near one that is not `solid`."""
    low, high = bounds[:, ::2], bounds[:, 1::2]
    origin, voxel = low.min(axis=0), (high.max(axis=0) - low.min(axis=0)) / _VOXELS
    # Each box's voxels, with those that it only touches, in a grid that has a margin.
    first = np.floor((low - origin) / voxel - 1e-6).astype(int) + 1
    last = np.ceil((high - origin) / voxel + 1e-6).astype(int) + 1
    corners = [
        ((-1) ** sum(ends), np.where(ends, last, first)) for ends in product((0, 1), repeat=3)
    ]
    gaps = np.zeros((_VOXELS + 3,) * 3, np.int32)
    for sign, corner in corners:
        np.add.at(gaps, tuple(corner[~solid].T), sign)
    # A summed-area table then counts the voxels of any box that reach into a gap.
    sums = np.pad((gaps.cumsum(0).cumsum(1).cumsum(2) > 0).cumsum(0).cumsum(1).cumsum(2), (1, 0))
    near_gap = sum(sign * sums[tuple(corner.T)] for sign, corner in corners) != 0
    return near_gap | (first == 0).any(axis=1) | (last == _VOXELS + 2).any(axis=1)


def _boxes(leaves: Leaves, index: np.ndarray, frame: Frame) -> np.ndarray:
    bounds = frame.bounds_to_scene(leaves.bounds[index])
    gap = np.minimum(_GAP, (bounds[:, 1::2] - bounds[:, ::2]) / 20)
    bounds[:, ::2] += gap
    bounds[:, 1::2] -= gap
    return bounds


def _visible(leaves: Leaves, which: np.ndarray, frame: Frame) -> np.ndarray:
    """The indices of `which` leaves, less those that the others would hide if they are many."""
    index = np.flatnonzero(which)
    if len(index) <= _MOST_SEEN_THROUGH or not frame.half.all():
        return index
    return np.flatnonzero(which & _exposed(leaves.bounds, which))


def drawn(
    view: View,
    leaves: Leaves,
    shown: np.ndarray,
    marked: np.ndarray,
    colours: np.ndarray,
    frame: Frame,
) -> Octree:
    """`view` with the `shown` leaves as a cage, and the `marked` ones solid in front of it."""
    cage, solid = _visible(leaves, shown, frame), _visible(leaves, marked, frame)
    boxes = _boxes(leaves, cage, frame)
    if shown.sum() > _MOST_SEEN_THROUGH:
        cells = Cells(boxes, colours[cage], 0.6 if len(solid) else 1.0, fill=0.45)
        cells = replace(cells, fill=0.08) if len(solid) else cells
    else:
        # Edges need fading when there are many, and they fill the domain.
        volumes = 8.0 ** -leaves.depth.astype(float)
        many = min(len(cage) / 400, 1.0)
        crowded = min(many, float(2 * volumes[cage].sum() / volumes.sum()))
        width = 1.6 - 0.3 * many - 0.7 * bool(len(solid))
        cells = Cells(boxes, colours[cage], width, fade=0.25 + 0.65 * crowded)
    view = replace(view, cells=cells)
    if len(solid):
        over = Cells(_boxes(leaves, solid, frame), colours[solid], 1.2, fill=0.7)
        view = replace(view, marked=over)
    return Octree(view, leaves, cage, solid, np.flatnonzero(shown))


def subtitle(leaves: Leaves, n_shown: int, n_leaves: int) -> str:
    """Says how many of `leaves` are shown, and whether they stand for more: `n_leaves`."""
    text = f"{len(leaves):,} {'leaf' if len(leaves) == 1 else 'leaves'}"
    if len(leaves) < n_leaves:
        text = f"{len(leaves):,} cells to depth {leaves.depth.max()}, for {n_leaves:,} leaves"
    return f"{n_shown:,} of {text}" if n_shown < len(leaves) else text


def describe_leaf(leaves: Leaves, index: int, names: tuple[str, ...]) -> list[tuple[str, str]]:
    sides = leaves.bounds[index].reshape(3, 2).tolist()
    ranges = [" to ".join(spell(end, digits_apart(side) + 2) for end in side) for side in sides]
    return [
        *zip(names, ranges, strict=True),
        ("Depth", str(leaves.depth[index])),
        ("Samples", f"{leaves.n_samples[index]:,}"),
        ("Residual", spell(leaves.residual[index])),
        ("Patch", str(leaves.patch[index])),
        ("Stopped", _STOPS[leaves.stop[index]]),
    ]
