"""The forms that a query may take: one point, an array of points, or an array for each axis."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmt_core._input.arrays import coordinate_arrays, in_three_dimensions, is_by_axis, numeric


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


def checked_fill(fill_value: Any) -> complex | None:
    if fill_value is None:
        return None
    array = numeric("fill_value", fill_value, "biufc")
    if array.shape:
        raise ValueError(f"fill_value has shape {array.shape}; pass one number, such as np.nan")
    return array.item()
