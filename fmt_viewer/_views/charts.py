"""The flat plots: along the line, and predicted against held-out values."""

from dataclasses import replace

import numpy as np

from fmt_viewer._compute.accuracy import Accuracy
from fmt_viewer._compute.profile import Profile
from fmt_viewer._numerals import spell
from fmt_viewer._scene.description import Chart, Series
from fmt_viewer._views.drawing import Drawing

# Okabe and Ito's blue and vermilion, which colour-blind readers can tell apart.
_FITTED, _GIVEN, _GUIDE = (0, 114, 178), (213, 94, 0), (150, 157, 168)
_MOST_DOTS = 1500


def _logarithmic(drawing: Drawing, *arrays: np.ndarray) -> bool:
    return drawing.logarithmic and not any((array <= 0).any() for array in arrays)


def _without_zeros(series: Series, y: np.ndarray) -> Series:
    return replace(series, y=np.where(y > 0, y, np.nan))


def line_charts(drawing: Drawing, profile: Profile) -> tuple[Chart, ...]:
    """The values along the line, and their error, which is often too small to see beside them."""
    x, name = profile.distance, drawing.fields.field_name
    hidden = ~profile.covered & (drawing.masked or profile.native is not None)
    values = np.where(hidden, np.nan, profile.values)
    faces = Series("rules", "cells' faces", _GUIDE, profile.faces)
    series, errors = [faces] * bool(len(profile.faces)), [faces] * bool(len(profile.faces))
    log = _logarithmic(drawing, values, profile.near[1])
    if profile.estimated is not None:
        low, high = values - profile.estimated, values + profile.estimated
        low = np.maximum(low, values / 10) if log else low
        series.append(Series("band", "± estimated error", _FITTED, x, low, high))
        estimated = np.where(hidden, np.nan, profile.estimated)
        errors.append(Series("line", "estimated", _FITTED, x, estimated))
    series.append(Series("line", "interpolant", _FITTED, x, values))
    if profile.native is not None:
        series.append(Series("dashes", "native function", _GIVEN, x, profile.native))
        errors.append(Series("line", "true", _GIVEN, x, np.abs(values - profile.native)))
    if len(profile.near[0]):
        label = f"samples within {spell(profile.reach, 2)}"
        series.append(Series("dots", label, _GIVEN, *profile.near))
    along = "distance from A"
    title = "Along the line" + ", with gaps where no samples cover it" * bool(hidden.any())
    charts = [Chart("line", title, along, name, tuple(series), log_y=log)]
    sizes = np.concatenate([np.empty(0), *(each.y for each in errors if each.y is not None)])
    if len(sizes := sizes[sizes > 0]):
        log = bool(sizes.max() > 30 * sizes.min())
        if log:
            errors = [each if each.y is None else _without_zeros(each, each.y) for each in errors]
        charts.append(Chart("line error", "Its error", along, "error", tuple(errors), log_y=log))
    return tuple(charts)


def validation_chart(drawing: Drawing, accuracy: Accuracy) -> Chart | None:
    if accuracy.values is None or accuracy.predicted is None:
        return None
    known = np.flatnonzero(np.isfinite(accuracy.predicted))
    if not len(known):
        return None
    # Thinned by the size of the error, so that the worst is always there.
    by_error = known[np.argsort(-np.abs(accuracy.predicted - accuracy.values)[known])]
    some = by_error[:: (len(known) - 1) // _MOST_DOTS + 1]
    held, predicted = accuracy.values[some], accuracy.predicted[some]
    ends = np.array([min(held.min(), predicted.min()), max(held.max(), predicted.max())])
    count = f"{len(some):,} of " * (len(some) < len(known)) + f"{len(known):,} samples"
    series = (
        Series("dashes", "no error", _GUIDE, ends, ends),
        Series("dots", count, _FITTED, held, predicted),
    )
    log, name = _logarithmic(drawing, ends), drawing.fields.field_name
    title = f"Predicted against held out: RMS {spell(accuracy.measured)}"
    return Chart("validation", title, f"held-out {name}", "predicted", series, log, log)
