"""Fitting bare samples whose labels cut them into parts."""

from dataclasses import replace

import numpy as np

from fmt_core._input.arrays import in_three_dimensions
from fmt_core._input.settings import Settings
from fmt_core._model.fitting import fit_model, plan_fit
from fmt_core._model.model import Model, Parts
from fmt_core._model.summary import summary_tree
from fmt_core._system.serial_blas import serial_blas
from fmt_core._system.workers import Progress, Workers
from fmt_core._tree.coverage import MAX_ANCHORS, anchors_of
from fmt_core._tree.fit import Fit
from fmt_core._tree.outline import outline_of
from fmt_core._tree.units import to_units

# Parts of fewer samples are fitted side by side, as one of them is too little to share out.
_SMALL = 1000


def fit_in_parts(
    points: np.ndarray,
    values: np.ndarray,
    labels: np.ndarray | None,
    settings: Settings,
    progress: Progress | None,
    sigma: np.ndarray | None = None,
) -> Model:
    """Each label gets a model of its own, and the whole only knows what the samples cover."""
    if labels is None or (labels == labels[0]).all():
        return fit_model(points, values, settings, progress, None, sigma)
    plan, owners = plan_fit(points, values, settings), np.unique(labels, return_inverse=True)[1]
    fitted = plan.samples_in(points, values)
    with Workers(settings.workers) as workers:
        samples = to_units(*fitted, plan.settings, workers)
    models = _fit_each(points, values, owners, settings, progress, sigma)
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


def _fit_each(
    points: np.ndarray,
    values: np.ndarray,
    owners: np.ndarray,
    settings: Settings,
    progress: Progress | None,
    sigma: np.ndarray | None,
) -> list[Model]:
    counts = np.bincount(owners)
    members = np.split(np.argsort(owners, kind="stable"), np.cumsum(counts)[:-1])

    def fit(part: int, workers: int | None = 1, advance: Progress | None = None) -> Model:
        rows, own = members[part], replace(settings, value_range=None, workers=workers)
        try:  # The range is kept by the whole.
            return fit_model(
                points[rows],
                values[rows],
                own,
                advance,
                None,
                None if sigma is None else sigma[rows],
            )
        except ValueError as error:
            error.args = (f"in the part that has row {rows[0]}: {error}",)
            raise

    small, shares = np.flatnonzero(counts < _SMALL).tolist(), counts / len(points)
    done = float(shares[small].sum())
    with serial_blas(), Workers(settings.workers, progress) as workers:
        models = dict(zip(small, workers.map(fit, small, done), strict=True))
    for part in np.flatnonzero(counts >= _SMALL).tolist():

        def advance(fraction: float, done: float = done, share: float = shares[part]) -> object:
            return progress and progress(min(done + fraction * share, 1.0))

        models[part], done = fit(part, settings.workers, advance), done + shares[part]
    return [models[part] for part in range(len(counts))]
