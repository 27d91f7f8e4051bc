"""Checking the caller's arrays, without copying the large ones."""

from typing import Any

import numpy as np

from fmt_core._system.limits import MAX_SAMPLES


def _numeric(name: str, data: Any, kinds: str) -> np.ndarray:
    if np.ma.is_masked(data):
        raise ValueError(f"{name} has masked entries; drop those samples or fill them in")
    try:
        array = np.asarray(data)
        if array.dtype.kind == "O":
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not an array of numbers ({error}); pass numbers") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise ValueError(f"{name} has dtype {array.dtype}; pass {wanted}")
    return array


def checked_points(name: str, points: Any) -> np.ndarray:
    array = _numeric(name, points, "biuf")
    if array.shape == (0,):
        return array.reshape(0, 3)
    if array.ndim != 2 or array.shape[1] != 3:
        raise ValueError(
            f"{name} has shape {array.shape}; pass an array of shape (N, 3), one row for each point"
        )
    return array


def checked_samples(points: Any, values: Any) -> tuple[np.ndarray, np.ndarray]:
    points, values = checked_points("points", points), _numeric("values", values, "biufc")
    if values.ndim not in (1, 2) or 0 in values.shape[1:]:
        raise ValueError(f"values has shape {values.shape}; pass an array of shape (N,) or (N, k)")
    if len(values) != len(points):
        raise ValueError(
            f"values has {len(values)} rows but points has {len(points)}; "
            "pass one value for each point"
        )
    if not len(points):
        raise ValueError("points is empty; pass at least one sample")
    if len(points) > MAX_SAMPLES:
        raise ValueError(f"points has {len(points):,} rows; pass at most {MAX_SAMPLES:,} samples")
    return points, values


def require_finite(name: str, array: np.ndarray, first_row: int = 0) -> None:
    """Refuse NaN and infinity in `array` (n, columns), which starts at `first_row` of `name`."""
    finite = np.isfinite(array)
    if not finite.all():
        row = first_row + int(np.argmin(finite.all(axis=1)))
        raise ValueError(
            f"{name} has NaN or infinity, first in row {row}; drop those rows or make them finite"
        )
