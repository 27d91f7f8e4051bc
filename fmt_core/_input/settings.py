"""The numbers that steer an engine."""

from dataclasses import dataclass

import numpy as np


def rank_of(order: int) -> int:
    """The number of terms in a polynomial of three variables."""
    return (order + 1) * (order + 2) * (order + 3) // 6


@dataclass(frozen=True)
class Settings:
    """What a plan makes of the caller's options. Arrays have three axes, even for a plane."""

    order: int
    tau: float | None
    method: str  # that of an octree: "paper" or "blended"
    box: np.ndarray | None
    max_depth: int
    scale: np.ndarray
    workers: int | None
    exact: bool
    period: np.ndarray  # 0 for an axis that has none
    n_dims: int
    names: tuple[str, ...] = ()  # of the value columns, for warnings

    @property
    def rank(self) -> int:
        return rank_of(self.order)
