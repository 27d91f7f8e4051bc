"""Where the error is largest: the true one for a function, and else the model's estimate."""

import math
from dataclasses import replace

import numpy as np

from fmt_viewer._scene.description import View
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.painting import painted
from fmt_viewer._views.scalar import Scalar

# An estimate is smooth, and costs more than a value.
_FINEST_ESTIMATE = 48


def _worst_half_decades(error: np.ndarray) -> tuple[float, ...]:
    """From about where the worst few percent of the volume begin, up to the worst."""
    low, high = 2 * np.log10(np.clip(np.quantile(error, [0.97, 1]), 1e-300, 1e300))
    first = min(math.ceil(low), math.floor(high) - 2)
    steps = range(first, min(first + 4, math.floor(high) + 1))
    return tuple(float(f"{10 ** (step / 2):.0e}") for step in steps)


def error_of(drawing: Drawing) -> Scalar:
    fields, resolution = drawing.fields, drawing.settings.resolution

    def lattice() -> np.ndarray:
        if fields.function is not None:
            return np.abs(fields.lattice() - fields.native_lattice(resolution))
        coarse = min(resolution, _FINEST_ESTIMATE)
        return fields.on_lattice(fields.estimated_errors, coarse, "Estimating the error")

    def levels() -> tuple[float, ...]:
        if fields.function is not None:
            return _worst_half_decades(lattice())
        found = np.quantile(drawing.typical_errors(), [0.6, 0.88, 0.97])
        return tuple(sorted({float(f"{level:.2g}") for level in found}))

    found = fields.of_model("error levels", resolution, levels)
    scale, is_estimate = drawing.error_scale, fields.function is None
    bar = scale.bar(drawing.error_title, () if is_estimate else found)
    return Scalar(fields.errors_at, lattice, found, scale, bar, is_estimate)


def error_view(drawing: Drawing) -> View:
    fields, is_estimate = drawing.fields, drawing.fields.function is None

    def compute() -> View:
        title = "Estimated error" if is_estimate else "Error"
        view = painted(drawing, View("error", title), error_of(drawing))
        usual = "where it is largest" if view.surfaces else "one standard deviation"
        return replace(view, subtitle=view.subtitle or usual * (view.surfaces != () or is_estimate))

    return drawing.clipped(fields.of_model("error view", drawing.shape, compute))
