"""How far off a fit is: measured for a function, and else its own estimate, with a check."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from fmt_core import LabelInterpolator, cross_validate
from fmt_viewer._compute.fields import Fields


@dataclass(frozen=True, eq=False)
class Accuracy:
    """E_rms and E_∞, which are NaN if unknown. For labels, `rms` is the share that are wrong."""

    rms: float
    max: float
    #: For cross-validation: what was held out, its values, and what the rest predicted for them.
    split: str = ""
    values: np.ndarray | None = None
    predicted: np.ndarray | None = None
    measured: float = math.nan  # the RMS of their differences
    #: The estimated RMS error at the samples themselves, which is their noise.
    noise: float = 0.0


def _rms(errors: np.ndarray) -> float:
    return float(np.hypot.reduce(errors) / math.sqrt(len(errors)))


def _noise(fields: Fields) -> float:
    points = fields.samples[0]
    return _rms(fields.estimated_errors(points[:: len(points) // 500 + 1])) if len(points) else 0.0


def _measured(fields: Fields) -> Accuracy:
    fields.job.report("Measuring the error")
    return Accuracy(*fields.queries().errors(fields.model))


def _estimated(fields: Fields) -> Accuracy:
    errors = fields.estimated_errors(fields.places())
    return Accuracy(_rms(errors), math.nan, noise=_noise(fields))


def _cross_validated(fields: Fields) -> Accuracy:
    (points, values), settings = fields.samples, fields.fit_settings()
    if fields.settings.level is not None and fields.model is not fields.fit().model:
        settings["max_depth"] = fields.model.depth
    progress = partial(fields.job.report, "Cross-validating")
    settings["sigma"] = fields.sigma
    found = cross_validate(points, values, **settings, progress=progress)
    # What was measured is shown, and not what the check has scaled from it.
    split = found.split.partition(", scaled")[0]
    if fields.labels is None or not 0 < len(found.rows) < len(points):
        rms = _estimated(fields).rms if len(found.rows) and not fields.labels else math.nan
        held = split, found.values, found.predicted, float(found.measured_rms)
        return Accuracy(rms, float(found.measured_max), *held, _noise(fields))
    wrong = 0
    # In parts, as every sample may have been held out in its turn.
    for rows in np.array_split(found.rows, math.ceil(4 * len(found.rows) / len(points))):
        rest = LabelInterpolator(np.delete(points, rows, axis=0), np.delete(values, rows))
        wrong += int((rest(points[rows]) != values[rows]).sum())
    return Accuracy(wrong / len(found.rows), math.nan, split)


def accuracy_of(fields: Fields) -> Accuracy:
    measure = (
        _estimated if fields.is_estimated else _measured if fields.function else _cross_validated
    )
    return fields.of_model("accuracy", (), partial(measure, fields))
