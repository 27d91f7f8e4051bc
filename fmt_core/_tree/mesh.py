"""The samples' own cells, which answer for a leaf whose patch has not earned its place."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from fmt_core._compiled.elements import BUCKET, bound_elements
from fmt_core._compiled.lattice import LatticeCells, evaluate_lattice
from fmt_core._compiled.tetrahedra import Elements, evaluate_elements


@dataclass(frozen=True)
class Review:
    """What a mesh makes of some places. The arrays are (M, fields), and the last two (M,)."""

    values: np.ndarray
    errors: np.ndarray
    cover: np.ndarray
    inside: np.ndarray  # whether in a cell, and not just near the outer ones


class Mesh(ABC):
    """Everything is in the fit's units."""

    #: The factor that puts its own estimate of its error on a par with a held-out one.
    caution: ClassVar[float]

    @property
    @abstractmethod
    def n_fields(self) -> int: ...

    @property
    def has_planes_to_spare(self) -> bool:
        """Whether, with one held out, the rest still show how the field bends across them."""
        return True

    @abstractmethod
    def _fill(self, points: np.ndarray, review: bool, out: np.ndarray) -> None: ...

    @abstractmethod
    def places(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Random places inside the cells, as dense as the cells are; and a corner of each."""

    def at(self, points: np.ndarray, gradient: bool) -> np.ndarray:
        """Shape (M, fields + 1, 1 or 4): each value times the cover, and then the cover.

        The cover is 1 inside the mesh, and fades to 0 outside it.
        """
        out = np.zeros((len(points), self.n_fields + 1, 4 if gradient else 1))
        self._fill(points, False, out)
        return out

    def review(self, points: np.ndarray) -> Review:
        out = np.zeros((len(points), self.n_fields + 1, 2))
        self._fill(points, True, out)
        cover = out[:, -1, 0]
        values, variance = (out[:, :-1] / np.maximum(cover, 1e-300)[:, None, None]).T
        return Review(values.T, np.sqrt(np.abs(variance.T)), cover, out[:, -1, 1] > 0)


@dataclass(frozen=True)
class Lattice(Mesh):
    """See `LatticeCells`."""

    caution = 0.7  # Where its series does not converge, it takes twice the next term.

    frame: np.ndarray
    ticks: np.ndarray
    grading: np.ndarray
    values: np.ndarray
    widths: np.ndarray
    errors: np.ndarray

    @property
    def n_fields(self) -> int:
        return len(self.values)

    @property
    def has_planes_to_spare(self) -> bool:
        return all(n == 1 or n > 4 for n in self.values.shape[1:])

    def node_points(self) -> np.ndarray:
        """The position (n, 3) of every node."""
        along = [ticks[:n] for ticks, n in zip(self.ticks, self.values.shape[1:], strict=True)]
        steps = np.reshape(np.meshgrid(*along, indexing="ij"), (3, -1))
        return np.ascontiguousarray(np.linalg.solve(self.frame, steps).T)

    def of_fields(self, chosen: np.ndarray) -> "Lattice":
        return replace(
            self, **{name: getattr(self, name)[chosen] for name in ("values", "widths", "errors")}
        )

    def _fill(self, points: np.ndarray, review: bool, out: np.ndarray) -> None:
        evaluate_lattice(LatticeCells(**vars(self)), points, review, out)

    def places(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        shape = self.values.shape[1:]
        steps = np.random.default_rng(0).random((3, count)) * (np.array(shape)[:, None] - 1)
        along = [
            np.interp(step, np.arange(n), ticks[:n])
            for step, n, ticks in zip(steps, shape, self.ticks, strict=True)
        ]
        corners = np.ravel_multi_index(tuple(steps.astype(int)), shape)
        return np.ascontiguousarray(np.linalg.solve(self.frame, along).T), corners


@dataclass(frozen=True)
class Tetrahedra(Mesh):
    """See `Elements`. They need not fit together, and are best in order along a curve."""

    caution = 1.3  # Its gradients were fitted to the very samples that test them.

    points: np.ndarray
    sizes: np.ndarray
    nodes: np.ndarray
    corners: np.ndarray

    @property
    def n_fields(self) -> int:
        return self.nodes.shape[1]

    @cached_property
    def elements(self) -> Elements:
        n_buckets = 1 << (max(len(self.corners) - 1, 0) // BUCKET).bit_length()
        bounds, slabs = np.empty((2 * n_buckets, 2, 3)), np.zeros((n_buckets, 5))
        bound_elements(self.points, self.corners, bounds, slabs)
        return Elements(self.points, self.sizes, self.nodes, self.corners, bounds, slabs)

    def _fill(self, points: np.ndarray, review: bool, out: np.ndarray) -> None:
        evaluate_elements(self.elements, points, review, out)

    def places(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        rng = np.random.default_rng(0)
        corners = self.corners[np.sort(rng.integers(len(self.corners), size=count))]
        shares = rng.dirichlet(np.full(4, 2.0), count)
        return np.einsum("nk,nka->na", shares, self.points[corners]), corners[:, 0]
