"""Where the error is largest, as isosurfaces."""

import math

import numpy as np

from fmt_viewer._scene.colours import ERRORS, banded_bar
from fmt_viewer._scene.description import View
from fmt_viewer._views.drawing import Drawing
from fmt_viewer._views.values import contoured

ERROR_TITLE = "|interpolant − native|"


def _error_levels(error: np.ndarray) -> tuple[float, ...]:
    """Half decades from about where the worst few percent of the volume begin, up to the worst."""
    low, high = 2 * np.log10(np.clip(np.quantile(error, [0.97, 1]), 1e-300, 1e300))
    first = min(math.ceil(low), math.floor(high) - 2)
    steps = range(first, min(first + 4, math.floor(high) + 1))
    return tuple(float(f"{10 ** (step / 2):.0e}") for step in steps)


def error_view(drawing: Drawing) -> View:
    fields, resolution = drawing.fields, drawing.settings.resolution

    def compute() -> View:
        error = np.abs(fields.lattice() - fields.native_lattice(resolution))
        levels = _error_levels(error)
        bar = banded_bar(ERROR_TITLE, ERRORS[100:235], levels)
        return contoured(drawing, View("error", "Error", "where it is largest"), error, levels, bar)

    return fields.of_model("error view", (resolution, drawing.frame.exaggeration), compute)
