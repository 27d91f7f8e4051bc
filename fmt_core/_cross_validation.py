"""The public `cross_validate`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fmt_core._held_out.splits import Split, choose_split, split_by_groups
from fmt_core._input.parts import numbered_parts
from fmt_core._input.scattered import checked_query, finite_samples, in_space
from fmt_core._input.settings import checked_settings
from fmt_core._input.sigma import checked_sigma
from fmt_core._interpolator import FMTInterpolator
from fmt_core._model.fitting import plan_fit
from fmt_core._quiet import fit_quietly
from fmt_core._system.workers import Progress

# No method here converges faster than this power of the gap, so a steeper one is chance.
_STEEPEST = 5.0
# Scaling to a narrower gap is a guess, and may not give less than this of the model's own estimate.
_LEAST_OF_OWN = 0.5
# Few values give a noisy figure and are quick to fit, so they get several folds, to this total.
_BUDGET = 12_000
_MAX_QUERIES = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """What `cross_validate` measured.

    Attributes
    ----------
    rms, max : float or (k,) ndarray
        The errors to expect at the queries. NaN if too few samples were left to fit.
    measured_rms, measured_max : float or (k,) ndarray
        The same at the held-out samples, before any scaling.
    split : str
        What was held out, in words.
    rows : (n,) ndarray
        The indices of the held-out samples.
    values, predicted : (n,) or (n, k) ndarray
        Their values, and what a fit without them gave.
    """

    rms: Any
    max: Any
    split: str
    rows: np.ndarray
    values: np.ndarray
    predicted: np.ndarray
    measured_rms: Any = np.nan
    measured_max: Any = np.nan

    @property
    def n(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        figures = f"rms {self.rms}, max {self.max}; measured rms {self.measured_rms}"
        return f"<CrossValidation: {figures}; held out {self.split}>"


def cross_validate(
    points: ArrayLike,
    values: ArrayLike,
    query: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    **settings: Any,
) -> CrossValidation:
    """Estimate the error between the samples, by holding out whole planes, lines or blocks.

    Parameters
    ----------
    points, values : array_like
        As for `FMTInterpolator`.
    query : (..., 3) array_like, optional
        Where values will be asked for. By default, typical places between the samples.
    groups : (N,) array_like, optional
        A name or number for each sample's hole, plane or campaign. Whole groups are then held out,
        and the errors are given as measured. By default groups are found from the points.
    **settings
        Those of `FMTInterpolator`.

    Notes
    -----
    Held-out samples count by how many queries are near them. Holding out a plane doubles the gap,
    which overstates a smooth field's error many times, so the figures are then scaled back to the
    queries' own gap. It costs one or two fits, or a few more for a few thousand samples, and gives
    the same answer every time.

    Examples
    --------
    >>> points = np.random.default_rng(0).random((2000, 3))
    >>> bool(cross_validate(points, np.sin(points.sum(axis=1))).rms < 1e-6)
    True
    """
    progress = settings.pop("progress", None)
    return validate(*finite_samples(points, values), query, groups, settings, progress)


def validate(
    points: np.ndarray,
    values: np.ndarray,
    query: ArrayLike | None,
    groups: ArrayLike | None,
    settings: dict[str, Any],
    progress: Progress | None,
    predict: Callable[..., np.ndarray] | None = None,
    model: FMTInterpolator | None = None,
) -> CrossValidation:
    """`predict(points, values, query, progress)` may stand in for the fit, which `model` may be."""
    settings = dict(settings)
    if (parts := settings.pop("parts", None)) is not None:
        parts = numbered_parts(parts, len(points))
    sigma = settings.pop("sigma", None)
    checked = checked_settings(**settings, n_dims=points.shape[1])
    plan_fit(points, values, checked)  # Refuses what a fit of them all would, naming the right row.
    sigma, asked = checked_sigma(sigma, len(points), checked), None
    if query is not None:
        asked = checked_query(query, points.shape[1]).reshape(-1, points.shape[1])
        asked = asked[np.isfinite(asked).all(axis=1)]
        if not len(asked):
            raise ValueError("query has no finite point; pass some, or leave it out")
        if len(asked) > _MAX_QUERIES:
            asked = asked[np.random.default_rng(0).integers(len(asked), size=_MAX_QUERIES)]
    place = in_space(points, settings.get("scale"))
    placed = None if asked is None else place(asked)
    n_folds = int(np.clip(_BUDGET // values.size, 1, 5))
    if groups is None:
        split = choose_split(place(points), placed, n_folds)
    else:
        split = split_by_groups(place(points), placed, _numbered(groups, len(points)), n_folds)

    least = checked.rank if checked.method == "paper" else 1
    if not split.folds or any((~fold.out).sum() < least for fold in split.folds):
        unknown, none = np.full(values.shape[1:], np.nan)[()], values[:0]
        words = "nothing, as too few samples would be left"
        return CrossValidation(
            unknown, unknown, words, np.empty(0, int), none, none, unknown, unknown
        )
    folds = [*split.folds, *(fold for fold in split.wider if (~fold.out).sum() >= least)]
    places = split.between(points) if query is None else asked
    consults = predict is None and places is not None and split.narrowing < 1
    n_fits, predicted = len(folds) + (consults and model is None), []

    def stage(done: int) -> Progress | None:
        return progress and (lambda fraction: progress((done + fraction) / n_fits))

    for done, fold in enumerate(folds):
        kept, at = (points[~fold.out], values[~fold.out]), points[fold.rows]
        if predict:
            predicted.append(predict(*kept, at, stage(done)))
        else:
            known = (None if each is None else each[~fold.out] for each in (parts, sigma))
            predicted.append(fit_quietly(*kept, stage(done), *known, **settings)(at))
    errors = [
        np.abs(found - values[fold.rows]).reshape(len(found), -1)
        for fold, found in zip(folds, predicted, strict=True)
    ]
    n, rows = len(split.folds), split.rows
    near, weights = np.vstack(errors[:n]), split.weights
    measured = _rms(near, weights, tempered=query is not None and groups is None)
    rms = measured * _narrowed(split, near, errors[n:])
    if consults and places is not None:
        model = model or fit_quietly(points, values, stage(len(folds)), parts, sigma, **settings)
        own = model.error(places).reshape(len(places), -1)
        rms = np.maximum(rms, _LEAST_OF_OWN * _rms(own, np.full(len(own), 1 / len(own))))
    shrunk = np.divide(rms, measured, out=np.ones_like(rms), where=measured > 0)
    worst = np.maximum(shrunk * near[weights > 0].max(axis=0), rms)
    words = f"{len(rows):,} sample{'s' * (len(rows) > 1)} {split.words}"
    words += ", scaled to the gaps between samples" * bool(consults or errors[n:])
    figures = rms, worst, np.hypot.reduce(near, axis=0) / np.sqrt(len(near)), near.max(axis=0)
    mean, most, *plain = (each if values.ndim == 2 else float(each[0]) for each in figures)
    held = values[rows], np.concatenate(predicted[:n])
    return CrossValidation(mean, most, words, rows, *held, *plain)


def _numbered(groups: ArrayLike, count: int) -> np.ndarray:
    numbers = numbered_parts(groups, count, "groups")
    if not numbers.any():
        raise ValueError("groups names only one group; pass at least two, or leave it out")
    return numbers


def _rms(errors: np.ndarray, weights: np.ndarray, tempered: bool = False) -> np.ndarray:
    """Of `errors` (n, k). If `tempered`, the two greatest terms count only as much as the third.

    Holding out the one sample on a peak gives an error that the whole fit makes nowhere.
    """
    terms = errors * np.sqrt(weights)[:, None]
    if tempered and np.count_nonzero(weights) >= 200:
        terms = np.minimum(terms, np.partition(terms, -3, axis=0)[-3])
    return np.hypot.reduce(terms, axis=0)


def _narrowed(split: Split, near: np.ndarray, far: list[np.ndarray]) -> np.ndarray | float:
    """By how much the error changes with the queries' gap, taking it as a power of the gap."""
    if not far or len(far) < len(split.wider):
        return 1.0
    order = np.argsort(split.rows)
    wider_rows = np.concatenate([fold.rows for fold in split.wider])
    same = order[np.searchsorted(split.rows[order], wider_rows)]
    before, after = (_rms(each, split.weights[same]) for each in (near[same], np.vstack(far)))
    growth = np.divide(after, before, out=np.ones_like(after), where=before > 0)
    power = np.log(np.maximum(growth, 1)) / np.log(split.widening)
    return split.narrowing ** np.minimum(power, _STEEPEST)
