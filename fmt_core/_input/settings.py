"""A fit's settings, checked once."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fmt_core._system.arguments import checked_box, floats, whole_number
from fmt_core._system.limits import MAX_DEPTH, MAX_ORDER

METHODS = ("blended", "paper")

ValueRange = Literal["auto"] | tuple[float | None, float | None] | None


def rank_of(order: int) -> int:
    """The number of terms in a polynomial of three variables."""
    return (order + 1) * (order + 2) * (order + 3) // 6


@dataclass(frozen=True)
class Settings:
    """Arrays have three axes, even for points in a plane."""

    order: int
    tau: float | None
    method: str
    box: np.ndarray | None
    max_depth: int
    scale: np.ndarray
    workers: int | None
    value_range: ValueRange
    exact: bool
    log: bool
    period: np.ndarray  # 0 for an axis that has none
    n_dims: int
    names: tuple[str, ...] = ()  # of the value columns, for warnings

    @property
    def rank(self) -> int:
        return rank_of(self.order)


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} is {value!r}; pass True or False")
    return bool(value)


def _optional_floats(value: Any, defaults: list[float]) -> np.ndarray:
    """A float for each of `defaults`, which stand in for None; or no floats at all."""
    listed = isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim == 1)
    if not listed or len(value) != len(defaults):
        return np.empty(0)
    given = [floats(d if each is None else each) for each, d in zip(value, defaults, strict=True)]
    return np.empty(0) if any(each.shape for each in given) else np.array(given)


def checked_range(value_range: Any, log: bool) -> ValueRange:
    if value_range is None or (isinstance(value_range, str) and value_range == "auto"):
        return None if value_range is None else "auto"
    ends = _optional_floats(value_range, [-math.inf, math.inf])
    if not (len(ends) and ends[0] < ends[1]):
        raise ValueError(
            f"value_range is {value_range!r}; pass 'auto', None, or (low, high) with low below "
            "high, where either may be None"
        )
    if log and ends[1] <= 0:
        raise ValueError(
            f"value_range is {value_range!r}, but log gives positive results; raise its upper end"
        )
    low, high = (float(end) if math.isfinite(end) else None for end in ends)
    return low, high


def _checked_period(period: Any, n_dims: int) -> np.ndarray:
    lengths = np.zeros(3)
    if period is not None:
        given = _optional_floats(period, [math.inf] * n_dims)
        if not (len(given) and (given > 0).all()):
            raise ValueError(
                f"period is {period!r}; pass a positive length or None for each of the {n_dims} "
                f"axes, such as {(360, None, None)[:n_dims]}"
            )
        lengths[:n_dims] = np.where(given < math.inf, given, 0.0)
    return lengths


def checked_settings(
    l_max: Any = 8,
    tau: Any = None,
    method: Any = "blended",
    bounds: Any = None,
    max_depth: Any = None,
    scale: Any = None,
    workers: Any = None,
    value_range: Any = "auto",
    exact: Any = False,
    log: Any = False,
    period: Any = None,
    n_dims: int = 3,
) -> Settings:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method is {method!r}; pass 'blended' or 'paper'")
    if tau is not None and not (floats(tau).shape == () and 0 <= tau < math.inf):
        raise ValueError(f"tau is {tau!r}; pass a finite residual of at least 0, or None")
    stretch = np.ones(n_dims) if scale is None else floats(scale)
    if stretch.shape != (n_dims,) or not (np.isfinite(stretch) & (stretch > 0)).all():
        count = "three" if n_dims == 3 else "two"
        raise ValueError(f"scale is {scale!r}; pass {count} positive numbers, one for each axis")
    if _switch("exact", exact) and method == "paper":
        raise ValueError(
            "exact needs the blended method: the paper's is a least-squares fit, which cannot "
            "pass through every sample; choose the blended method, or leave exact off"
        )
    depth = MAX_DEPTH if max_depth is None else whole_number("max_depth", max_depth, 0)
    return Settings(
        order=whole_number("l_max", l_max, 0, MAX_ORDER),
        tau=None if tau is None else float(tau),
        method=method,
        box=None if bounds is None else checked_box(bounds, n_dims),
        max_depth=min(depth, MAX_DEPTH),
        scale=np.r_[stretch, stretch.max()][:3],
        workers=None if workers is None else whole_number("workers", workers, 1, 1024),
        value_range=checked_range(value_range, _switch("log", log)),
        exact=bool(exact),
        log=bool(log),
        period=_checked_period(period, n_dims),
        n_dims=n_dims,
    )
