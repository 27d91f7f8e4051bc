"""The octree's leaves, coloured and filtered."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from fmt_core import Leaves
from fmt_viewer._compute.fields import Fields
from fmt_viewer._scene import octree
from fmt_viewer._scene.colours import CELLS, Scale, banded_bar
from fmt_viewer._scene.description import ColourBar, View
from fmt_viewer._views.drawing import Drawing

# How many decades under the field's spread the residual's scale reaches.
_DECADES_OF_FUNCTIONS, _DECADES_OF_SAMPLES = 12, 8


def drawable_leaves(fields: Fields) -> Leaves:
    return fields.of_model("leaves", (), partial(octree.drawable_leaves, fields.model))


def _residual_scale(drawing: Drawing, relative: bool) -> Scale:
    """It follows the field alone, so that a better fit looks better."""
    spread = 1.0 if relative else drawing.spread or 1.0
    top = 10.0 ** math.ceil(math.log10(spread)) if spread < math.inf else 1e300
    decades = _DECADES_OF_SAMPLES if drawing.fields.function is None else _DECADES_OF_FUNCTIONS
    return Scale.of_decades(CELLS, top / 10**decades, top)


def _colours(drawing: Drawing, leaves: Leaves) -> tuple[np.ndarray, ColourBar]:
    fields, colour_by = drawing.fields, drawing.settings.colour_by
    if colour_by == "depth":
        depths = np.arange(leaves.depth.min(), leaves.depth.max() + 1)
        bar = banded_bar("depth", CELLS, depths.tolist())
        return bar.colours[leaves.depth - depths[0]], bar
    if colour_by == "samples":
        counts = leaves.n_samples
        scale = Scale.of_decades(CELLS, max(counts.min(), 1), max(counts.max(), 1))
        return scale.colours(counts), scale.bar("samples in the leaf")
    values, title, relative = leaves.residual, "RMS residual", bool(fields.model.log)
    if colour_by == "error":
        measure = partial(octree.errors_within, leaves, fields.errors_at)
        values, relative = fields.of_model("leaf errors", (), measure), False
        title = "estimated RMS error" if fields.function is None else "true RMS error"
    scale = _residual_scale(drawing, relative)
    tau = fields.model.tau if relative == bool(fields.model.log) else None
    return scale.colours(values), scale.bar(title + " of the logarithm" * relative, tau=tau)


def octree_of(drawing: Drawing) -> octree.Octree:
    fields, s, plane = drawing.fields, drawing.settings, drawing.plane
    cut = (s.cut_away or s.clip) and not drawing.flat.any()

    def compute() -> octree.Octree:
        model = fields.model
        cage = drawable_leaves(fields)
        leaves, stand_ins = fields.of_model(
            "all leaves", (), lambda: octree.with_worst(cage, model)
        )
        above = (leaves.residual > model.tau) & ~stand_ins
        shown = np.ones(len(leaves), bool)
        if s.depths is not None:
            shown &= np.isin(leaves.depth, s.depths)
        if s.above_tau:
            shown &= above
        if drawing.masked:
            shown &= leaves.n_samples > 0
        if cut:
            shown &= plane.reaches(leaves.bounds)
        marked, note = octree.standing_out(leaves, shown, above)
        colours, bar = _colours(drawing, leaves)
        count = octree.subtitle(cage, int(shown[: len(cage)].sum()), len(model.leaves))
        view = View("octree", "Octree", count + note, bar)
        found = octree.drawn(view, leaves, shown, marked, colours, drawing.frame)
        return replace(found, view=replace(found.view, lines=(plane.outline(),) * cut))

    filters = s.depths, s.above_tau, cut and plane.key, drawing.masked
    return fields.of_model(
        "octree view", (s.colour_by, filters, drawing.frame.exaggeration), compute
    )
