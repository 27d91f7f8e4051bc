"""What answers in each leaf of a grown tree: its polynomial, kernels, or the mesh.

Masks and errors are arrays over (cells, fields).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmt_core._methods.blended.bounds import RINGING, within_data
from fmt_core._methods.blended.kernel_patch import MOST_NEAR, Answer, KernelLeaf, Samples
from fmt_core._methods.blended.mixing import Claims, mixed
from fmt_core._methods.blended.probes import Probes, among_samples, in_mesh
from fmt_core._methods.blended.shared_kernel import shared_kernel
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.limits import require_memory
from fmt_core._system.workers import Workers, batches, spans
from fmt_core._tree.evaluation import patch_values
from fmt_core._tree.mesh import Mesh
from fmt_core._tree.octree import Tree
from fmt_core._tree.terms import collect_terms

#: An error under this share of the local range is not worth the time that kernels take.
GOOD = 3e-5
# A polynomial must beat kernels by this factor, as it fails worse where no sample can show it.
_HANDICAP = 2.0
# A polynomial that met τ is past doubt if its highest terms are under this many τ. Otherwise it may
# have met τ by having a term for each plane of samples, and swing between them.
_CONVERGED = 30.0
# Kernels take far longer than the mesh, so they challenge it only in this many of its worst leaves.
_MOST_CHALLENGES = 2000
# So many samples, in at most so many leaves: those with the most error. The cost is the cube. In
# rows, a patch's samples soon end along some direction, and more of them gain more.
_GROWTH, _GROWTH_IN_ROWS = ((256, 16),), ((256, 64), (512, 16), (900, 6))
# Where this share of a patch is outside the mesh, as inside a body, no test bears on its values.
_IN_VOID = 0.3
# Fewer samples than this cannot tell noise from signal.
_FEWEST = 32
# A leaf with under this share of the worst one's error adds nothing to the whole.
_OF_WORST = 0.1


class Verdicts(NamedTuple):
    """What fitting the polynomials showed."""

    poor: np.ndarray  # whether kernels are worth trying, going by leave-one-out error
    trusted: np.ndarray  # whether there is a polynomial, and no mere stand-in
    local_range: np.ndarray
    crowded: np.ndarray  # (cells,): whether the patch holds too many samples for kernels


class LeafChoice:
    """The tree's own arrays are changed in place."""

    def __init__(self, samples: Samples, tree: Tree, verdicts: Verdicts, workers: Workers) -> None:
        self._samples, self._tree, self._workers = samples, tree, workers
        self._poor, trusted, self._range, crowded = verdicts
        self._of_polynomials = np.where(trusted, tree.cells.residual, np.inf)
        depth_limit = crowded & (tree.depth == tree.max_depth) & trusted.all(axis=1)
        #: The leaves in which a mesh could answer: not those that the caller's depth cut short.
        self.open = (tree.cells.split == 0) & ~depth_limit
        self._leaves: dict[int, KernelLeaf] = {}

    def alone(self) -> Tree:
        """With no mesh: kernels wherever they beat a poor polynomial."""
        samples, cells = self._samples, self._tree.cells
        # On surfaces, places between the samples cannot be told from places off them.
        cells.on_surface[:] = samples.in_rows and samples.variances is None
        leaves = np.flatnonzero(self._poor.any(axis=1) & ~cells.on_surface)
        probes = among_samples(self._tree, leaves, samples.indexed.rows[:, :3])
        self._fit_kernels(probes, self._poor, self._of_polynomials)
        self._take_kernels(lambda *_: True)
        return self._with_terms()

    def against(self, mesh: Mesh, tau: np.ndarray) -> Tree:
        """With a mesh: kernels wherever it is poor, and then a share for each."""
        tree, cells = self._tree, self._tree.cells
        probes = in_mesh(tree, np.flatnonzero(cells.split == 0), mesh, self._workers)
        cells.is_tested[:] = np.diff(probes.first) > 0
        unsettled = self.open[:, None] & ~self._converged(tau)
        judged, of_mesh = unsettled & cells.is_tested[:, None], probes.rms(probes.errors)
        wanted = judged & (of_mesh > GOOD * self._range)
        wanted[np.argsort(-(of_mesh * wanted).max(axis=1), kind="stable")[_MOST_CHALLENGES:]] = (
            False
        )
        wanted |= unsettled & ~judged
        polynomials = self._polynomials_at(probes)
        self._fit_kernels(
            probes, wanted, np.minimum(self._of_polynomials, np.where(judged, of_mesh, np.inf))
        )

        def bears_out(leaf: int, field: int, kernel: Answer) -> bool:
            """A polynomial's score is blind between rows, but a kernel's that agrees is not."""
            own, error = polynomials[probes.of(leaf), field], kernel.term.score
            return (
                len(own) > 0
                and _rms(kernel.at_probes - own)
                < 2 * error
                < 2 * RINGING * self._range[leaf, field]
            )

        self._take_kernels(bears_out)
        of_patch = np.where(wanted | (self._of_polynomials <= tau), cells.residual, np.inf)
        apart = probes.rms(polynomials - probes.values)
        # A polynomial that no kernel has checked may be as far off as it is from the mesh.
        of_patch = np.where(wanted, of_patch, np.maximum(of_patch, apart))
        claims = Claims(
            of_patch, of_mesh, apart, wanted.copy(), ~wanted, np.full_like(apart, np.inf), 0 * apart
        )
        for leaf, field, answer in self._answers(judged):
            claims.apart[leaf, field] = _rms(
                answer.at_probes - probes.values[probes.of(leaf), field]
            )
            claims.is_proven[leaf, field] = answer.is_proven
            claims.noise[leaf, field] = np.sqrt(answer.term.variance * answer.term.nugget)
            if not mesh.has_planes_to_spare and answer.kernel.is_smooth:
                claims.patch[leaf, field] = np.inf  # Only smoothing noise is left to gain.
            claims.is_step[leaf, field], claims.if_smooth[leaf, field] = (
                answer.is_step,
                answer.if_smooth,
            )
        share, error = mixed(claims, mesh.caution)
        for leaf, field, answer in self._answers(judged & (of_patch > 0)):
            self._leaves[leaf].answers[field] = answer.erring(error[leaf, field])
        # A leaf that the mesh only grazes goes with its siblings, or to the mesh if it rings.
        grazed = (_of_siblings(tree, share, judged) > 0.3) | (of_patch > RINGING * self._range)
        cells.mesh_share[:] = np.where(judged, share, unsettled & grazed)
        cells.residual[judged] = error[judged]
        for leaf, field, answer in self._answers(wanted & (probes.exposed > _IN_VOID)[:, None]):
            self._leaves[leaf].answers[field] = replace(answer, term=within_data(answer.term))
        self._give_up(cells.mesh_share == 1, probes)
        return replace(self._with_terms(), mesh=mesh if cells.mesh_share.any() else None)

    def _converged(self, tau: np.ndarray) -> np.ndarray:
        order = self._tree.order
        degrees = np.indices((order + 1,) * 3).sum(axis=0).ravel()
        tail = np.abs(self._tree.cells.coefficients[:, :, degrees[degrees <= order] == order])
        return (self._of_polynomials <= tau) & (tail.max(axis=2) <= _CONVERGED * tau)

    def _polynomials_at(self, probes: Probes) -> np.ndarray:
        leaves = probes.leaves
        found = self._workers.map(
            lambda some: patch_values(self._tree, probes.places[some], leaves[some]),
            spans(0, len(leaves), 2**16),
        )
        return np.concatenate([probes.values[:0], *found])

    def _fit_kernels(self, probes: Probes, wanted: np.ndarray, to_beat: np.ndarray) -> None:
        """Search in each leaf; let rough ones share a kernel; and give the worst more samples."""
        samples, leaves = self._samples, np.flatnonzero(wanted.any(axis=1))
        require_memory(
            16 * MOST_NEAR * (len(leaves) + int(np.count_nonzero(wanted))),
            f"fitting kernels in {len(leaves):,} leaves",
            Diagnostic("raise-tau-or-fit-less", "raise tau, or fit fewer samples or fields"),
        )

        def search(leaf: int) -> None:
            own, fields = self._leaf(leaf, probes), np.flatnonzero(wanted[leaf]).tolist()
            for some in [fields] if samples.variances is None else ([each] for each in fields):
                own.search(some)

        self._each(search, leaves.tolist(), 8e6, 0.9)
        for field, column in enumerate(wanted.T):
            own = {leaf: self._leaves[leaf] for leaf in np.flatnonzero(column).tolist()}
            self._share(field, {n: leaf for n, leaf in own.items() if leaf.answers[field].is_rough})
            self._grow(field, list(own), to_beat[:, field])

    def _share(self, field: int, rough: dict[int, KernelLeaf]) -> None:
        if rough and self._samples.smoothing and len(self._samples.indexed.rows) >= _FEWEST:
            kernel = shared_kernel(list(rough.values()), field, self._workers)
            self._each(lambda leaf: rough[leaf].offer(field, kernel), list(rough), 3e6, 0.93)

    def _grow(self, field: int, leaves: list[int], to_beat: np.ndarray) -> None:
        """Leaves that are far behind `to_beat` are past helping."""
        for count, most in _GROWTH_IN_ROWS if self._samples.in_rows else _GROWTH:
            answers = ((leaf, self._leaves[leaf].answers[field]) for leaf in leaves)
            errors = {
                n: each.term.score
                for n, each in answers
                if each.can_grow and each.term.score < 4 * to_beat[n]
            }
            worst = sorted(errors, key=errors.__getitem__, reverse=True)[:most]
            leaves = [leaf for leaf in worst if errors[leaf] > _OF_WORST * errors[worst[0]]]

            def grow(leaf: int, count: int = count) -> None:
                self._leaves[leaf].grow(field, count)

            if count < 2 * len(self._samples.indexed.rows):
                self._each(grow, leaves, count**3, 0.96)

    def _take_kernels(self, bears_out: Callable[[int, int, Answer], bool]) -> None:
        """In place of each polynomial, unless that is clearly better and the kernel `bears_out`."""
        cells = self._tree.cells
        for leaf, field, answer in self._answers(np.ones(cells.residual.shape, bool)):
            is_better = _HANDICAP * self._of_polynomials[leaf, field] < answer.term.score
            if is_better and self._samples.smoothing and bears_out(leaf, field, answer):
                del self._leaves[leaf].answers[field]
            else:
                cells.residual[leaf, field], cells.coefficients[leaf, field] = answer.term.score, 0

    def _give_up(self, given_up: np.ndarray, probes: Probes) -> None:
        """These patches, for something plain that serves where the mesh ends."""
        coefficients = self._tree.cells.coefficients
        for leaf, field, _ in self._answers(given_up):
            del self._leaves[leaf].answers[field]
        coefficients[given_up] = 0.0
        coefficients[given_up, 0] = probes.mean(probes.values)[given_up]
        self._each(
            lambda n: self._leaf(n, probes).fit_plainly(np.flatnonzero(given_up[n]).tolist()),
            np.flatnonzero(
                given_up.any(axis=1) & ((probes.exposed > 0) | ~self._tree.cells.is_tested)
            ).tolist(),
            1e6,
            0.99,
        )

    def _leaf(self, leaf: int, probes: Probes) -> KernelLeaf:
        if leaf not in self._leaves:
            boxes, places = self._tree.cells.boxes, probes.places[probes.of(leaf)]
            self._leaves[leaf] = KernelLeaf(self._samples, boxes[leaf], boxes[0], places)
        return self._leaves[leaf]

    def _answers(self, chosen: np.ndarray) -> Iterator[tuple[int, int, Answer]]:
        for leaf, own in self._leaves.items():
            yield from [
                (leaf, field, each) for field, each in own.answers.items() if chosen[leaf, field]
            ]

    def _each(
        self, task: Callable[[int], None], leaves: list[int], cost: float, until: float
    ) -> None:
        self._workers.run(
            lambda some: [*map(task, some.tolist())], batches(np.array(leaves, int), cost), until
        )

    def _with_terms(self) -> Tree:
        leaves, n_cells = sorted(self._leaves), len(self._tree.cells)
        patches = [self._leaves[leaf].patch() for leaf in leaves]
        terms = collect_terms(self._samples.indexed.rows, n_cells, np.array(leaves, int), patches)
        return replace(self._tree, terms=terms)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _of_siblings(tree: Tree, values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The mean of the `known` of `values` over each cell and its siblings; 1 if there are none."""
    parents = np.searchsorted(tree.first_child, np.arange(len(values)), side="right")
    sums, counts = np.zeros((2, len(values) + 1, values.shape[1]))
    np.add.at(sums, parents, np.where(known, values, 0.0))
    np.add.at(counts, parents, known)
    return np.divide(sums, counts, out=np.ones_like(sums), where=counts > 0)[parents]
