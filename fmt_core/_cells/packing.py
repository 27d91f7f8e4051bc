"""Lists of patches, end to end in flat arrays."""

from collections.abc import Sequence

import numpy as np

from fmt_core._cells.cells import runs
from fmt_core._compiled.cell_values import Patches
from fmt_core._tree.terms import starts_of


def count_terms(order: np.ndarray | int, dimension: np.ndarray) -> np.ndarray:
    order = np.asarray(order, np.int64)
    return (order + 1) * (order + 2) * np.where(dimension == 3, order + 3, 3) // 6


def packed(
    order: int,
    frames: np.ndarray,
    dimension: np.ndarray,
    series: np.ndarray,
    has_height: np.ndarray | None = None,
    counts: np.ndarray | None = None,
    centres: np.ndarray | None = None,
) -> Patches:
    """From a row for each patch. With `has_height`, the last field of `series` is that height."""
    n = len(dimension)
    counts = np.zeros(n, np.int64) if counts is None else counts
    centres = np.empty((n, 0), np.int32) if centres is None else centres
    lengths = count_terms(order, dimension) + counts
    series = np.moveaxis(series, 1, 0)[:, np.arange(series.shape[2]) < lengths[:, None]]
    any_height = has_height is not None and has_height.any()
    return Patches(
        frames=frames,
        order=np.full(n, order, np.uint8),
        dimension=dimension,
        first=starts_of(lengths),
        series=series if has_height is None else series[:-1],
        heights=series[-1] if any_height else np.empty(0),
        has_height=np.zeros(n, np.uint8) if has_height is None else has_height.astype(np.uint8),
        first_centre=starts_of(counts),
        centres=centres[np.arange(centres.shape[1]) < counts[:, None]],
    )


def selected(patches: Patches, chosen: np.ndarray) -> Patches:
    if chosen.all():
        return patches
    terms, rows = np.repeat(chosen, np.diff(patches.first)), np.flatnonzero(chosen)
    return Patches(
        frames=patches.frames[np.repeat(chosen, 4)],
        order=patches.order[rows],
        dimension=patches.dimension[rows],
        first=starts_of(np.diff(patches.first)[rows]),
        series=patches.series[:, terms],
        heights=patches.heights[terms] if len(patches.heights) else patches.heights,
        has_height=patches.has_height[rows],
        first_centre=starts_of(np.diff(patches.first_centre)[rows]),
        centres=patches.centres[runs(patches.first_centre, rows)],
    )


def joined(lists: Sequence[Patches]) -> Patches:
    if any(each.has_height.any() for each in lists):
        lists = [
            each._replace(heights=each.heights if len(each.heights) else np.zeros(each.first[-1]))
            for each in lists
        ]
    else:
        lists = [each._replace(heights=np.empty(0)) for each in lists]
    arrays = {}
    for name, parts in zip(Patches._fields, zip(*lists, strict=True), strict=True):
        if name.startswith("first"):
            arrays[name] = starts_of(np.concatenate([np.diff(part) for part in parts]))
        else:
            arrays[name] = np.ascontiguousarray(np.concatenate(parts, axis=int(name == "series")))
    return Patches(**arrays)
