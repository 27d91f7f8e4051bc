"""Fitting without a `SamplingWarning`, for callers that report in their own way."""

from typing import Any

import numpy as np

from fmt_core._interpolator import FMTInterpolator


class _Quiet(FMTInterpolator):
    # A filter would do, but `warnings.catch_warnings` is not safe on threads.
    warnings = ()


def fit_quietly(points: np.ndarray, values: np.ndarray, **settings: Any) -> FMTInterpolator:
    """The warnings stay in `model.warnings`."""
    model: FMTInterpolator = _Quiet(points, values, **settings)
    model.__class__ = FMTInterpolator
    return model
