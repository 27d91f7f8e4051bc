"""The blended method: overlapping patches, each a polynomial or a sum of kernels.

Cells are split until a polynomial meets τ, or until they hold few enough samples for kernels.
Every choice is made by leave-one-out error, because a residual at the fitted samples says little.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fmt_core._compiled.evaluate import REACH
from fmt_core._compiled.polynomial_patch import Patches, fit_patches
from fmt_core._input.settings import Settings
from fmt_core._methods.blended.kernel_patch import MAX_CENTRES, fit_kernel_patch
from fmt_core._methods.blended.sample_index import index_samples
from fmt_core._system.limits import require_memory
from fmt_core._system.workers import Workers, batches
from fmt_core._tree.coverage import anchors_of
from fmt_core._tree.octree import N_CHILDREN, Level, Tree, new_level, next_level, split_along
from fmt_core._tree.terms import KernelPatch, collect_terms
from fmt_core._tree.units import UnitSamples

# A patch with more samples than this is split before kernels are tried.
_CROWDED = 160
# A polynomial whose score is under this share of the local range is kept without trying kernels.
_GOOD = 3e-5
# Otherwise it must beat them by this factor, as it fails worse where no sample can show it.
_HANDICAP = 2.0
# A polynomial that may yet be refined is fitted to at most this many times its rank in samples.
_PLENTY = 4
# The share of the progress bar that polynomials get.
_POLYNOMIAL_SHARE = 0.6


class BlendedFit:
    """The state of one fit."""

    overlap = REACH
    #: Bytes for each sample, as a multiple of its row, and besides that.
    memory = 3, 48

    def __init__(self, samples: UnitSamples, settings: Settings, workers: Workers) -> None:
        self._index, n_conflicts = index_samples(samples.rows, workers)
        self._tau, self._root = samples.tau, samples.units.root
        self._varies = samples.units.half_range > 0
        self._order, self._rank, self._max_depth = settings.order, settings.rank, settings.max_depth
        self._workers = workers
        self._to_beat: list[np.ndarray] = []
        self._empty: list[np.ndarray] = []
        self.anchors = anchors_of(self._index.rows)
        self.warnings: list[str] = []
        if n_conflicts:
            self.warnings.append(
                f"Repeated samples have conflicting values at {n_conflicts:,} of the points; "
                "they were averaged."
            )

    def levels(self) -> Iterator[Level]:
        level = new_level(self._root[None], len(self._tau), self._order)
        optimism = np.zeros_like(level.residual)
        n_done, n_left = 0, float(len(self._index.rows))
        for depth in range(self._max_depth + 1):
            n_done += len(level)
            until = _POLYNOMIAL_SHARE * n_done / max(n_done, n_done - len(level) + n_left / 60)
            patches = self._fit_polynomials(level, optimism, depth == self._max_depth, until)
            trusted = (optimism > 0) | ~self._varies
            unmet = ~trusted | (level.residual > self._tau)
            crowded = patches.n_in_patch > _CROWDED
            refine = unmet.any(axis=1) & crowded & (depth < self._max_depth)
            sides = level.boxes[refine, 1] - level.boxes[refine, 0]
            level.split[refine] = split_along(sides > 0.7 * sides.max(axis=1, keepdims=True))
            # At the depth limit, kernels would see too few of the samples to be worth trying.
            poor = (level.residual > _GOOD * patches.local_range) & ~crowded[:, None]
            wanted = ~refine[:, None] & (~trusted | unmet & poor)
            self._to_beat.append(wanted * np.where(trusted, _HANDICAP * level.residual, 1e300))
            self._empty.append(patches.n_in_patch == 0)
            yield level
            if not refine.any():
                return
            n_left = level.n_samples[refine].sum()
            optimism = np.repeat(optimism, N_CHILDREN[level.split], axis=0)
            level = next_level(level, self._order, self._workers)

    def _fit_polynomials(
        self, level: Level, optimism: np.ndarray, last: bool, until: float
    ) -> Patches:
        patches = Patches(
            coefficients=level.coefficients,
            residual=level.residual,
            optimism=optimism,
            local_range=np.empty_like(optimism),
            n_samples=level.n_samples,
            n_in_patch=np.empty_like(level.n_samples),
            boxes=level.boxes,
        )
        most = max(_PLENTY * self._rank, 2**16 if last else MAX_CENTRES)
        cost = self._rank * (self._rank + 50) * (self._rank + 10 * len(self._tau)) + 2e5
        self._workers.run(
            lambda cells: fit_patches(
                self._index, cells, patches, self._root, self._order, most, self._tau
            ),
            batches(np.arange(len(level)), cost + 500 * len(self._index.rows) / len(level)),
            until,
        )
        return patches

    def finish(self, tree: Tree) -> Tree:
        """Try kernels in the leaves whose polynomials are poor."""
        to_beat, empty = np.concatenate(self._to_beat), np.concatenate(self._empty)
        cells = tree.cells
        leaves = np.flatnonzero(to_beat.any(axis=1))
        require_memory(
            16 * MAX_CENTRES * (len(leaves) + int(np.count_nonzero(to_beat))),
            f"fitting kernels in {len(leaves):,} leaves",
            "raise tau, or fit fewer samples or fields",
        )

        def fit(some: np.ndarray) -> list[KernelPatch]:
            return [
                fit_kernel_patch(
                    self._index, cells.boxes[leaf], self._root, empty[leaf], to_beat[leaf]
                )
                for leaf in some
            ]

        groups = self._workers.map(fit, batches(leaves, 8e6), until=0.99)
        patches = [patch for group in groups for patch in group]
        for leaf, patch in zip(leaves, patches, strict=True):
            for term in patch.terms:
                cells.residual[leaf, term.field] = term.score
                cells.coefficients[leaf, term.field] = 0.0
        return replace(tree, terms=collect_terms(self._index.rows, len(cells), leaves, patches))
