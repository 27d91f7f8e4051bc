"""The paper's method: fit a polynomial, split into octants, and fit what is left.

Algorithms 1 and 2 of Challacombe, "A N-Body Solver for Free Mesh Interpolation". The paper recurses
depth first. Here each step takes all the cells of a level, which gives the same tree, keeps every
thread busy, and has a coarse result to show early.
"""

import math
from collections.abc import Iterator

import numpy as np

from fmt_core._compiled.least_squares import fit_cells, measure, solve, subtract
from fmt_core._compiled.octants import partition_cells, tally_octants
from fmt_core._input.settings import Settings
from fmt_core._system.diagnostic import Doubt, refusal
from fmt_core._system.workers import Workers, batches, spans
from fmt_core._tree.coverage import anchors_of
from fmt_core._tree.evaluation import evaluate_in_units
from fmt_core._tree.octree import N_CHILDREN, Level, Tree, new_level, next_level, split_along
from fmt_core._tree.units import UnitSamples

# A cell with more samples than this is shared between the threads.
_LARGE = 2**16


def too_few_samples(order: int, rank: int, count: int) -> ValueError:
    """The refusal to fit `count` samples by a polynomial of this `order` and `rank`."""
    return refusal(
        "too-few-samples",
        "l_max={order} has rank {rank}, but there are only {count} samples; lower l_max, add "
        "samples, or use method='blended'",
        order=order,
        rank=rank,
        count=count,
    )


class PaperFit:
    """The state of one fit. `rows` holds residuals, ordered so that each cell owns a range."""

    overlap = 0.0
    #: Bytes for each sample, as a multiple of its row, and besides that.
    memory = 1, 0

    def __init__(self, samples: UnitSamples, settings: Settings, workers: Workers) -> None:
        in_plane = settings.n_dims == 2
        needed = math.comb(settings.order + 2, 2) if in_plane else settings.rank
        if len(samples.rows) < needed:
            raise too_few_samples(settings.order, needed, len(samples.rows))
        self._rows, self._tau, self._root = samples.rows, samples.tau, samples.units.root
        self._order, self._rank, self._max_depth = settings.order, settings.rank, settings.max_depth
        self._workers = workers
        self._split = int(split_along(self._root[1] > 0))
        self._undetermined, self._in_plane = False, in_plane
        self.anchors = anchors_of(self._rows)
        self.warnings: list[str] = []

    def levels(self) -> Iterator[Level]:
        """Algorithm 1, FMT_Mesh_to_Tree: yield each level when its residuals are known."""
        level = new_level(self._root[None], len(self._tau), self._order)
        level.n_samples[0] = len(self._rows)
        ranges = np.array([[0, len(self._rows)]])
        for depth in range(self._max_depth + 1):
            self._mesh_to_moments(level, ranges, depth)
            counts, rms = self._octant_residuals(level, ranges)
            refine = (rms > self._tau).any(axis=2) & (counts >= self._rank)
            parents = np.flatnonzero(refine.any(axis=1) & (depth < self._max_depth))
            level.split[parents] = self._split
            yield level
            if not level.split.any():
                return
            ranges = self._order_by_octant(level, ranges, parents, counts)
            level = next_level(level, self._order, self._workers)
            level.fitted[:], level.n_samples[:] = refine[parents].flat, counts[parents].flat
            level.residual[:] = rms[parents].reshape(len(level), -1)

    def _mesh_to_moments(self, level: Level, ranges: np.ndarray, depth: int) -> None:
        """Algorithm 2, FMT_Mesh_to_Moments: fit each node, and take the fit off its samples."""
        small = np.flatnonzero(level.fitted & (level.n_samples <= _LARGE))
        large = np.flatnonzero(level.fitted & (level.n_samples > _LARGE))
        determined = np.ones(len(level), bool)
        n_levels = max(np.log(len(self._rows) / self._rank) / np.log(8) + 1, depth + 1.2)
        n_levels = min(n_levels, self._max_depth + 1.02)
        for done, cell in enumerate(large.tolist(), 1):
            until = (depth + done / (len(large) + len(small))) / n_levels
            determined[cell] = self._fit_large(level, cell, ranges[cell], until)
        cost = self._rank * (level.n_samples[small] * (8 + 3 * len(self._tau)) + self._rank**2 / 2)
        self._workers.run(
            lambda cells: fit_cells(
                self._rows, cells, ranges, level.boxes, self._order, level.coefficients, determined
            ),
            batches(small, cost + 2e4),
            until=(depth + 1) / n_levels,
        )
        # Random samples can be ill-conditioned by chance when there are barely enough.
        self._undetermined |= bool((~determined & (level.n_samples >= 3 * self._rank)).any())

    def _fit_large(self, level: Level, cell: int, own: np.ndarray, until: float) -> bool:
        """Moments are sums, so the threads can each take a part of one cell's samples."""
        rows, box, order = self._rows, level.boxes[cell], self._order
        chunks = spans(own[0], own[1], int(np.clip((own[1] - own[0]) // 16, 2**13, 2**17)))
        parts = self._workers.map(lambda c: measure(rows[c], box, order, 2 * order), chunks, until)
        moments, step = next(parts)
        for more_moments, more_step in parts:
            moments += more_moments
            step += more_step
        determined = solve(moments, order, step)
        level.coefficients[cell] += step
        self._workers.run(lambda chunk: subtract(rows[chunk], box, order, step), chunks)
        return determined

    def _octant_residuals(self, level: Level, ranges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The number of samples and the paper's E_RMS in each octant of each node."""
        nodes = np.flatnonzero(level.fitted)
        counts = np.zeros((len(level), max(N_CHILDREN[self._split], 1)), np.int64)
        squares = np.zeros((*counts.shape, len(self._tau)))
        self._workers.run(
            lambda cells: tally_octants(
                self._rows, cells, ranges, level.boxes, self._split, counts, squares
            ),
            batches(nodes, 100 * self._rows.shape[1] * level.n_samples[nodes]),
        )
        level.residual[nodes] = np.sqrt(squares[nodes].sum(axis=1) / level.n_samples[nodes, None])
        return counts, np.sqrt(squares / np.maximum(counts, 1)[:, :, None])

    def _order_by_octant(
        self, level: Level, ranges: np.ndarray, parents: np.ndarray, counts: np.ndarray
    ) -> np.ndarray:
        """FMT_Ordered_by_Octant: give each child of `parents` its own range of the samples."""
        self._workers.run(
            lambda cells: partition_cells(
                self._rows, cells, ranges, level.boxes, self._split, counts
            ),
            batches(parents, 100 * self._rows.shape[1] * level.n_samples[parents]),
        )
        ends = ranges[parents, :1] + np.cumsum(counts[parents], axis=1)
        return np.stack([ends - counts[parents], ends], axis=2).reshape(-1, 2)

    def finish(self, tree: Tree) -> Tree:
        """Warn if the samples could not support the polynomials."""
        # In a plane, the terms in z are always undetermined, and do no harm.
        if self._undetermined and not self._in_plane:
            cause = "they do not determine its polynomials, as on lattices, surfaces and lines"
        elif _runs_wild(tree):
            cause = "its polynomials swing far outside the range of the values between samples"
        else:
            return tree
        self.warnings.append(
            Doubt(
                "paper-cannot-support",
                "The paper's method cannot support these samples: {cause}. Use method='blended'.",
                cause=cause,
            )
        )
        return tree


def _runs_wild(tree: Tree) -> bool:
    """Whether some leaf, near a corner or a face, is over one data range outside the data."""
    cells = tree.cells
    # No Chebyshev polynomial exceeds 1, so the sum of the coefficients' sizes clears most leaves.
    suspect = (np.abs(cells.coefficients).sum(axis=2) > 3).any(axis=1) & (cells.split == 0)
    steps = np.stack(np.meshgrid(*[[0.01, 0.5, 0.99]] * 3), axis=-1).reshape(-1, 3)
    boxes = cells.boxes[suspect]
    for some in spans(0, len(boxes), 1024):
        probes = boxes[some, :1] + steps * (boxes[some, 1:] - boxes[some, :1])
        if (np.abs(evaluate_in_units(tree, probes.reshape(-1, 3), gradient=False)) > 3).any():
            return True
    return False
