"""The octree's leaves, coloured and filtered."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from fmt_core import Leaves
from fmt_viewer._compute.fields import Fields
from fmt_viewer._numerals import spell
from fmt_viewer._scene import octree
from fmt_viewer._scene.colours import CELLS, Scale, banded_bar
from fmt_viewer._scene.description import ColourBar, View
from fmt_viewer._views.drawing import Drawing


def drawable_leaves(fields: Fields) -> Leaves:
    return fields.of_model("leaves", (), partial(octree.drawable_leaves, fields.model))


def _half_decades(values: np.ndarray, before: tuple[int, int] | None) -> tuple[int, int]:
    """The ends of a scale that holds nearly all `values`: those from `before`, while they serve."""
    values = values[(values > 1e-300) & (values < 1e300)]
    if not len(values):
        return before or (-32, -30)
    low, high = (2 * np.log10(np.quantile(values, [0.05, 0.98]))).tolist()
    low = max(low, high - 12)
    if before is not None:
        first, last = before
        if first - 1 <= low and high <= last + 0.5 and last - first <= max(2 * (high - low), 3):
            return before
    last = math.ceil(high - 0.25)
    return min(round(low), last - 2), last


def _measures(drawing: Drawing, leaves: Leaves) -> np.ndarray:
    if drawing.settings.colour_by != "error":
        return leaves.residual
    measure = partial(octree.errors_within, leaves, drawing.fields.errors_at)
    return drawing.fields.of_model("leaf errors", (), measure)


def _ends(drawing: Drawing, leaves: Leaves) -> tuple[int, int]:
    """They hold still through small changes of the fit, so that a better one looks better."""
    fields, s = drawing.fields, drawing.settings
    values = _measures(drawing, leaves)
    follow = partial(_half_decades, values[leaves.n_samples > 0] if drawing.masked else values)
    if fields.coarse is not None:
        return follow(None)
    return fields.carried("residual scale", (s.colour_by == "error", s.log), follow)


def _colours(
    drawing: Drawing, leaves: Leaves, ends: tuple[int, int]
) -> tuple[np.ndarray, ColourBar]:
    fields, colour_by = drawing.fields, drawing.settings.colour_by
    if colour_by == "depth":
        depths = np.arange(leaves.depth.min(), leaves.depth.max() + 1)
        bar = banded_bar("depth", CELLS, depths.tolist())
        return bar.colours[leaves.depth - depths[0]], bar
    if colour_by == "samples":
        counts = leaves.n_samples
        scale = Scale.of_decades(CELLS, max(counts.min(), 1), max(counts.max(), 1))
        return scale.colours(counts), scale.bar("samples in the leaf")
    title, relative = "RMS residual", bool(fields.model.log)
    if colour_by == "error":
        title = "estimated RMS error" if fields.function is None else "true RMS error"
        relative = False
    steps = [float(f"{10 ** (step / 2):.0e}") for step in range(ends[0], ends[1] + 1)]
    scale = Scale(CELLS, steps[0], steps[-1], True, (True, True))
    tau = fields.model.tau if relative == bool(fields.model.log) and _heeds_tau(drawing) else None
    bar = scale.bar(title + " of the logarithm" * relative, steps if len(steps) < 6 else (), tau)
    span = f"{spell(scale.low)} to {spell(scale.high)}"
    return scale.colours(_measures(drawing, leaves)), replace(bar, span=span)


def _heeds_tau(drawing: Drawing) -> bool:
    """Left alone, τ is far below what real samples reach, and tells their owner nothing."""
    s = drawing.settings
    return drawing.fields.function is not None or s.tau is not None or s.above_tau


def octree_of(drawing: Drawing) -> octree.Octree:
    fields, s, plane = drawing.fields, drawing.settings, drawing.plane
    cut = (s.cut_away or s.clip) and not drawing.flat.any()
    model, cage = fields.model, drawable_leaves(fields)
    leaves, stand_ins = fields.of_model("all leaves", (), lambda: octree.with_worst(cage, model))
    ends = _ends(drawing, leaves)

    def compute() -> octree.Octree:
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
        marked, note = octree.standing_out(leaves, shown, above & _heeds_tau(drawing))
        colours, bar = _colours(drawing, leaves, ends)
        count = octree.subtitle(cage, int(shown[: len(cage)].sum()), len(model.leaves))
        view = View("octree", "Octree", count + note, bar)
        found = octree.drawn(view, leaves, shown, marked, colours, drawing.frame)
        return replace(found, view=replace(found.view, lines=(plane.outline(),) * cut))

    filters = s.depths, s.above_tau, cut and plane.key, drawing.masked
    return fields.of_model(
        "octree view", (s.colour_by, ends, filters, drawing.frame.exaggeration), compute
    )
