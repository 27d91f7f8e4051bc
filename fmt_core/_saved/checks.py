"""Checking the arrays of a model on their way in."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

# Each array's type and shape. A word stands for a length that must be the same wherever it appears.
Kinds = dict[str, tuple[str, tuple[int | str, ...]]]


def require(condition: Any, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def check_shapes(arrays: Mapping[str, np.ndarray], kinds: Kinds, known: Mapping[str, int]) -> None:
    """Refuse `arrays` that are not of their `kinds`, in which some lengths are `known` already."""
    lengths = dict(known)
    for name, (kind, shape) in kinds.items():
        array = arrays[name]
        require(array.dtype == kind and array.ndim == len(shape), f"{name} has the wrong type")
        for length, wanted in zip(array.shape, shape, strict=True):
            wanted = wanted if isinstance(wanted, int) else lengths.setdefault(wanted, length)
            require(length == wanted, f"{name} has the wrong shape")
        require(np.isfinite(array).all(), f"{name} is not finite")
        require(kind == "<f8" or (array >= 0).all(), f"{name} is negative")


def finite_number(value: Any) -> float:
    require(isinstance(value, int | float) and math.isfinite(value), "a number is not finite")
    return float(value)


def switch(value: Any) -> bool:
    require(isinstance(value, bool), "a switch is neither true nor false")
    return bool(value)


def texts(value: Any, name: str) -> tuple[str, ...]:
    require(isinstance(value, list) and all(isinstance(x, str) for x in value), f"bad {name}")
    return tuple(value)
