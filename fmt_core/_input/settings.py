"""A fit's settings, checked once."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmt_core._system.arguments import checked_box, floats, whole_number
from fmt_core._system.limits import MAX_DEPTH, MAX_ORDER

METHODS = ("blended", "paper")


def rank_of(order: int) -> int:
    """The number of terms in a polynomial of three variables."""
    return (order + 1) * (order + 2) * (order + 3) // 6


@dataclass(frozen=True)
class Settings:
    order: int
    tau: float | None
    method: str
    box: np.ndarray | None
    max_depth: int
    scale: np.ndarray
    workers: int | None

    @property
    def rank(self) -> int:
        return rank_of(self.order)


def checked_settings(
    l_max: Any = 8,
    tau: Any = None,
    method: Any = "blended",
    bounds: Any = None,
    max_depth: Any = None,
    scale: Any = None,
    workers: Any = None,
) -> Settings:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method is {method!r}; pass 'blended' or 'paper'")
    if tau is not None and not (floats(tau).shape == () and 0 <= tau < math.inf):
        raise ValueError(f"tau is {tau!r}; pass a finite residual of at least 0, or None")
    stretch = np.ones(3) if scale is None else floats(scale)
    if stretch.shape != (3,) or not (np.isfinite(stretch) & (stretch > 0)).all():
        raise ValueError(f"scale is {scale!r}; pass three positive numbers, one for each axis")
    depth = MAX_DEPTH if max_depth is None else whole_number("max_depth", max_depth, 0)
    return Settings(
        order=whole_number("l_max", l_max, 0, MAX_ORDER),
        tau=None if tau is None else float(tau),
        method=method,
        box=None if bounds is None else checked_box(bounds),
        max_depth=min(depth, MAX_DEPTH),
        scale=stretch,
        workers=None if workers is None else whole_number("workers", workers, 1, 1024),
    )
