"""The public distributed `fit`."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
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
from fmt_core._input.arrays import require_one_each, unmasked
from fmt_core._input.settings import Settings, checked_settings
from fmt_core._interpolator import FMTInterpolator
from fmt_core._methods.paper import PaperFit
from fmt_core._system.arguments import whole_number
from fmt_core._system.warning import SamplingWarning
from fmt_core._system.workers import Progress, Workers
from fmt_core._tree.error import no_better_than_mean
from fmt_core._tree.fit import Fit

_FEWEST, _MOST = 2**14, 2**20
# Every task gets this many samples from all over, so that it can fit across a void.
_FAR = 2**12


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
        number of threads in each task, by default 1.

    Returns
    -------
    FMTInterpolator
        An ordinary model, which must fit in this process.
    """
    if settings.pop("parts", None) is not None:
        raise ValueError("parts cannot be had on Dask; fit each part by itself")
    if settings.pop("sigma", None) is not None:
        raise ValueError("sigma cannot be had on Dask; leave it out")
    points, values = da.asarray(unmasked("points", points)), da.asarray(unmasked("values", values))
    if points.ndim != 2 or points.shape[1] not in (2, 3) or points.dtype.kind not in "biuf":
        raise ValueError(
            f"points is {points.dtype} of shape {points.shape}; pass real numbers (N, 3)"
        )
    if values.ndim not in (1, 2) or 0 in values.shape[1:] or values.dtype.kind not in "biufc":
        raise ValueError(
            f"values is {values.dtype} of shape {values.shape}; pass numbers (N,) or (N, k)"
        )
    checked = checked_settings(**settings, n_dims=points.shape[1])
    # Dask may cut two selections from one DataFrame differently, so their sizes must be found.
    points, values = (
        each.copy().compute_chunk_sizes() if np.isnan(each.shape[0]) else each
        for each in (points, values)
    )
    require_one_each(points, values)
    values = values.rechunk({0: points.chunks[0]})
    chunks = list(zip(_row_blocks(points), _row_blocks(values), strict=True))
    model = fit_chunks(chunks, checked, samples_per_task, progress)
    for message in model.warnings:
        warnings.warn(message, SamplingWarning, stacklevel=2)
    return model


def _row_blocks(array: Any) -> list[Any]:
    whole = array.rechunk({1: -1}) if array.ndim > 1 and array.numblocks[1] > 1 else array
    return list(whole.to_delayed().ravel())


def fit_chunks(
    chunks: list[tuple[Any, Any]], settings: Settings, limit: int | None, progress: Progress | None
) -> FMTInterpolator:
    """`chunks` are pairs of lazy points and values."""
    if settings.exact:
        raise ValueError(
            "an `exact` model holds every sample, so it cannot be distributed; leave that out"
        )
    limit = None if limit is None else whole_number("samples_per_task", limit, settings.rank)
    runner, is_paper = Runner(progress), settings.method == "paper"
    found = survey(chunks, settings, runner)
    settings, subset = found.plan.settings, found.subset
    limit = limit or int(np.clip(found.n_rows // 4, _FEWEST, _MOST))
    if is_paper and found.n_rows < settings.rank:
        raise ValueError(
            f"l_max={settings.order} has rank {settings.rank}, but there are only "
            f"{found.n_rows} samples; lower l_max, add samples, or use method='blended'"
        )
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
    # Halos overlap, so the tasks' counts cannot be added.
    doubts = [
        re.sub(r"[\d,]+ of the", "some of the", w) for each in subtrees for w in each.warnings
    ]
    if is_paper and not doubts:  # The tasks have not seen the upper tree's own leaves.
        check = PaperFit(subset, settings, Workers(1))
        check._undetermined = upper.undetermined
        check.finish(tree)
        doubts = check.warnings
    whole = Fit(
        subset.units,
        tree,
        settings.tau,
        subset.tau,
        subset.rows[np.argsort(found.draws)[-SUBSET:], :3],
        found.n_rows,
        tuple(dict.fromkeys(doubts)),
    )
    whole = replace(whole, warnings=(*whole.warnings, *no_better_than_mean(whole, subset.rows, ())))
    runner.run([], 1.0)
    return FMTInterpolator._of(found.plan.model_of(whole, found.n_samples))
