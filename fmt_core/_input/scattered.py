"""Checking samples and queries, in two or three dimensions, for work that is not a fit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fmt_core._input.arrays import require_finite, require_values_for, unmasked
from fmt_core._system import remedies
from fmt_core._system.arguments import bad_value


def _array(name: str, data: Any, kinds: str) -> np.ndarray:
    unmasked(name, data)
    try:
        array = np.asarray(data)
        if array.dtype.kind in kinds + "O":
            return array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} is not an array of {'real ' * ('c' not in kinds)}numbers; pass one")


def finite_points(points: Any) -> np.ndarray:
    array = _array("points", points, "biuf")
    if array.ndim != 2 or array.shape[1] not in (2, 3) or not len(array):
        raise ValueError(
            f"points has shape {array.shape}; pass an array of shape (N, 3) or (N, 2), with N > 0"
        )
    require_finite("points", array)
    return array


def finite_samples(points: Any, values: Any) -> tuple[np.ndarray, np.ndarray]:
    points, values = finite_points(points), _array("values", values, "biufc")
    require_values_for(points, values)
    require_finite("values", values.reshape(len(values), -1))
    return points, values


def checked_query(query: Any, dimensions: int) -> np.ndarray:
    array = _array("query", query, "biuf")
    if array.shape[-1:] != (dimensions,):
        raise ValueError(
            f"query has shape {array.shape}; pass an array of shape (..., {dimensions}), as points"
        )
    return array


def in_space(points: np.ndarray, scale: Any = None) -> Callable[[np.ndarray], np.ndarray]:
    """The map that stretches by `scale`, brings `points` within −1 to 1, and gives a plane a z."""
    dimensions = points.shape[1]
    stretch = np.ones(dimensions) if scale is None else _array("scale", scale, "iuf")
    if (
        stretch.shape not in ((dimensions,), (3,))
        or not (np.isfinite(stretch) & (stretch > 0)).all()
    ):
        remedy = remedies.pass_instead("a positive number for each axis")
        raise ValueError(bad_value("scale", repr(scale), remedy))
    low, high, stretch = points.min(axis=0), points.max(axis=0), stretch[:dimensions]
    length = (((0.5 * high - 0.5 * low) * stretch).max() or 1.0) / stretch
    return lambda some: np.pad(
        (some - (0.5 * low + 0.5 * high)) / length, ((0, 0), (0, 3 - dimensions))
    )
