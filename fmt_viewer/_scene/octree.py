"""The octree's view: which leaves are drawn, in what colour, and what a click on one says."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from fmt_core import FMTInterpolator, Leaves
from fmt_viewer._limits import MAX_CELLS_DRAWN
from fmt_viewer._numerals import digits_apart, spell
from fmt_viewer._scene.colours import CELLS, Scale, banded_bar
from fmt_viewer._scene.description import Cells, ColourBar, View
from fmt_viewer._scene.frame import Frame

_STOPS = {"tolerance": "τ met", "samples": "too few samples", "depth": "depth limit"}

# Neighbours share edges. Each box is drawn a hair small, so that the nearest gives the colour.
_GAP = 0.0012
# Past this many, edges seen through one another are a blur, and only the front ones are drawn.
_MOST_SEEN_THROUGH = 1200


@dataclass(frozen=True, eq=False)
class Octree:
    """The view, and for each box in it, the index of its leaf."""

    view: View
    leaves: Leaves
    drawn: np.ndarray


def drawable_leaves(model: FMTInterpolator) -> Leaves:
    """The model's leaves, or those of the deepest level that does not have too many."""
    if len(model.leaves) <= MAX_CELLS_DRAWN:
        return model.leaves
    levels = (model.at_depth(depth).leaves for depth in range(model.depth))
    return list(takewhile(lambda leaves: len(leaves) <= MAX_CELLS_DRAWN, levels))[-1]


def true_errors(leaves: Leaves, error: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The RMS of `error` at random queries in each leaf."""
    count = int(np.clip(500_000 // len(leaves), 16, 4096))
    steps = np.random.default_rng(0).random((count, 3))
    low, high = leaves.bounds[:, None, ::2], leaves.bounds[:, None, 1::2]
    found = error((low + steps * (high - low)).reshape(-1, 3)).reshape(len(leaves), count)
    return np.hypot.reduce(found, axis=1) / math.sqrt(count)


def _decades(values: np.ndarray, tau: float | None) -> Scale:
    """A scale for nearly all of `values`, which reaches τ too unless that is far away."""
    positive = values[(values > 0) & np.isfinite(values)]
    low, high = np.quantile(positive, [0.02, 1]) if len(positive) else (tau or 0, tau or 0)
    low = max(low, high * 1e-8)
    if tau is not None and low / 1000 <= tau <= high * 1000:
        low, high = min(low, tau / 1.01), max(high, tau * 1.01)
    return Scale.of_decades(CELLS, low, high)


def leaf_colours(
    leaves: Leaves, colour_by: str, tau: float, errors: np.ndarray | None
) -> tuple[np.ndarray, ColourBar]:
    if colour_by == "depth":
        depths = np.arange(leaves.depth.min(), leaves.depth.max() + 1)
        bar = banded_bar("depth", CELLS, depths.tolist())
        return bar.colours[leaves.depth - depths[0]], bar
    if colour_by == "samples":
        scale = _decades(leaves.n_samples, None)
        return scale.colours(leaves.n_samples), scale.bar("samples in the leaf")
    values = leaves.residual if errors is None else errors
    scale = _decades(values, tau)
    title = "RMS residual" if errors is None else "true RMS error"
    return scale.colours(values), scale.bar(title, tau)


def at_faces(leaves: Leaves, frame: Frame) -> np.ndarray:
    """Which leaves touch a face of the domain."""
    return (np.abs(frame.bounds_to_scene(leaves.bounds)) > frame.half.repeat(2) - 1e-6).any(axis=1)


def cells_of(
    leaves: Leaves, shown: np.ndarray, outer: np.ndarray, colours: np.ndarray, frame: Frame
) -> tuple[Cells, np.ndarray]:
    """The `shown` leaves as boxes, and each box's leaf. If they are opaque, only `outer` count."""
    opaque = shown.sum() > _MOST_SEEN_THROUGH
    drawn = np.flatnonzero(shown & outer if opaque else shown)
    bounds = frame.bounds_to_scene(leaves.bounds[drawn])
    gap = np.minimum(_GAP, (bounds[:, 1::2] - bounds[:, ::2]) / 20)
    bounds[:, ::2] += gap
    bounds[:, 1::2] -= gap
    if opaque:
        return Cells(bounds, colours[drawn], width=1.0, fill=0.45), drawn
    # Edges need fading when there are many, and they fill the domain.
    volumes = 8.0 ** -leaves.depth.astype(float)
    many = min(len(drawn) / 400, 1.0)
    crowded = min(many, float(2 * volumes[drawn].sum() / volumes.sum()))
    return Cells(bounds, colours[drawn], 1.6 - 0.3 * many, fade=0.25 + 0.65 * crowded), drawn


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
