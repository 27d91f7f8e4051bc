"""Carrying a step of a series by weights that the earlier steps have paid for."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from fmt_core._input.settings import checked_range, checked_settings
from fmt_core._matrix import interpolation_matrix
from fmt_core._model.fitting import plan_fit
from fmt_core._transfer.options import Options
from fmt_core._transfer.source import Source


def suits_weights(source: Source, options: Options) -> bool:
    """Whether this is a series that asks for nothing that only a fit can give."""
    plain = options.settings.keys() <= {"scale", "value_range", "log", "workers"}
    if source.system.name == "geographic":  # Its weights are found on a map or a globe.
        plain &= options.settings.get("scale") is None
    return (
        options.is_series
        and plain
        and options.sigma is None
        and not (options.gradient or options.error)
    )


def weights_for(
    source: Source, points: np.ndarray, query: np.ndarray, progress: Any = None
) -> csr_array:
    scale = source.settings.get("scale")
    if source.system.name == "geographic":  # Weights know no period, but a globe has no seam.
        points, query, scale = *map(source.system.to_cartesian, (points, query)), None
    return interpolation_matrix(points, query, scale=scale, progress=progress)


def limits_of(values: np.ndarray, settings: dict[str, Any]) -> np.ndarray:
    """The least and greatest result (2, ...) that `value_range` allows each column."""
    given = checked_range(settings.get("value_range", "auto"), False)
    limits = np.multiply.outer([-np.inf, np.inf], np.ones(values.shape[1:]))
    if given == "auto":
        limits[0] = np.where(values.min(axis=0) >= 0, 0, -np.inf)
    elif isinstance(given, tuple):
        for side, bound in enumerate(given):
            limits[side] = limits[side] if bound is None else bound
    return limits


def apply_weights(weights: csr_array, values: np.ndarray, settings: dict[str, Any]) -> np.ndarray:
    found = np.exp(weights @ np.log(values)) if settings.get("log") else weights @ values
    return found.clip(*limits_of(values, settings))


def check_values(
    points: np.ndarray, values: np.ndarray, settings: dict[str, Any]
) -> tuple[str, ...]:
    """Refuse what a fit would, and return its warnings."""
    plan = plan_fit(points, values, checked_settings(**settings | {"period": None}))
    plan.samples_in(points, values)
    return plan.warnings


def predictor(source: Source) -> Callable[..., np.ndarray]:
    def predict(points: np.ndarray, values: np.ndarray, query: np.ndarray, progress: Any) -> Any:
        return apply_weights(weights_for(source, points, query, progress), values, source.settings)

    return predict
