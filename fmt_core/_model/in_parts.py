"""Fitting bare samples whose labels cut them into parts."""

from dataclasses import replace

import numpy as np

from fmt_core._input.arrays import in_three_dimensions
from fmt_core._input.settings import Settings
from fmt_core._model.fitting import fit_model, plan_fit
from fmt_core._model.model import Model, Parts
from fmt_core._model.summary import summary_tree
from fmt_core._system.workers import Progress, Workers
from fmt_core._tree.coverage import MAX_ANCHORS, anchors_of
from fmt_core._tree.fit import Fit
from fmt_core._tree.outline import outline_of
from fmt_core._tree.units import to_units


def fit_in_parts(
    points: np.ndarray,
    values: np.ndarray,
    labels: np.ndarray | None,
    settings: Settings,
    progress: Progress | None,
) -> Model:
    """Each label gets a model of its own, and the whole only knows what the samples cover."""
    if labels is None or (labels == labels[0]).all():
        return fit_model(points, values, settings, progress)
    plan, owners = plan_fit(points, values, settings), np.unique(labels, return_inverse=True)[1]
    fitted = plan.samples_in(points, values)
    with Workers(settings.workers) as workers:
        samples = to_units(*fitted, plan.settings, workers)
    order, ends = np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))
    own = replace(settings, value_range=None)  # The range is kept by the whole.
    models = []
    for rows, end in zip(np.split(order, ends[:-1]), ends.tolist(), strict=True):

        def advance(fraction: float, end: int = end, count: int = len(rows)) -> object:
            return progress and progress((end - (1 - fraction) * count) / len(points))

        try:
            models.append(fit_model(points[rows], values[rows], own, advance))
        except ValueError as error:
            error.args = (f"in the part that has row {rows[0]}: {error}",)
            raise
    places, units = samples.rows[:, :3], samples.units
    tree = summary_tree(units.root, places, places, 0 * samples.rows[:, 3:], samples.tau, 0)
    tree = replace(tree, overlap=models[0].fit.tree.overlap)
    doubts = tuple(dict.fromkeys(doubt for model in models for doubt in model.fit.warnings))
    whole = Fit(units, tree, settings.tau, samples.tau, anchors_of(places), len(points), doubts)
    model = plan.model_of(whole, len(points))
    if len(places) > MAX_ANCHORS:
        model = replace(model, outline=outline_of(fitted[0], units, settings.workers))
    places = np.array(in_three_dimensions(points), float)
    return replace(model, parts=Parts(tuple(models), places, owners.astype(np.int32)))
