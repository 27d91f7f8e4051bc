"""The public `cross_validate`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fmt_core._engines.interpolant import Answer, Places, Wanted
from fmt_core._held_out.splits import Split, choose_split, split_by_groups
from fmt_core._input.arrays import in_three_dimensions
from fmt_core._input.parts import numbered_parts
from fmt_core._input.scattered import checked_query, finite_samples, in_space
from fmt_core._model.evaluation import answer_at
from fmt_core._model.fitting import fit, partition
from fmt_core._model.model import Model
from fmt_core._model.plan import Engine, Plan
from fmt_core._model.results import as_given
from fmt_core._model.ways_in import plan_for_arrays, plan_for_field
from fmt_core._reading.samples import Samples
from fmt_core._system.diagnostic import Diagnostic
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
    points: ArrayLike | Samples,
    values: ArrayLike | str | None = None,
    query: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    *,
    field: str | None = None,
    **settings: Any,
) -> CrossValidation:
    """Estimate the error between the samples, by holding out whole planes, lines or blocks.

    Parameters
    ----------
    points, values : array_like, or Samples and str
        Arrays, as for `FMTInterpolator`. Or what `read_samples` gave and the name of a field, as
        for `FMTInterpolator.from_samples`, whose fit is then the one that is checked.
    query : (..., 3) array_like, optional
        Where values will be asked for. By default, typical places between the samples.
    groups : (N,) array_like, optional
        A name or number for each sample's hole, plane or campaign. Whole groups are then held out,
        and the errors are given as measured. By default groups are found from the points.
    field : str, optional
        Another way to name the field.
    **settings
        Those of `FMTInterpolator`, or with samples, those of `FMTInterpolator.from_samples`.

    Notes
    -----
    Held-out samples count by how many queries are near them. Holding out a plane doubles the gap,
    which overstates a smooth field's error many times, so the figures are then scaled back to the
    queries' own gap. It costs one or two fits, or a few more for a few thousand samples, and gives
    the same answer every time.

    An angle's errors are measured round the circle. A label's error is 1 where it is wrong and 0
    where it is right, so the square of the RMS is the share that are wrong.

    A node cannot be held out of its cells. So the samples of a mesh are measured as bare points
    within their parts, and `rms` is the estimate of the model that does use the cells.

    Examples
    --------
    >>> points = np.random.default_rng(0).random((2000, 3))
    >>> bool(cross_validate(points, np.sin(points.sum(axis=1))).rms < 1e-6)
    True
    """
    progress = settings.pop("progress", None)
    if isinstance(points, Samples):
        if values is not None and (field is not None or not isinstance(values, str)):
            raise ValueError("samples hold their own values; pass only the name of one field")
        plan = plan_for_field(points, values or field, settings)
    else:
        if values is None or isinstance(values, str) or field is not None:
            raise ValueError(
                "bare points need an array of values; pass that, or name a field of what "
                "read_samples gives"
            )
        plan = plan_for_arrays(*finite_samples(points, values), settings)
    frame, asked = plan.domain.frame, None
    if query is not None:
        asked = checked_query(query, frame.n_dims).reshape(-1, frame.n_dims)
        asked = in_three_dimensions(asked[np.isfinite(asked).all(axis=1)])
        if not len(asked):
            raise ValueError("query has no finite point; pass some, or leave it out")
        asked = asked if frame.revolved is None else frame.revolved.from_cartesian(asked)
    return validate(plan, asked, groups, progress)


def validate(
    plan: Plan,
    asked: np.ndarray | None,
    groups: ArrayLike | None,
    progress: Progress | None,
    model: Model | None = None,
) -> CrossValidation:
    """Check the fit that `plan` describes, for finite queries that are `asked` in its frame.

    If that fit has been made already, passing its `model` saves making it again.
    """
    points, encoded = plan.domain.points, plan.encoded()
    if asked is not None and len(asked) > _MAX_QUERIES:
        asked = asked[np.random.default_rng(0).integers(len(asked), size=_MAX_QUERIES)]
    split = _split(plan, asked, groups, int(np.clip(_BUDGET // encoded.size, 1, 5)))
    least = plan.settings.rank if plan.engine is Engine.PAPER else 1
    trials = _Trials(plan, encoded, progress)
    if not split.folds or any((~fold.out).sum() < least for fold in split.folds):
        return _nothing_held_out(trials)
    folds = [*split.folds, *(fold for fold in split.wider if (~fold.out).sum() >= least)]
    places = split.between(points) if asked is None else asked
    in_cells = plan.engine.needs_cells
    consults = in_cells or (places is not None and split.narrowing < 1 and trials.is_scalable)
    trials.expect(len(folds) + (consults and model is None))
    predicted = [trials.predict(~fold.out, fold.rows) for fold in folds]
    errors = [trials.errors(found, fold.rows) for fold, found in zip(folds, predicted, strict=True)]

    n_near, rows = len(split.folds), split.rows
    near, weights = np.vstack(errors[:n_near]), split.weights
    measured = _rms(near, weights, tempered=asked is not None and groups is None)
    rms = measured * _narrowed(split, near, errors[n_near:])
    if consults:
        own = trials.own_errors(
            model, _within_cells(plan) if in_cells and asked is None else places
        )
        estimate = _rms(own, np.full(len(own), 1 / len(own)))
        rms = estimate if in_cells else np.maximum(rms, _LEAST_OF_OWN * estimate)
    shrunk = np.divide(rms, measured, out=np.ones_like(rms), where=measured > 0)
    worst = np.maximum(shrunk * near[weights > 0].max(axis=0), rms)
    held_out = f"{len(rows):,} sample{'s' * (len(rows) > 1)} {split.words}"
    words = Diagnostic("held-out", "{held_out}", held_out=held_out)
    if in_cells:
        words = Diagnostic("held-out", "{held_out}, fitted without their cells", held_out=held_out)
    elif consults or errors[n_near:]:
        template = "{held_out}, scaled to the gaps between samples"
        words = Diagnostic("held-out", template, held_out=held_out)
    figures = rms, worst, np.hypot.reduce(near, axis=0) / np.sqrt(len(near)), near.max(axis=0)
    mean, most, *plain = (each if trials.form.shape else float(each[0]) for each in figures)
    held = trials.as_given(trials.truth[rows]), trials.as_given(np.vstack(predicted[:n_near]))
    return CrossValidation(mean, most, words, rows, *held, *plain)


def _split(plan: Plan, asked: np.ndarray | None, groups: ArrayLike | None, n_folds: int) -> Split:
    """Which samples to hold out: whole `groups`, or else what suits their arrangement."""
    points = plan.domain.points
    place = in_space(points, plan.settings.scale)
    placed = None if asked is None else place(asked)
    if groups is None:
        return choose_split(place(points), placed, n_folds)
    return split_by_groups(place(points), placed, _numbered(groups, len(points)), n_folds)


def _within_cells(plan: Plan) -> np.ndarray:
    """Typical places between the sites of a mesh: half way from a cell's middle to a node."""
    assert plan.domain.on_cells is not None
    cells = plan.domain.on_cells.cells
    places = 0.5 * (cells.middles + cells.points[cells.first_nodes])
    return places[:: 1 + len(places) // _MAX_QUERIES]


class _Trials:
    """Fits of some of the samples of a plan, and how far those are from the others.

    Attributes
    ----------
    form : Form
        The form in which the caller gets values.
    truth : (N, columns) ndarray
        The caller's columns at every sample.
    """

    def __init__(self, plan: Plan, encoded: np.ndarray, progress: Progress | None) -> None:
        self._plan, self._progress = plan, progress
        self._n_fits, self._n_done = 1, 0
        # This refuses what a fit of all the samples would, and names the right row.
        parts = partition(plan, plan.prepare(encoded)[0].values)
        self._parts = None if parts is None else parts.part_of_each(len(encoded))
        self.form = plan.form
        self.truth = plan.decoding.own_columns([each.values for each in plan.fields])

    @property
    def is_scalable(self) -> bool:
        """Whether the model's own estimate says what the error is at a narrower gap."""
        return self._plan.engine not in (Engine.LABELS, Engine.WEIGHTS)

    def expect(self, n_fits: int) -> None:
        """Say how many fits there will be, over which the progress is shared."""
        self._n_fits = n_fits

    def _fit(self, plan: Plan) -> Model:
        progress, done = self._progress, self._n_done
        self._n_done += 1
        return fit(plan, progress and (lambda fraction: progress((done + fraction) / self._n_fits)))

    def _answer(self, model: Model, places: Places, wanted: Wanted) -> Answer:
        return answer_at(model.in_own_frame, places, wanted, self._plan.settings.workers)

    def predict(self, kept: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """What a fit of the `kept` samples gives at the samples in `rows`."""
        domain, parts = self._plan.domain, self._parts
        places = Places(
            np.asarray(domain.points[rows], float), directions=domain.basis(rows).stated
        )
        if parts is not None and domain.has_cells:  # The cells say which part each sample is in.
            left = np.unique(parts[kept])
            numbers = np.where(np.isin(parts[rows], left), np.searchsorted(left, parts[rows]), -1)
            places = replace(places, parts=numbers)
        model = self._fit(self._plan.with_rows(kept, parts))
        return self._answer(model, places, Wanted(values=True)).values

    def errors(self, predicted: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The size of each error in what was `predicted` for the samples in `rows`."""
        return self.form.sizes(self._plan.decoding.distances(predicted, self.truth[rows]))

    def own_errors(self, model: Model | None, points: np.ndarray | None) -> np.ndarray:
        """The errors that the `model` of all the samples estimates. It is fitted if need be."""
        assert points is not None
        answer = self._answer(model or self._fit(self._plan), Places(points), Wanted(errors=True))
        return self.form.sizes(answer.errors)

    def as_given(self, columns: np.ndarray) -> np.ndarray:
        """Some rows of `columns`, in the form in which the caller gets values."""
        values = as_given(self.form, self._plan.decoding, "values", Answer(columns))
        return values.reshape(len(columns), *self.form.shape)


def _nothing_held_out(trials: _Trials) -> CrossValidation:
    unknown, none = np.full(trials.form.shape, np.nan)[()], trials.as_given(trials.truth[:0])
    words = Diagnostic(
        "held-out", "{held_out}", held_out="nothing, as too few samples would be left"
    )
    return CrossValidation(unknown, unknown, words, np.empty(0, int), none, none, unknown, unknown)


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
