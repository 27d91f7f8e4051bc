"""The field on a target's points, with the edges of its mesh."""

import numpy as np

from fmt_core._front_ends import target_positions
from fmt_viewer._compute.fields import Fields
from fmt_viewer._scene.description import Lines, View
from fmt_viewer._scene.dots import dots, thinned
from fmt_viewer._sources.target import Target
from fmt_viewer._views.drawing import Drawing

_NO_VALUE, _EDGE = (176, 181, 190), (150, 157, 168)
# In scene coordinates. Farther out, the camera cannot be turned to it.
_REACH = 2


def _in_space(points: np.ndarray, target: Target, fields: Fields) -> np.ndarray:
    """Where `points` are among the samples. Columns mean what they do to `fmt_core.transfer`."""
    unit, model = fields.settings.target_units, fields.fit().own
    return target_positions(target.as_read, unit, model, fields.table, points)


def target_view(drawing: Drawing) -> View:
    fields, scale, frame = drawing.fields, drawing.value_scale, drawing.frame
    target: Target = drawing.settings._target
    masked = drawing.masked or fields.function is not None

    def compute() -> View:
        places = target.places
        points = _in_space(thinned(places, places)[0], target, fields)
        covered = fields.covers(points)
        hidden = ~covered & masked
        values = np.where(hidden, np.nan, fields.values(points))
        colours = np.full((len(points), 3), _NO_VALUE, np.uint8)
        colours[~hidden] = scale.colours(values[~hidden])

        subtitle = f"{len(points):,} of " * (len(points) < len(places))
        subtitle += f"{len(places):,} {'cells' if target.at_cells else 'points'}"
        if uncovered := int((~covered).sum()):
            subtitle += f"; {uncovered:,} {'not covered (grey)' if masked else 'extrapolated'}"
        positions, lines = frame.to_scene(points), []
        near = (np.abs(positions) < _REACH).all(axis=1)
        if len(target.edges):
            ends = frame.to_scene(_in_space(target.edges.reshape(-1, 3), target, fields)).reshape(
                -1, 2, 3
            )
            lines = [
                Lines(ends[(np.abs(ends) < _REACH).all(axis=(1, 2))], _EDGE, 0.6, name="edges")
            ]
        return View(
            "target",
            "Target",
            subtitle,
            drawing.value_bar,
            lines=tuple(lines),
            points=dots(positions[near], values[near], colours[near]) if near.any() else None,
        )

    inputs = (
        target.key,
        target.at_cells,
        drawing.settings.target_units,
        frame.exaggeration,
        drawing.colour_key,
        masked,
    )
    return drawing.clipped(fields.of_model("target view", inputs, compute))
