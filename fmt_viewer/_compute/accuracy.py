"""How far off a fit is: measured for a function, and else its own estimate, with a check."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from fmt_core import cross_validate
from fmt_core._system.diagnostic import as_diagnostic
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
    if fields.labels is not None:  # Each is the chance that the label is wrong.
        return Accuracy(float(errors.mean()), math.nan)
    return Accuracy(_rms(errors), math.nan, noise=_noise(fields))


def _cross_validated(fields: Fields) -> Accuracy:
    assert fields.table is not None
    settings = fields.fit_settings()
    if fields.model is not fields.fit().model:
        settings["max_depth"] = fields.model.depth
    progress = partial(fields.job.report, "Cross-validating")
    found = cross_validate(fields.table, fields.field_name, **settings, progress=progress)
    # What was measured is shown, and not what the check has scaled from it.
    split = as_diagnostic(found.split).arguments["held_out"]
    if fields.labels is not None:
        return Accuracy(float(found.measured_rms) ** 2, math.nan, split)
    rms = _estimated(fields).rms if len(found.rows) else math.nan
    held = split, found.values, found.predicted, float(found.measured_rms)
    return Accuracy(rms, float(found.measured_max), *held, _noise(fields))


def accuracy_of(fields: Fields) -> Accuracy:
    measure = (
        _estimated if fields.is_estimated else _measured if fields.function else _cross_validated
    )
    return fields.of_model("accuracy", (), partial(measure, fields))
