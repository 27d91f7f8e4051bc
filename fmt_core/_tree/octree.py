"""The tree of cells that both methods grow, one level at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from fmt_core._compiled.evaluate import Cells
from fmt_core._compiled.held import Held, hold
from fmt_core._compiled.kernel_terms import KernelTerms
from fmt_core._compiled.octants import hand_down
from fmt_core._input.settings import rank_of
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.limits import require_memory
from fmt_core._system.workers import Workers, batches
from fmt_core._tree.corrections import Corrections
from fmt_core._tree.mesh import Mesh
from fmt_core._tree.terms import no_terms

#: The number of children that each value of `split` makes.
N_CHILDREN = np.array([0, 2, 2, 4, 2, 4, 4, 8])
_AXIS_BITS = np.array([1, 2, 4], np.uint8)


@dataclass(frozen=True)
class Level:
    """Arrays over cells, in the fit's units: one level, or all levels end to end."""

    boxes: np.ndarray  # (n, 2, 3)
    split: np.ndarray  # (n,): bits 0, 1 and 2 for halving x, y and z; 0 for a leaf
    fitted: np.ndarray  # (n,): whether the cell is a node, with a fit of its own
    n_samples: np.ndarray  # (n,)
    residual: np.ndarray  # (n, fields)
    coefficients: np.ndarray  # (n, fields, rank): the whole polynomial, ancestors included
    mesh_share: np.ndarray  # (n, fields): how much of the answer is the mesh's, from 0 to 1
    is_tested: np.ndarray  # (n,): whether the residual was judged between the samples
    on_surface: np.ndarray  # (n,): whether the samples enclose nothing, so that none shows the rest

    def __len__(self) -> int:
        return len(self.boxes)


def new_level(boxes: np.ndarray, n_fields: int, order: int) -> Level:
    n, rank = len(boxes), rank_of(order)
    require_memory(
        16 * n * (n_fields * (rank + 6) + 12),
        f"the tree's next level, of {n:,} cells,",
        Diagnostic("raise-tau-or-lower-depth", "raise tau or lower max_depth"),
    )
    return Level(
        boxes=boxes,
        split=np.zeros(n, np.uint8),
        fitted=np.ones(n, bool),
        n_samples=np.zeros(n, np.int64),
        residual=np.zeros((n, n_fields)),
        coefficients=np.zeros((n, n_fields, rank)),
        mesh_share=np.zeros((n, n_fields)),
        is_tested=np.zeros(n, bool),
        on_surface=np.zeros(n, bool),
    )


def split_along(axes: np.ndarray) -> np.ndarray:
    """The `split` that halves the axes marked in `axes` (..., 3)."""
    return (axes * _AXIS_BITS).sum(axis=-1, dtype=np.uint8)


def child_boxes(boxes: np.ndarray, split: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The boxes of all children in order, and each one's parent."""
    parents, octants = np.nonzero((np.arange(8) & ~split[:, None] == 0) & (split[:, None] > 0))
    children = boxes[parents]
    middle = 0.5 * (children[:, 0] + children[:, 1])
    upper = octants[:, None] & _AXIS_BITS > 0
    lower = (split[parents, None] & _AXIS_BITS > 0) & ~upper
    children[:, 0][upper], children[:, 1][lower] = middle[upper], middle[lower]
    return children, parents.copy()  # A view with gaps would be compiled for anew.


def next_level(level: Level, order: int, workers: Workers) -> Level:
    """The children of the cells that are split, each starting from its parent's polynomials."""
    boxes, parents = child_boxes(level.boxes, level.split)
    children = new_level(boxes, level.residual.shape[1], order)
    children.residual[:] = level.residual[parents]
    workers.run(
        lambda batch: hand_down(
            batch, parents, order, level.boxes, level.coefficients, boxes, children.coefficients
        ),
        batches(np.arange(len(boxes)), 300 * level.coefficients[0].size),
    )
    return children


@dataclass(frozen=True)
class Tree:
    """A fitted tree. Cells run level by level, and siblings lie together."""

    cells: Level
    terms: KernelTerms
    order: int
    overlap: float  # how many half-widths a patch reaches past its cell: 0 for the paper's method
    max_depth: int
    mesh: Mesh | None = None
    corrections: Corrections | None = None

    @classmethod
    def of_levels(
        cls, levels: Sequence[Level], order: int, overlap: float, max_depth: int
    ) -> "Tree":
        """Join `levels`, the last of which becomes leaves."""
        cells = Level(
            *(np.concatenate([getattr(each, f.name) for each in levels]) for f in fields(Level))
        )
        cells.split[len(cells) - len(levels[-1]) :] = 0
        return cls(cells, no_terms(len(cells)), order, overlap, max_depth)

    @cached_property
    def first_child(self) -> np.ndarray:
        """One entry longer than the cells, so that it also ends the last cell's children."""
        return np.r_[1, 1 + np.cumsum(N_CHILDREN[self.cells.split])]

    @cached_property
    def packed(self) -> Cells:
        cells = self.cells
        shape = cells.boxes, cells.split, self.first_child
        return Cells(*shape, cells.coefficients, self.order, self.overlap, cells.mesh_share)

    @cached_property
    def held(self) -> Held:
        return hold((self.packed, self.terms, int(np.diff(self.terms.first_weight).max(initial=0))))

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def depth(self) -> np.ndarray:
        ends = [0, 1]
        while ends[-1] < len(self.cells):
            ends.append(self.first_child[ends[-1]])
        return np.repeat(np.arange(len(ends) - 1), np.diff(ends))

    def cut(self, depth: int) -> "Tree":
        """The tree down to `depth`, sharing this one's arrays."""
        if depth >= self.depth[-1]:
            return self
        n = np.searchsorted(self.depth, depth, side="right")
        cells = Level(*(getattr(self.cells, f.name)[:n] for f in fields(Level)))
        cells = replace(cells, split=cells.split * (self.depth[:n] < depth))
        terms = self.terms._replace(
            first_centre=self.terms.first_centre[: n + 1], first_term=self.terms.first_term[: n + 1]
        )
        mesh = self.mesh if cells.mesh_share.any() else None
        return Tree(cells, terms, self.order, self.overlap, depth, mesh)
