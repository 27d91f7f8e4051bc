"""Making one tree of an upper tree and the subtrees below it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fmt_core._compiled.kernel_terms import KernelTerms
from fmt_core._distributed.subtree import Subtree
from fmt_core._tree.mesh import Tetrahedra
from fmt_core._tree.octree import N_CHILDREN, Level, Tree
from fmt_core._tree.terms import starts_of


def _runs(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The indices of runs that have these starts and lengths, end to end."""
    return np.repeat(starts - starts_of(counts)[:-1], counts) + np.arange(counts.sum())


def joined(upper: Tree, subtrees: Sequence[Subtree]) -> Tree:
    trees = [upper, *(subtree.tree for subtree in subtrees)]
    offsets = starts_of([len(tree.cells) for tree in trees])
    cells = Level(
        *(np.concatenate([vars(tree.cells)[name] for tree in trees]) for name in vars(upper.cells))
    )
    first_child = np.concatenate(
        [t.first_child[:-1] + o for t, o in zip(trees, offsets, strict=False)]
    )
    stand_in = np.arange(len(cells))
    for subtree, offset in zip(subtrees, offsets[1:], strict=False):
        for leaf, cell in subtree.grafts.items():
            stand_in[leaf] = offset + cell
            cells.n_samples[offset + cell] = cells.n_samples[leaf]
    levels = [stand_in[:1]]
    while len(last := levels[-1]):
        levels.append(stand_in[_runs(first_child[last], N_CHILDREN[cells.split[last]])])
    order = np.concatenate(levels)
    return replace(
        upper,
        cells=Level(*(array[order] for array in vars(cells).values())),
        terms=_terms([tree.terms for tree in trees], order),
        mesh=_mesh([tree.mesh for tree in trees if isinstance(tree.mesh, Tetrahedra)]),
    )


def _terms(parts: list[KernelTerms], cells: np.ndarray) -> KernelTerms:
    """The terms of `cells`, which count through the parts' cells end to end."""

    def whole(name: str) -> np.ndarray:
        return np.concatenate([getattr(part, name) for part in parts])

    def taken(name: str, owners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        counts = np.concatenate([np.diff(getattr(part, name)) for part in parts])
        return starts_of(counts[owners]), _runs(starts_of(counts)[owners], counts[owners])

    (first_centre, centres), (first_term, terms) = (
        taken("first_centre", cells),
        taken("first_term", cells),
    )
    first_weight, weights = taken("first_weight", terms)
    offsets = starts_of([len(part.points) for part in parts])
    numbers = np.concatenate([part.centres + o for part, o in zip(parts, offsets, strict=False)])
    used, numbers = np.unique(numbers[centres], return_inverse=True)
    arrays: dict[str, Any] = {
        "points": whole("points")[used],
        "first_centre": first_centre,
        "centres": numbers,
        "first_term": first_term,
        "first_weight": first_weight,
        "weights": whole("weights")[weights],
        "noise": np.empty(0),
    }
    return KernelTerms(
        **arrays, **{name: whole(name)[terms] for name in KernelTerms._fields if name not in arrays}
    )


def _mesh(parts: list[Tetrahedra]) -> Tetrahedra | None:
    if not (parts := [part for part in parts if len(part.corners)]):
        return None
    offsets = starts_of([len(part.points) for part in parts]).tolist()
    return Tetrahedra(
        np.concatenate([part.points for part in parts]),
        np.concatenate([part.sizes for part in parts]),
        np.concatenate([part.nodes for part in parts]),
        np.concatenate([part.corners + o for part, o in zip(parts, offsets, strict=False)]),
    )
