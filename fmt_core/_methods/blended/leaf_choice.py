"""What answers in each leaf of a grown tree: its polynomial, kernels, or the mesh."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmt_core._compiled.search import SampleIndex
from fmt_core._methods.blended.kernel_patch import (
    MAX_CENTRES,
    Style,
    add_plain_terms,
    fit_kernel_patch,
)
from fmt_core._methods.blended.mesh.contest import Contest
from fmt_core._methods.blended.mesh.tetrahedra import Spacing
from fmt_core._system.limits import require_memory
from fmt_core._system.workers import Workers, batches
from fmt_core._tree.mesh import Mesh
from fmt_core._tree.octree import BLIND, DEFERRED, PATCH, TESTED, Tree
from fmt_core._tree.terms import KernelPatch, collect_terms

# A polynomial that met τ is past doubt if its highest terms are under this many τ. Otherwise it may
# have met τ by having a term for each plane of samples, and swing between them.
_CONVERGED = 30.0
# Kernels take far longer than the mesh, so they challenge it only in this many of its worst leaves.
_MOST_CHALLENGES = 2000


class Verdicts(NamedTuple):
    """What fitting the polynomials showed: arrays over (cells, fields), or over cells."""

    to_beat: np.ndarray  # the score that kernels would have to beat; 0 where they are not wanted
    trusted: np.ndarray  # whether there is a polynomial, and no mere stand-in
    empty: np.ndarray  # whether the patch holds no sample
    crowded: np.ndarray  # whether it holds too many for kernels


class LeafChoice:
    """The tree's own arrays are changed in place."""

    def __init__(
        self, index: SampleIndex, tree: Tree, verdicts: Verdicts, style: Style, workers: Workers
    ) -> None:
        self._index, self._tree, self._style, self._workers = index, tree, style, workers
        self._to_beat, self._trusted, self._empty, crowded = verdicts
        depth_limit = crowded & (tree.depth == tree.max_depth) & self._trusted.all(axis=1)
        #: The leaves in which a mesh could answer: not those that the caller's depth cut short.
        self.open = (tree.cells.split == 0) & ~depth_limit
        self._patches: dict[int, KernelPatch] = defaultdict(
            lambda: KernelPatch(np.empty(0, int), [])
        )

    def alone(self) -> Tree:
        """With no mesh: kernels wherever they beat a poor polynomial."""
        self._try_kernels(self._to_beat)
        standing = np.full(self._to_beat.shape, BLIND if self._style.in_rows else PATCH, np.uint8)
        return replace(self._with_terms(), standing=standing)

    def against(self, mesh: Mesh, spacing: Spacing | None, tau: np.ndarray) -> Tree:
        tree, cells = self._tree, self._tree.cells
        contest = Contest(tree, mesh, spacing, tau, self._style.smoothing, self._workers)
        scattered = contest.scattered[:, None] | ~self.open[:, None]
        highest = np.indices((tree.order + 1,) * 3).sum(axis=0).ravel()
        highest = highest[highest <= tree.order] == tree.order
        tail = np.abs(cells.coefficients[:, :, highest]).max(axis=2)
        converged = (cells.residual <= tau) & (tail <= _CONVERGED * tau) & self._trusted
        patches = contest.patches(tree)
        kept = converged | self._trusted & contest.winners(tree, patches, kernels=False)

        bar = contest.worth_kernels
        bar = np.where(kept, np.minimum(bar, self._to_beat), bar) * ~scattered
        worst = np.argsort(-(contest.error * (bar > 0)).max(axis=1), kind="stable")
        bar[worst[_MOST_CHALLENGES:]] = 0.0
        self._try_kernels(np.where(scattered, self._to_beat, bar))
        if self._patches:
            patches, has_term = contest.patches(self._with_terms()), np.zeros_like(kept)
            for leaf, patch in self._patches.items():
                has_term[leaf, [term.field for term in patch.terms]] = True
            kept = np.where(has_term, contest.winners(tree, patches, kernels=True), kept)

        deferred = ~kept & ~scattered
        tested = kept & ~scattered & contest.judged[:, None]
        doubt = contest.disagreement(patches, tested) * ~converged
        np.maximum(cells.residual, doubt, out=cells.residual)
        self._defer(deferred, contest)
        standing = np.select([deferred, tested], [DEFERRED, TESTED], PATCH).astype(np.uint8)
        return replace(self._with_terms(), mesh=mesh if deferred.any() else None, standing=standing)

    def _try_kernels(self, to_beat: np.ndarray) -> None:
        cells, root = self._tree.cells, self._tree.cells.boxes[0]
        leaves = np.flatnonzero(to_beat.any(axis=1))
        require_memory(
            16 * MAX_CENTRES * (len(leaves) + int(np.count_nonzero(to_beat))),
            f"fitting kernels in {len(leaves):,} leaves",
            "raise tau, or fit fewer samples or fields",
        )

        def fit(leaf: int) -> KernelPatch:
            place = self._index, cells.boxes[leaf], root
            return fit_kernel_patch(*place, self._empty[leaf], to_beat[leaf], self._style)

        self._fit_each(fit, leaves, 8e6, until=0.97)
        for leaf, patch in self._patches.items():
            for term in patch.terms:
                cells.residual[leaf, term.field] = term.score
                cells.coefficients[leaf, term.field] = 0.0

    def _defer(self, deferred: np.ndarray, contest: Contest) -> None:
        """Give these patches up, for something plain that serves where the mesh ends."""
        cells, root = self._tree.cells, self._tree.cells.boxes[0]
        for leaf, patch in self._patches.items():
            terms = [term for term in patch.terms if not deferred[leaf, term.field]]
            self._patches[leaf] = KernelPatch(patch.centres if terms else patch.centres[:0], terms)
        cells.coefficients[deferred] = 0.0
        cells.coefficients[deferred, 0] = contest.mean[deferred]

        def fit(leaf: int) -> KernelPatch:
            place = self._index, cells.boxes[leaf], root
            return add_plain_terms(*place, np.flatnonzero(deferred[leaf]), self._patches[leaf])

        unsure = contest.exposed | ~contest.judged
        self._fit_each(fit, np.flatnonzero(deferred.any(axis=1) & unsure), 1e6, until=0.99)
        cells.residual[deferred] = contest.error[deferred]
        for leaf in np.flatnonzero(deferred.any(axis=1) & ~contest.judged).tolist():
            for term in self._patches[leaf].terms:
                cells.residual[leaf, term.field] = term.score

    def _fit_each(
        self, fit: Callable[[int], KernelPatch], leaves: np.ndarray, cost: float, until: float
    ) -> None:
        groups = self._workers.map(lambda some: [*map(fit, some)], batches(leaves, cost), until)
        patches = [patch for group in groups for patch in group]
        self._patches.update(zip(leaves.tolist(), patches, strict=True))

    def _with_terms(self) -> Tree:
        leaves = sorted(self._patches)
        patches, n_cells = [self._patches[leaf] for leaf in leaves], len(self._tree.cells)
        terms = collect_terms(self._index.rows, n_cells, np.array(leaves, int), patches)
        return replace(self._tree, terms=terms)
