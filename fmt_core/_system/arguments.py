"""Checks of plain arguments, which the library and the viewer make in the same words."""

import math
import numbers
from typing import Any

import numpy as np

from fmt_core._system import remedies
from fmt_core._system.diagnostic import BareOption, Diagnostic


def bad_value(name: str, shown: str, remedy: str) -> Diagnostic:
    """The message that `name` cannot have the value that is `shown`.

    The name is an option's, or else a phrase such as "a depth".
    """
    subject = BareOption(name) if name.isidentifier() else name
    return Diagnostic(
        "bad-value", "{name} is {value}; {remedy}", name=subject, value=shown, remedy=remedy
    )


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (number and low <= value <= high and value % 1 == 0):
        allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        remedy = remedies.pass_instead(f"a whole number {allowed}")
        raise ValueError(bad_value(name, repr(value), remedy))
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
        count = "six" if n_dims == 3 else "four"
        wanted = f"{count} finite numbers ({ends}), with no minimum above its maximum"
        raise ValueError(bad_value("bounds", f"{bounds!r:.200}", remedies.pass_instead(wanted)))
    box = np.zeros((2, 3))
    box[:, :n_dims] = array.reshape(n_dims, 2).T
    return box
