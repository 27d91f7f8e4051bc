"""Checks of plain arguments, which the library and the viewer make in the same words."""

import math
import numbers
from typing import Any

import numpy as np


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (number and low <= value <= high and value % 1 == 0):
        allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} is {value!r}; pass a whole number {allowed}")
    return int(value)


def floats(value: Any) -> np.ndarray:
    """`value` as floats, or no floats at all if it is anything else."""
    try:
        array = np.asarray(value)
    except ValueError:
        return np.empty(0)
    return array.astype(float) if array.dtype.kind in "iuf" else np.empty(0)


def checked_box(bounds: Any, n_dims: int = 3) -> np.ndarray:
    """PyVista's bounds as a box: an array (2, 3) of the low and high corner, with z = 0 in 2-D."""
    array = floats(bounds)
    finite = array.shape == (2 * n_dims,) and np.isfinite(array).all()
    if not finite or (array[::2] > array[1::2]).any():
        ends = ", ".join(f"{axis}min, {axis}max" for axis in "xyz"[:n_dims])
        raise ValueError(
            f"bounds is {bounds!r}; pass {'six' if n_dims == 3 else 'four'} finite numbers "
            f"({ends}), with no minimum above its maximum"
        )
    box = np.zeros((2, 3))
    box[:, :n_dims] = array.reshape(n_dims, 2).T
    return box
