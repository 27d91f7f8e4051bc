"""Checking the caller's arrays, without copying the large ones."""

from typing import Any

import numpy as np

from fmt_core._system.limits import MAX_SAMPLES


def unmasked(name: str, data: Any) -> Any:
    """`data`, unless it has masked entries, whose hidden values `np.asarray` would bring out."""
    if np.ma.is_masked(data):
        raise ValueError(f"{name} has masked entries; drop those samples or fill them in")
    return data


def numeric(name: str, data: Any, kinds: str) -> np.ndarray:
    unmasked(name, data)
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


def is_by_axis(data: Any, n_dims: int) -> bool:
    """Whether `data` is a tuple of one array for each axis, as SciPy takes, and not of points.

    A square tuple could be either, and is a tuple of points.
    """
    if not isinstance(data, tuple) or len(data) != n_dims:
        return False
    try:
        return any(np.shape(each) != (n_dims,) for each in data)
    except ValueError:
        return False


def coordinate_arrays(name: str, axes: tuple[Any, ...]) -> tuple[np.ndarray, ...]:
    """An array for each axis, broadcast against the others without a copy."""
    arrays = [numeric(f"{a} of {name}", each, "biuf") for a, each in zip("xyz", axes, strict=False)]
    try:
        return tuple(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise ValueError(
            f"the coordinates of {name} have shapes {shapes}; pass arrays that broadcast together"
        ) from None


def in_three_dimensions(points: np.ndarray) -> np.ndarray:
    """Points (n, 3) as they are, and points (n, 2) on the plane z = 0."""
    return points if points.shape[1] == 3 else np.column_stack([points, np.zeros(len(points))])


def checked_points(name: str, points: Any, n_dims: tuple[int, ...] = (3,)) -> np.ndarray:
    array = numeric(name, points, "biuf")
    if array.shape == (0,):
        return array.reshape(0, n_dims[0])
    if array.ndim != 2 or array.shape[1] not in n_dims:
        shapes = " or ".join(f"(N, {n})" for n in n_dims)
        raise ValueError(
            f"{name} has shape {array.shape}; pass an array of shape {shapes}, "
            "one row for each point"
        )
    return array


def _sample_points(points: Any, values: np.ndarray) -> np.ndarray:
    """The number of values tells a tuple of coordinates from a tuple of points."""
    by_axis = isinstance(points, tuple) and len(points) in (2, 3)
    if by_axis and values.shape[:1] != (len(points),):
        points = np.stack(coordinate_arrays("points", points), axis=-1)
    return checked_points("points", points, (3, 2))


def require_one_each(points: Any, values: Any) -> None:
    if values.shape[0] != points.shape[0]:
        raise ValueError(
            f"values has {values.shape[0]} rows but points has {points.shape[0]}; "
            "pass one value for each point"
        )


def require_values_for(points: np.ndarray, values: np.ndarray) -> None:
    if values.ndim not in (1, 2) or 0 in values.shape[1:]:
        raise ValueError(f"values has shape {values.shape}; pass an array of shape (N,) or (N, k)")
    require_one_each(points, values)


def checked_samples(points: Any, values: Any) -> tuple[np.ndarray, np.ndarray]:
    """Points (N, 3) or (N, 2), and values (N,) or (N, k)."""
    values = numeric("values", values, "biufc")
    points = _sample_points(points, values)
    require_values_for(points, values)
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


def real_columns(values: np.ndarray) -> np.ndarray:
    """Values (N,) or (N, k) as columns of floats. A complex column makes two, real part first."""
    kind = complex if values.dtype.kind == "c" else float
    width = int(np.prod(values.shape[1:]))
    return np.ascontiguousarray(values, kind).reshape(len(values), width).view(float)
