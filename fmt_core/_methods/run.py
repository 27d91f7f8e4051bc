"""Running a fit, by either method, from the caller's arrays."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fmt_core._input.settings import Settings
from fmt_core._methods.blended import BlendedFit
from fmt_core._methods.paper import PaperFit
from fmt_core._methods.precompile import precompile_rest_of_paper
from fmt_core._system import head_start
from fmt_core._system.limits import require_memory
from fmt_core._system.serial_blas import serial_blas
from fmt_core._system.workers import Progress, Workers
from fmt_core._tree.error import no_better_than_mean
from fmt_core._tree.fit import Fit
from fmt_core._tree.octree import Level, Tree
from fmt_core._tree.units import count_fields, to_units


def fit_samples(
    points: np.ndarray,
    values: np.ndarray,
    settings: Settings,
    progress: Progress | None,
    on_level: Callable[[Fit], object] | None,
    deviations: np.ndarray | None = None,
) -> Fit:
    """`deviations` (N, columns) are the samples' own, where they are known."""
    kind = PaperFit if settings.method == "paper" else BlendedFit
    require_memory(
        len(points) * (8 * (3 + count_fields(values)) * kind.memory[0] + kind.memory[1]),
        f"fitting {len(points):,} samples",
        "fit fewer samples, or fewer fields at once",
    )
    if settings.workers != 1:
        head_start.start(settings.method)
    with serial_blas(), Workers(settings.workers, progress) as workers:
        workers.report()
        samples = to_units(points, values, settings, workers)
        if deviations is not None:
            samples = replace(samples, variances=samples.units.variances_in(deviations))
        if kind is PaperFit and head_start.is_running("paper"):
            workers.run(lambda share: share(), [precompile_rest_of_paper])
            head_start.finish("paper", workers.report)
        method = kind(samples, settings, workers)
        levels: list[Level] = []

        def result(tree: Tree) -> Fit:
            anchors, warnings = method.anchors, tuple(method.warnings)
            return Fit(
                samples.units, tree, settings.tau, samples.tau, anchors, len(points), warnings
            )

        for level in method.levels():
            levels.append(level)
            if on_level is not None and level.split.any():
                depth = len(levels) - 1
                on_level(result(Tree.of_levels(levels, settings.order, method.overlap, depth)))
        tree = Tree.of_levels(levels, settings.order, method.overlap, settings.max_depth)
        tree = method.finish(tree)
        head_start.finish(settings.method, workers.report)
        fit = result(tree)
        doubts = no_better_than_mean(fit, samples.rows, settings.names)
        workers.report(1.0)
        return replace(fit, warnings=(*fit.warnings, *doubts))
