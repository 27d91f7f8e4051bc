"""Asking a fit in curved coordinates at Cartesian positions."""

from dataclasses import dataclass, replace

import numpy as np

from fmt_core._data.frame import gradients_in_true_shape
from fmt_core._data.systems import Axisymmetric, CoordinateSystem
from fmt_core._engines.interpolant import Answer, Interpolant, Places, Wanted, Wrapper
from fmt_core._system.workers import spans
from fmt_core._tree.leaves import Leaves

# A leaf is a curved box in the true shape. Its bounds are those of this lattice of places in it.
_IN_A_LEAF = np.indices((9, 9, 9)).reshape(3, -1).T / 8


@dataclass(frozen=True, eq=False)
class Reframed(Wrapper):
    """Wraps an interpolant in the own coordinates of `system`, to be asked in their true shape.

    Attributes
    ----------
    true_box : (2, 3) ndarray
        The bounds in the true shape.
    thickness : float
        Samples with two coordinates make a surface in space. A place is given the value of the
        surface above or below it, and is covered only within this distance of that.
    """

    system: CoordinateSystem
    true_box: np.ndarray
    thickness: float = 0.0

    @classmethod
    def revolving(cls, inner: Interpolant, system: Axisymmetric) -> "Reframed":
        """The solid that a plane of radius and axis sweeps."""
        return cls(inner, system, system._revolved(inner.box))

    def _own(self, places: Places) -> tuple[Places, np.ndarray | bool]:
        """`places` in the system's own coordinates, and whether each is near the samples."""
        own = self.system.from_cartesian(places.points)
        if not self.system.flat:
            return Places(own, parts=places.parts), True
        is_near = np.abs(own[:, 2]) <= self.thickness
        own[:, 2] = 0.0
        return Places(own, parts=places.parts), is_near

    def answer(self, places: Places, wanted: Wanted) -> Answer:
        own, is_near = self._own(places)
        answer = self.inner.answer(own, wanted)
        if wanted.gradients:
            answer.gradients = gradients_in_true_shape(self.system, answer.gradients, places.points)
        if wanted.covered:
            answer.covered &= is_near
        return answer

    @property
    def box(self) -> np.ndarray:
        return self.true_box

    def leaves(self) -> Leaves:
        """Each leaf's bounds are those of the box that holds its true shape."""
        leaves = self.inner.leaves()
        low, high = leaves.bounds[:, None, ::2], leaves.bounds[:, None, 1::2]
        bounds = np.empty((len(leaves), 3, 2))
        for some in spans(0, len(leaves), 256):
            places = self.system.to_cartesian(low[some] + _IN_A_LEAF * (high[some] - low[some]))
            bounds[some, :, 0], bounds[some, :, 1] = places.min(axis=1), places.max(axis=1)
        bounds = bounds.clip(self.box[0, :, None], self.box[1, :, None])
        return replace(leaves, bounds=bounds.reshape(-1, 6))

    def parts_at(self, places: Places) -> np.ndarray:
        return self.inner.parts_at(self._own(places)[0])

    @property
    def heeds_sides(self) -> bool:
        return False
