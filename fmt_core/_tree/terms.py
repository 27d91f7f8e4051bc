"""Collecting the kernel terms of a tree's patches into flat arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fmt_core._compiled.kernel_terms import KernelTerms


@dataclass(frozen=True)
class Term:
    """One field's fit in one leaf; see `KernelTerms`."""

    field: int
    score: float
    power: int
    width: float
    frame: np.ndarray
    tail: np.ndarray
    limits: tuple[float, float]
    sharpness: float
    nugget: float
    variance: float
    weights: np.ndarray
    noise: np.ndarray


@dataclass(frozen=True)
class KernelPatch:
    centres: np.ndarray
    terms: list[Term]


def starts_of(counts: ArrayLike) -> np.ndarray:
    """Where runs of these lengths start, and where the last one ends."""
    return np.r_[0, np.cumsum(counts, dtype=np.int64)]


def collect_terms(
    rows: np.ndarray, n_cells: int, leaves: np.ndarray, patches: Sequence[KernelPatch]
) -> KernelTerms:
    """`patches` belong to `leaves`, in order, and their centres count in `rows`."""
    terms = [term for patch in patches for term in patch.terms]
    n_centres, n_terms = np.zeros((2, n_cells), np.int64)
    n_centres[leaves] = [len(patch.centres) for patch in patches]
    n_terms[leaves] = [len(patch.terms) for patch in patches]
    centres = np.concatenate([np.empty(0, np.int64), *(patch.centres for patch in patches)])
    used = np.zeros(len(rows), bool)
    used[centres] = True

    def gathered(name: str, kind: type, *shape: int) -> np.ndarray:
        return np.array([getattr(term, name) for term in terms], kind).reshape(-1, *shape)

    return KernelTerms(
        points=np.ascontiguousarray(rows[used, :3]),
        first_centre=starts_of(n_centres),
        centres=starts_of(used)[centres],
        first_term=starts_of(n_terms),
        field=gathered("field", np.int64),
        power=gathered("power", np.int64),
        width=gathered("width", float),
        frame=gathered("frame", float, 3, 3),
        tail=gathered("tail", float, 4),
        limits=gathered("limits", float, 2),
        sharpness=gathered("sharpness", float),
        nugget=gathered("nugget", float),
        variance=gathered("variance", float),
        first_weight=starts_of([len(term.weights) for term in terms]),
        weights=np.concatenate([np.empty(0), *(term.weights for term in terms)]),
        noise=np.concatenate([np.empty(0), *(term.noise for term in terms)]),
    )


def no_terms(n_cells: int) -> KernelTerms:
    return collect_terms(np.empty((0, 3)), n_cells, np.empty(0, int), [])
