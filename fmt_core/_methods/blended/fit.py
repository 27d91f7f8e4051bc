"""The blended method: overlapping patches, each a polynomial or a sum of kernels.

Cells are split until a polynomial meets τ, or until they hold few enough samples for kernels.
Kernels are judged by samples that they did not see, held out as queries are placed, and the same
misses set their error. Where samples lie in rows or planes, they share each leaf with the `mesh`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fmt_core._compiled.evaluate import REACH
from fmt_core._compiled.polynomial_patch import Patches, fit_patches
from fmt_core._input.settings import Settings
from fmt_core._methods.blended.bounds import plateau_bounds
from fmt_core._methods.blended.kernel_patch import MOST_NEAR, Samples
from fmt_core._methods.blended.leaf_choice import GOOD, LeafChoice, Verdicts
from fmt_core._methods.blended.mesh.arrangement import find_grid, in_rows_or_planes
from fmt_core._methods.blended.mesh.lattice import fit_lattice
from fmt_core._methods.blended.mesh.tetrahedra import fit_tetrahedra
from fmt_core._methods.blended.sample_index import index_samples
from fmt_core._system.diagnostic import Doubt, as_diagnostic
from fmt_core._system.limits import TooLargeError, require_memory
from fmt_core._system.workers import Workers, batches, spans
from fmt_core._tree.corrections import Corrections
from fmt_core._tree.coverage import anchors_of
from fmt_core._tree.evaluation import evaluate_in_units
from fmt_core._tree.mesh import Mesh
from fmt_core._tree.octree import N_CHILDREN, Level, Tree, new_level, next_level, split_along
from fmt_core._tree.units import UnitSamples

# The most that a mesh takes while it is built: for each sample, and for each of its fields.
_LATTICE_BYTES, _TETRAHEDRA_BYTES = (200, 40), (1000, 150)
# A patch with more samples than this is split before kernels are tried.
_CROWDED = 160
# A polynomial that may yet be refined is fitted to at most this many times its rank in samples.
_PLENTY = 4
# The share of the progress bar that polynomials get.
_POLYNOMIAL_SHARE = 0.6


def repeated_samples(count: int) -> Doubt:
    """The warning that `count` points each have several unlike values."""
    return Doubt(
        "repeated-samples",
        "Repeated samples have conflicting values at {count} of the points; they were averaged.",
        count=f"{count:,}",
    )


class BlendedFit:
    """The state of one fit."""

    overlap = REACH
    #: Bytes for each sample, as a multiple of its row, and besides that.
    memory = 3, 48
    #: Without this, a lattice gets tetrahedra, which can be joined to those of another fit.
    finds_lattices = True

    def __init__(self, samples: UnitSamples, settings: Settings, workers: Workers) -> None:
        self._index, self._variances, n_conflicts = index_samples(
            samples.rows, samples.variances, workers
        )
        self._tau, self._root = samples.tau, samples.units.root
        self._varies = samples.units.half_range > 0
        self._order, self._rank, self._max_depth = settings.order, settings.rank, settings.max_depth
        self._workers, self._exact = workers, settings.exact
        self._verdicts: list[Verdicts] = []
        self.anchors = anchors_of(self._index.rows)
        self.warnings: list[str] = []
        if n_conflicts:
            self.warnings.append(repeated_samples(n_conflicts))

    def levels(self) -> Iterator[Level]:
        level = new_level(self._root[None], len(self._tau), self._order)
        optimism = np.zeros_like(level.residual)
        n_done, n_left = 0, float(len(self._index.rows))
        for depth in range(self._max_depth + 1):
            n_done += len(level)
            until = _POLYNOMIAL_SHARE * n_done / max(n_done, n_done - len(level) + n_left / 60)
            patches = self._fit_polynomials(level, optimism, depth == self._max_depth, until)
            # Polynomials and meshes weigh all samples alike, so only kernels can heed variances.
            trusted = (optimism > 0) & (self._variances is None) | ~self._varies
            unmet = ~trusted | (level.residual > self._tau)
            crowded = patches.n_in_patch > _CROWDED
            refine = self._refined(level, unmet.any(axis=1) & crowded & (depth < self._max_depth))
            sides = level.boxes[refine, 1] - level.boxes[refine, 0]
            level.split[refine] = split_along(sides > 0.7 * sides.max(axis=1, keepdims=True))
            # At the depth limit, kernels would see too few of the samples to be worth trying.
            poor = (level.residual > GOOD * patches.local_range) & ~crowded[:, None]
            wanted = ~refine[:, None] & (~trusted | unmet & poor)
            self._verdicts.append(Verdicts(wanted, trusted, patches.local_range, crowded))
            yield level
            if not refine.any():
                return
            n_left = level.n_samples[refine].sum()
            optimism = np.repeat(optimism, N_CHILDREN[level.split], axis=0)
            level = next_level(level, self._order, self._workers)

    def _refined(self, level: Level, needy: np.ndarray) -> np.ndarray:
        """Which cells of `level` are split. A fit of one part of the tree overrides this."""
        return needy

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
        most = max(_PLENTY * self._rank, 2**16 if last else MOST_NEAR)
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
        """Decide what answers in each leaf whose polynomial is poor or unproven."""
        verdicts = Verdicts(*map(np.concatenate, zip(*self._verdicts, strict=True)))
        in_rows = bool(self._varies.any()) and in_rows_or_planes(self._index, self._root)
        plateaus = plateau_bounds(self._index.rows[:, 3:])
        samples = Samples(self._index, self._variances, plateaus, in_rows, not self._exact)
        choice = LeafChoice(samples, tree, verdicts, self._workers)
        mesh = (
            self._find_mesh() if in_rows and self._variances is None and choice.open.any() else None
        )
        tree = choice.alone() if mesh is None else choice.against(mesh, self._tau)
        return replace(tree, corrections=self._corrections(tree)) if self._exact else tree

    def _find_mesh(self) -> Mesh | None:
        rows, workers = self._index.rows, self._workers
        grid = find_grid(rows[:, :3]) if self.finds_lattices else None
        fixed, per_field = _LATTICE_BYTES if grid else _TETRAHEDRA_BYTES
        needed = len(rows) * (fixed + per_field * len(self._tau))
        try:
            require_memory(needed, "joining the samples into cells", "fit fewer at once")
        except TooLargeError as error:
            self.warnings.append(
                Doubt(
                    "untested-between-rows",
                    "Values between the rows of samples are untested, and may be far off: {cause}.",
                    cause=as_diagnostic(error),
                )
            )
            return None
        if grid is not None:
            return fit_lattice(grid, rows[:, 3:], self._tau, workers)
        return fit_tetrahedra(rows, workers)

    def _corrections(self, tree: Tree) -> Corrections | None:
        points = np.ascontiguousarray(self._index.rows[:, :3])
        found = self._workers.map(
            lambda some: evaluate_in_units(tree, points[some], gradient=False)[:, :, 0],
            spans(0, len(points), 2**14),
        )
        return Corrections.of_misses(points, self._index.rows[:, 3:] - np.concatenate(list(found)))
