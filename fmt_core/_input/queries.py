"""The forms that a query may take: one point, an array of points, or an array for each axis."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmt_core._input.arrays import coordinate_arrays, in_three_dimensions, is_by_axis, numeric
from fmt_core._system import remedies
from fmt_core._system.diagnostic import refusal


@dataclass(frozen=True)
class Queries:
    """`chunk` gives a run of the points, in C order over `shape`, as an array (n, 3)."""

    shape: tuple[int, ...]
    chunk: Callable[[slice], np.ndarray]


def checked_queries(query: Any, more: tuple[Any, ...], n_dims: int) -> Queries:
    """`more` holds the arguments that followed `query`, which is then the first coordinate."""
    names = ", ".join("xyz"[:n_dims])
    if more and len(more) != n_dims - 1:
        raise ValueError(
            f"the query has {1 + len(more)} arrays; pass one array of points, or {names}, "
            "and anything else by its name"
        )
    if more or is_by_axis(query, n_dims):
        axes = coordinate_arrays("query", (query, *more) if more else query)
        return Queries(
            axes[0].shape,
            lambda rows: in_three_dimensions(np.column_stack([axis.flat[rows] for axis in axes])),
        )
    array = numeric("query", query, "biuf")
    if array.shape == (0,):
        array = array.reshape(0, n_dims)
    if array.shape[-1:] != (n_dims,):
        raise ValueError(
            f"query has shape {array.shape}; pass an array of shape (..., {n_dims}), "
            f"or {names} as separate arguments"
        )
    points = array.reshape(-1, n_dims)
    return Queries(array.shape[:-1], lambda rows: in_three_dimensions(points[rows]))


def lattice_queries(shape: tuple[int, ...], box: np.ndarray) -> Queries:
    """The points of a lattice of `shape` over `box` (2, 3), ends included."""
    counts = (*shape, 1)[:3]

    def along(axis: int, index: np.ndarray) -> np.ndarray:
        # The same rounding as in the caller's own `np.linspace`, so that ties on faces agree.
        (low, high), last = box[:, axis], max(counts[axis] - 1, 1)
        return np.where(index == last, high, low + index * ((high - low) / last))

    def chunk(rows: slice) -> np.ndarray:
        """Whole lines along z are made, and then cut to the rows."""
        ny, nz = counts[1:]
        first, stop = rows.start // nz, -(-rows.stop // nz)
        ix, iy = np.divmod(np.arange(first, stop), ny)
        lines = np.empty((len(ix), nz, 3))
        lines[:, :, 0], lines[:, :, 1] = along(0, ix)[:, None], along(1, iy)[:, None]
        lines[:, :, 2] = along(2, np.arange(nz))
        return lines.reshape(-1, 3)[rows.start - first * nz : rows.stop - first * nz]

    return Queries(shape, chunk)


def checked_fill(fill_value: Any) -> complex | None:
    if fill_value is None:
        return None
    array = numeric("fill_value", fill_value, "biufc")
    if array.shape:
        raise refusal(
            "fill-value-not-a-number",
            "fill_value has shape {shape}; {remedy}",
            shape=array.shape,
            remedy=remedies.pass_instead("one number, such as np.nan"),
        )
    return array.item()
