"""Streamlines through the interpolant of a vector field."""

import numpy as np

from fmt_viewer._compute.vectors import vector_field
from fmt_viewer._scene.description import Lines, View
from fmt_viewer._scene.flow import arrows, streamlines
from fmt_viewer._views.drawing import Drawing

_SEEDS = 48
_HEAD = 0.05


def _traced(drawing: Drawing) -> tuple[str, np.ndarray]:
    """The vector's name, and the segments of its streamlines and of a head on each."""
    fields, frame = drawing.fields, drawing.frame
    name, function = vector_field(fields)
    stretch, keep = np.where(drawing.flat, 0, frame.scale), drawing.covered

    def flow(points: np.ndarray) -> np.ndarray:
        fields.job.report("Tracing streamlines")
        vectors = function(frame.to_real(points)) * stretch
        shown = (np.abs(points) <= frame.half + 1e-6).all(axis=1)
        vectors[~(shown if keep is None else shown & keep(points))] = np.nan
        return vectors

    seeds = frame.to_scene(fields.places()[:_SEEDS]).astype(float)
    shafts = flow(seeds)
    shafts *= _HEAD / np.hypot.reduce(shafts, axis=1, keepdims=True)
    known = np.isfinite(shafts).all(axis=1)
    seeds, shafts = seeds[known], shafts[known]
    # Any direction across the flow will do for a head, but a flat domain must hold it.
    normals = np.cross(shafts, np.cross(drawing.flat if drawing.flat.any() else (0, 1, 1), shafts))
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    heads = arrows(seeds - shafts / 2, shafts, normals).reshape(-1, 3, 2, 3)[:, 1:]
    return name, np.concatenate([streamlines(flow, seeds), heads.reshape(-1, 2, 3)])


def streamlines_view(drawing: Drawing) -> View:
    fields, scale = drawing.fields, drawing.value_scale
    shape = drawing.settings.vector, drawing.frame.exaggeration, drawing.masked

    def compute() -> View:
        name, ends = fields.of_model("streamlines", shape, lambda: _traced(drawing))
        colours = scale.colours(fields.values(drawing.frame.to_real(ends.mean(axis=1))))
        lines = Lines(ends, (0, 0, 0), 1.6, colours, "streamlines")
        subtitle = f"of {name}" if len(ends) else f"{name} has none here"
        return View("streamlines", "Streamlines", subtitle, drawing.value_bar, lines=(lines,))

    return drawing.clipped(fields.of_model("streamlines view", (shape, drawing.look), compute))
