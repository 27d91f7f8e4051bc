"""The public `cross_validate`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fmt_core._input.settings import checked_settings
from fmt_core._model.fitting import plan_fit
from fmt_core._system.workers import Progress
from fmt_core._transfer.quiet import fit_quietly
from fmt_core._transfer.samples import checked_query, finite_samples, in_space
from fmt_core._transfer.validation.splits import Split, choose_split, split_by_groups

# No method here converges faster than this power of the gap, so a steeper one is chance.
_STEEPEST = 5.0
_MAX_QUERIES = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """What `cross_validate` measured.

    Attributes
    ----------
    rms, max : float or (k,) ndarray
        The errors to expect at the queries. NaN if too few samples were left to fit.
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

    @property
    def n(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<CrossValidation: rms {self.rms}, max {self.max}; held out {self.split}>"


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
    Holding out a plane doubles the gap, which overstates a smooth field's error many times. So a
    second fit widens the gap further, and the growth between the two scales the error back to the
    queries' own gap. Held-out samples count by how many queries are near them. It all costs about
    one fit, or up to five for a few thousand samples, and gives the same answer every time.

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
) -> CrossValidation:
    """`predict(points, values, query, progress)` may stand in for the fit."""
    checked = checked_settings(**settings, n_dims=points.shape[1])
    plan_fit(points, values, checked)  # Refuses what a fit of them all would, naming the right row.
    asked = None
    if query is not None:
        asked = checked_query(query, points.shape[1]).reshape(-1, points.shape[1])
        asked = asked[np.isfinite(asked).all(axis=1)]
        if not len(asked):
            raise ValueError("query has no finite point; pass some, or leave it out")
        if len(asked) > _MAX_QUERIES:
            asked = asked[np.random.default_rng(0).integers(len(asked), size=_MAX_QUERIES)]
    place = in_space(points, settings.get("scale"))
    asked = None if asked is None else place(asked)
    if groups is None:
        split = choose_split(place(points), asked)
    else:
        split = split_by_groups(place(points), asked, _numbered(groups, len(points)))

    least = checked.rank if checked.method == "paper" else 1
    if not split.folds or any((~fold.out).sum() < least for fold in split.folds):
        unknown, none = np.full(values.shape[1:], np.nan)[()], values[:0]
        words = "nothing, as too few samples would be left"
        return CrossValidation(unknown, unknown, words, np.empty(0, int), none, none)
    folds = [*split.folds, *(fold for fold in split.wider if (~fold.out).sum() >= least)]
    predicted = []
    for done, fold in enumerate(folds):

        def advance(fraction: float, done: int = done) -> object:
            return progress((done + fraction) / len(folds)) if progress else None

        kept, at = (points[~fold.out], values[~fold.out]), points[fold.rows]
        if predict:
            predicted.append(predict(*kept, at, advance))
        else:
            predicted.append(fit_quietly(*kept, advance, **settings)(at))
    errors = [
        np.abs(found - values[fold.rows]).reshape(len(found), -1)
        for fold, found in zip(folds, predicted, strict=True)
    ]
    n = len(split.folds)
    rms, worst, scaled = _expected(split, np.vstack(errors[:n]), errors[n:])
    rows = split.rows
    words = f"{len(rows):,} sample{'s' * (len(rows) > 1)} {split.words}"
    words += ", scaled to the gaps between samples" * scaled
    mean, most = (each if values.ndim == 2 else float(each[0]) for each in (rms, worst))
    return CrossValidation(mean, most, words, rows, values[rows], np.concatenate(predicted[:n]))


def _numbered(groups: ArrayLike, count: int) -> np.ndarray:
    names = np.asarray(groups)
    if names.shape != (count,):
        raise ValueError(
            f"groups has shape {names.shape} but points has {count} rows; pass one for each point"
        )
    numbers = np.unique(names.astype(str) if names.dtype == object else names, return_inverse=True)
    if len(numbers[0]) < 2:
        raise ValueError("groups names only one group; pass at least two, or leave it out")
    return numbers[1]


def _expected(
    split: Split, errors: np.ndarray, wider: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The RMS and the largest error at the queries, from `errors` (n, k) at held-out samples."""
    unit = np.maximum(errors.max(axis=0), np.finfo(float).tiny)
    errors, weights = errors / unit, split.weights
    factor = np.ones(errors.shape[1])
    if scaled := len(wider) == len(split.wider) > 0:
        far = np.vstack(wider) / unit
        order = np.argsort(split.rows)
        wider_rows = np.concatenate([fold.rows for fold in split.wider])
        same = order[np.searchsorted(split.rows[order], wider_rows)]
        near = weights[same] @ errors[same] ** 2
        growth = np.divide(weights[same] @ far**2, near, out=np.ones_like(near), where=near > 0)
        power = 0.5 * np.log(np.maximum(growth, 1)) / np.log(split.widening)
        factor = split.narrowing ** np.minimum(power, _STEEPEST)
    rms = np.sqrt(weights @ errors**2)
    worst = np.maximum(errors[weights > 0].max(axis=0, initial=0), rms)
    return unit * factor * rms, unit * factor * worst, scaled
