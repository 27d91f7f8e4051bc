"""Checking the arrays of a model on their way in."""

from collections.abc import Mapping
from typing import Any

import numpy as np

# Each array's type and shape. A word stands for a length that must be the same wherever it appears.
Kinds = dict[str, tuple[str, tuple[int | str, ...]]]


def require(condition: Any, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def check_shapes(
    arrays: Mapping[str, np.ndarray], kinds: Kinds, lengths: dict[int | str, int]
) -> None:
    for name, (kind, shape) in kinds.items():
        array = arrays[name]
        require(array.dtype == kind and array.ndim == len(shape), f"{name} has the wrong type")
        for length, wanted in zip(array.shape, shape, strict=True):
            wanted = wanted if isinstance(wanted, int) else lengths.setdefault(wanted, length)
            require(length == wanted, f"{name} has the wrong shape")
        require(np.isfinite(array).all(), f"{name} is not finite")
        require(kind == "<f8" or (array >= 0).all(), f"{name} is negative")
