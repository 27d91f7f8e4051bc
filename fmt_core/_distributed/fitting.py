"""The public distributed `fit`."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np

from fmt_core._distributed.graphs import Runner, shared
from fmt_core._distributed.joining import joined
from fmt_core._distributed.shuffle import plan_routes, shuffled
from fmt_core._distributed.subtree import Common, coarse_polynomials, fit_subtrees
from fmt_core._distributed.survey import SUBSET, survey
from fmt_core._distributed.upper_tree import counted_upper_tree, paper_upper_tree
from fmt_core._engines.interpolant import Interpolant
from fmt_core._input.arrays import checked_samples, require_one_each, unmasked
from fmt_core._interpolator import FMTInterpolator
from fmt_core._methods.paper import PaperFit, too_few_samples
from fmt_core._model import fitting as in_memory
from fmt_core._model.model import Model
from fmt_core._model.plan import Plan, Purpose, refuse_unmet
from fmt_core._model.ways_in import plan_for_arrays
from fmt_core._system.arguments import whole_number
from fmt_core._system.diagnostic import Diagnostic, Doubt, as_diagnostic
from fmt_core._system.fit_options import FitOptions
from fmt_core._system.limits import require_memory
from fmt_core._system.warning import SamplingWarning
from fmt_core._system.workers import Progress, Workers
from fmt_core._tree.error import no_better_than_mean
from fmt_core._tree.fit import Fit

_FEWEST, _MOST = 2**14, 2**20
# Every task gets this many samples from all over, so that it can fit across a void.
_FAR = 2**12
_ON_DASK = Purpose(on_dask=True)
# A gathered number is held about this many times over while it is joined and fitted.
_COPIES = 6


def fit(
    points: Any,
    values: Any,
    *,
    samples_per_task: int | None = None,
    progress: Callable[[float], object] | None = None,
    **settings: Any,
) -> FMTInterpolator:
    """Fit Dask arrays, with no process holding more than a task's share of them.

    Parameters
    ----------
    points : (N, 3) or (N, 2) Dask array
    values : (N,) or (N, k) Dask array
        Both are computed several times, and must give the same numbers each time. Chunks of unknown
        size, as a DataFrame gives, cost one more pass.
    samples_per_task : int, optional
        The most that one task's cells hold; the blended method adds a halo of up to as many. By
        default a quarter of the samples, but from 2¹⁴ to 2²⁰.
    progress, **settings
        As for `FMTInterpolator`, without `exact`, `parts`, `sigma` and `on_level`. `workers` is the
        number of threads in each task, by default 1. The plain and the nearest method hold every
        sample, so for them the samples are gathered into this process.

    Returns
    -------
    FMTInterpolator
        An ordinary model, which must fit in this process.
    """
    points, values = da.asarray(unmasked("points", points)), da.asarray(unmasked("values", values))
    if points.ndim != 2 or points.shape[1] not in (2, 3) or points.dtype.kind not in "biuf":
        raise ValueError(
            f"points is {points.dtype} of shape {points.shape}; pass real numbers (N, 3)"
        )
    if values.ndim not in (1, 2) or 0 in values.shape[1:] or values.dtype.kind not in "biufc":
        raise ValueError(
            f"values is {values.dtype} of shape {values.shape}; pass numbers (N,) or (N, k)"
        )
    options = FitOptions.for_arrays(points.shape[1], **settings)
    refuse_unmet(options, _ON_DASK)
    # Dask may cut two selections from one DataFrame differently, so their sizes must be found.
    points, values = (
        each.copy().compute_chunk_sizes() if np.isnan(each.shape[0]) else each
        for each in (points, values)
    )
    require_one_each(points, values)
    values = values.rechunk({0: points.chunks[0]})
    chunks = list(zip(_row_blocks(points), _row_blocks(values), strict=True))
    plan_for = partial(plan_for_arrays, settings=settings, purpose=_ON_DASK)
    example = plan_for(
        np.zeros((1, points.shape[1])), np.ones((1, *values.shape[1:]), values.dtype)
    )
    if example.engine.is_octree:
        fitted = fit_chunks(chunks, plan_for, samples_per_task, progress)
    else:
        require_room_to_gather(points.size + values.size)
        fitted = in_memory.fit(plan_for(*checked_samples(*dask.compute(points, values))), progress)
    model = FMTInterpolator._of(fitted)
    for message in model.warnings:
        warnings.warn(message, SamplingWarning, stacklevel=2)
    return model


def _row_blocks(array: Any) -> list[Any]:
    whole = array.rechunk({1: -1}) if array.ndim > 1 and array.numblocks[1] > 1 else array
    return list(whole.to_delayed().ravel())


def require_room_to_gather(n_numbers: int) -> None:
    """Refuse to gather more numbers into this process than it can fit."""
    require_memory(
        8 * _COPIES * n_numbers,
        "gathering every sample, as labels and the plain and the nearest method need,",
        "use fewer samples, or the blended method",
    )


def fit_chunks(
    chunks: list[tuple[Any, Any]],
    plan_for: Callable[[np.ndarray, np.ndarray], Plan],
    limit: int | None,
    progress: Progress | None,
    wrapped: Callable[[Interpolant], Interpolant] | None = None,
) -> Model:
    """Fit an octree to `chunks`, which are pairs of lazy points and encoded values.

    `plan_for` gives the plan for a subset of those. No task's cells hold over `limit` samples.
    `wrapped` may add to the octree before it is made a model.
    """
    runner = Runner(progress)
    found = survey(chunks, plan_for, runner)
    settings, subset = found.settings, found.subset
    is_paper = settings.method == "paper"
    limit = None if limit is None else whole_number("samples_per_task", limit, settings.rank)
    limit = limit or int(np.clip(found.n_rows // 4, _FEWEST, _MOST))
    if is_paper and found.n_rows < settings.rank:
        raise too_few_samples(settings.order, settings.rank, found.n_rows)
    upper = (paper_upper_tree if is_paper else counted_upper_tree)(found, limit, runner)
    routes, subtrees = plan_routes(upper, limit, halo=not is_paper), []
    if routes.cells:
        few = np.argsort(found.draws)[:_FAR]
        common = shared(
            Common(upper.tree, settings, replace(subset, rows=subset.rows[few]), found.draws[few])
        )
        frames = shuffled(found.chunks, routes, subset.rows.shape[1])
        tasks = [
            dask.delayed(fit_subtrees)(*each, common)
            for each in zip(frames, routes.cells, strict=True)
        ]
        subtrees = [subtree for part in runner.run(tasks, 1.0) for subtree in part]
    tree = joined(
        upper.tree if is_paper else coarse_polynomials(upper.tree, subset, settings), subtrees
    )
    doubts = [_of_the_whole(as_diagnostic(told)) for each in subtrees for told in each.warnings]
    if is_paper and not doubts:  # The tasks have not seen the upper tree's own leaves.
        check = PaperFit(subset, settings, Workers(1))
        check._undetermined = upper.undetermined
        check.finish(tree)
        doubts = list(map(as_diagnostic, check.warnings))
    whole = Fit(
        subset.units,
        tree,
        settings.tau,
        subset.tau,
        subset.rows[np.argsort(found.draws)[-SUBSET:], :3],
        found.n_rows,
        tuple(dict.fromkeys(doubts)),
    )
    useless = no_better_than_mean(whole, subset.rows, settings.names)
    whole = replace(whole, warnings=(*whole.warnings, *useless))
    runner.run([], 1.0)
    engine = found.preparation.recipe.interpolant(whole, found.n_samples)
    engine = engine if wrapped is None else wrapped(engine)
    model = found.plan.model(engine, found.preparation.bounds, found.doubts)
    return replace(model, record=replace(model.record, n_samples=found.n_samples))


def _of_the_whole(doubt: Diagnostic) -> Diagnostic:
    """One task's `doubt`, said of all the samples. Halos overlap, so counts cannot be added."""
    if doubt.code != "repeated-samples":
        return doubt
    return Doubt(doubt.code, doubt.template, count="some")
