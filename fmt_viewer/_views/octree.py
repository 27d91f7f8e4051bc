"""The octree's leaves, coloured and filtered."""

from functools import partial

import numpy as np

from fmt_viewer._scene import octree
from fmt_viewer._scene.description import View
from fmt_viewer._views.drawing import Drawing


def octree_of(drawing: Drawing) -> octree.Octree:
    fields, s, plane = drawing.fields, drawing.settings, drawing.plane
    cut = (plane.axis, plane.position) if s.cut_away else None

    def compute() -> octree.Octree:
        leaves, tau = drawing.leaves(), fields.model.tau
        errors = None
        if s.colour_by == "error" and fields.function is not None:
            measure = partial(octree.true_errors, leaves, drawing.error_at)
            errors = fields.of_model("leaf errors", (), measure)
        shown = np.ones(len(leaves), bool)
        if s.depths is not None:
            shown &= np.isin(leaves.depth, s.depths)
        if s.above_tau:
            shown &= leaves.residual > tau
        if drawing.masked:
            shown &= leaves.n_samples > 0
        # In an unbroken block, only the cells at its faces can be seen.
        outer = octree.at_faces(leaves, drawing.frame) if shown.all() else shown.copy()
        if cut is not None:
            shown &= plane.reaches(leaves.bounds)
            outer |= plane.cuts(leaves.bounds)
        colours, bar = octree.leaf_colours(leaves, s.colour_by, tau, errors)
        cells, drawn = octree.cells_of(leaves, shown, outer, colours, drawing.frame)
        subtitle = octree.subtitle(leaves, int(shown.sum()), len(fields.model.leaves))
        return octree.Octree(View("octree", "Octree", subtitle, bar, cells=cells), leaves, drawn)

    inputs = (s.colour_by, s.depths, s.above_tau, cut, drawing.frame.exaggeration, drawing.masked)
    return fields.of_model("octree view", inputs, compute)
