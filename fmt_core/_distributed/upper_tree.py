"""The upper cells of the tree, which hold too many samples for one task."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np

from fmt_core._compiled.least_squares import measure, solve, subtract
from fmt_core._distributed.graphs import Runner, reduced, shared
from fmt_core._distributed.survey import Survey
from fmt_core._system.serial_blas import serial_blas
from fmt_core._system.workers import Workers
from fmt_core._tree.octree import N_CHILDREN, Level, Tree, new_level, next_level, split_along


@dataclass(frozen=True)
class UpperTree:
    tree: Tree
    open: np.ndarray  # the leaves below which a subtree is to be fitted
    undetermined: bool = False


@dataclass(frozen=True)
class Shape:
    """As much of a tree as finding a sample's cell takes."""

    boxes: np.ndarray
    split: np.ndarray
    first_child: np.ndarray

    @classmethod
    def of(cls, tree: Tree) -> "Shape":
        return cls(tree.cells.boxes, tree.cells.split, tree.first_child)

    def by_leaf(self, points: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each leaf that holds some of `points`, with their indices."""
        waiting = [(0, np.arange(len(points)))] if len(points) else []
        while waiting:
            cell, rows = waiting.pop()
            if not self.split[cell]:
                yield cell, rows
                continue
            child, centre = np.zeros(len(rows), np.uint8), 0.5 * self.boxes[cell].sum(axis=0)
            for axis in (2, 1, 0):
                if self.split[cell] >> axis & 1:
                    child = 2 * child + (points[rows, axis] >= centre[axis])
            for number in np.flatnonzero(np.bincount(child)):
                waiting.append((int(self.first_child[cell] + number), rows[child == number]))


def _sums(
    rows: np.ndarray, shape: Shape, first: int, inherited: np.ndarray | None, order: int
) -> dict[int, list[Any]]:
    """For each cell from `first` on: its count, and what fitting it by the paper's method needs."""
    sums: dict[int, list[Any]] = {}
    with serial_blas():
        for cell, own in shape.by_leaf(rows):
            if cell >= first:
                sums[cell - first] = [len(own)]
                if inherited is not None:
                    mine, box = rows[own], shape.boxes[cell]
                    squares = subtract(mine, box, order, inherited[cell - first].copy())
                    sums[cell - first] += [squares, *measure(mine, box, order, 2 * order)]
    return sums


def _added(parts: list[dict[int, list[Any]]]) -> dict[int, list[Any]]:
    total: dict[int, list[Any]] = {}
    for part in parts:
        for cell, sums in part.items():
            total[cell] = (
                [a + b for a, b in zip(total[cell], sums, strict=True)] if cell in total else sums
            )
    return total


def _measured(survey: Survey, levels: list[Level], runner: Runner) -> dict[int, list[Any]]:
    """One pass over the samples, for the last of `levels`, whose counts it fills in."""
    settings, last = survey.settings, levels[-1]
    tree = Tree.of_levels(levels, settings.order, 0.0, settings.max_depth)
    inherited = shared(last.coefficients) if settings.method == "paper" else None
    common = shared(Shape.of(tree)), len(tree.cells) - len(last), inherited, settings.order
    parts = [dask.delayed(_sums)(chunk, *common) for chunk in survey.chunks]
    sums: dict[int, list[Any]] = runner.run([reduced(parts, _added)], 0.06)[0]
    last.n_samples[list(sums)] = [each[0] for each in sums.values()]
    return sums


def paper_upper_tree(survey: Survey, limit: int, runner: Runner) -> UpperTree:
    """Moments add, so each level is one reduction. The rules are those of `PaperFit.levels`."""
    settings, tau, root = survey.settings, survey.subset.tau, survey.subset.units.root
    levels, opened, undetermined = [new_level(root[None], len(tau), settings.order)], [], False
    split = split_along(root[1] > 0)
    sums = _measured(survey, levels, runner)
    for depth in range(settings.max_depth + 1):
        level = levels[-1]
        large = level.fitted & (level.n_samples > limit)
        opened.append(level.fitted & ~large)
        if not large.any():
            break
        for cell in np.flatnonzero(large).tolist():
            moments, step = (each.copy() for each in sums[cell][2:])
            undetermined |= not solve(moments, settings.order, step)
            level.coefficients[cell] += step
        # The children's residuals say whether they are wanted, so all are measured on trial.
        level.split[large] = split or 7
        with Workers(1) as workers:
            trial = next_level(level, settings.order, workers)
        sums = _measured(survey, [*levels, trial], runner)
        squares = np.zeros_like(trial.residual)
        squares[list(sums)] = [each[1] for each in sums.values()]
        each = N_CHILDREN[split or 7]
        total = squares.reshape(-1, each, len(tau)).sum(axis=1)
        level.residual[large] = np.sqrt(total / level.n_samples[large, None])
        trial.residual[:] = np.sqrt(squares / np.maximum(trial.n_samples, 1)[:, None])
        trial.fitted[:] = (trial.residual > tau).any(axis=1) & (trial.n_samples >= settings.rank)
        divided = trial.fitted.reshape(-1, each).any(axis=1) & (depth < settings.max_depth)
        level.split[large] = split * divided
        if not level.split.any():
            break
        kept = np.flatnonzero(np.repeat(divided, each))
        levels.append(Level(*(array[kept] for array in vars(trial).values())))
        sums = {new: sums[old] for new, old in enumerate(kept.tolist()) if old in sums}
    tree = Tree.of_levels(levels, settings.order, 0.0, settings.max_depth)
    return UpperTree(tree, np.flatnonzero(np.concatenate(opened)), undetermined)


def counted_upper_tree(survey: Survey, limit: int, runner: Runner) -> UpperTree:
    """The cells that the blended method would make, split until none holds over `limit` samples."""
    settings, subset = survey.settings, survey.subset
    levels = [new_level(subset.units.root[None], len(subset.tau), settings.order)]
    levels[0].n_samples[0] = survey.n_rows
    while len(levels) <= settings.max_depth:
        level = levels[-1]
        sides = (level.boxes[:, 1] - level.boxes[:, 0]) * (level.n_samples > limit)[:, None]
        level.split[:] = split_along(sides > 0.7 * sides.max(axis=1, keepdims=True))
        if not level.split.any():
            break
        with Workers(1) as workers:
            levels.append(next_level(level, settings.order, workers))
        _measured(survey, levels, runner)
    tree = Tree.of_levels(levels, settings.order, 0.0, settings.max_depth)
    return UpperTree(tree, np.flatnonzero(tree.cells.split == 0))
