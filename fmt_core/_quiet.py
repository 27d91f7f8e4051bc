"""Fitting without a `SamplingWarning`, for callers that report in their own way."""

from typing import Any

import numpy as np

from fmt_core._input.settings import checked_settings
from fmt_core._interpolator import FMTInterpolator
from fmt_core._model.in_parts import fit_in_parts


def fit_quietly(
    points: np.ndarray,
    values: np.ndarray,
    progress: Any = None,
    parts: np.ndarray | None = None,
    sigma: np.ndarray | None = None,
    **settings: Any,
) -> FMTInterpolator:
    """The warnings stay in `model.warnings`. A filter for them would not be safe on threads."""
    checked = checked_settings(**settings, n_dims=points.shape[1])
    return FMTInterpolator._of(
        fit_in_parts(points, values, parts, checked, progress, sigma), checked.workers
    )
