"""The error on samples that a fit has not seen."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fmt_core._input.arrays import checked_samples
from fmt_core._input.settings import checked_settings
from fmt_core._methods.run import fit_samples
from fmt_core._tree.evaluation import evaluate


@dataclass(frozen=True)
class HeldOutError:
    """`rms` and `max` are floats, or have shape (k,); `n` samples were held out."""

    rms: Any
    max: Any
    n: int


def held_out_error(points: ArrayLike, values: ArrayLike, **settings: Any) -> HeldOutError:
    """Fit without a seeded tenth of the samples, and measure the error on that tenth.

    `settings` are those of `FMTInterpolator`, without its warnings. One sample gives NaN.
    """
    points, values = checked_samples(points, values)
    progress = settings.pop("progress", None)
    checked = checked_settings(**settings)
    if len(points) == 1:
        unknown = np.full(values.shape[1:], np.nan)[()]
        return HeldOutError(unknown, unknown, 0)
    draw = np.random.default_rng(0).random(len(points))
    held = draw < 0.1
    held[draw.argmin()], held[draw.argmax()] = True, False
    fit = fit_samples(points[~held], values[~held], checked, progress, None)
    queries = fit.units.points_in(points[held])
    found = evaluate(fit.tree, fit.units, len(queries), queries.__getitem__, checked.workers)
    error = np.abs(found - values[held])
    rms = np.hypot.reduce(error, axis=0) / np.sqrt(len(error))
    return HeldOutError(rms, error.max(axis=0), len(error))
