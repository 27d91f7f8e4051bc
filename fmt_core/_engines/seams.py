"""Making a fit periodic."""

from dataclasses import dataclass

import numpy as np

from fmt_core._engines.interpolant import Answer, Places, Wanted, Wrapper
from fmt_core._engines.space import Space
from fmt_core._tree.leaves import Leaves
from fmt_core._tree.smoothstep import smoothstep, smoothstep_slope


@dataclass(frozen=True, eq=False)
class AcrossSeams(Wrapper):
    """Wraps a fit that runs on past both ends of each turn of a periodic `space`.

    Across a seam the result fades from one end of the fit to the other. That makes values and
    gradients continuous, whatever the fit is.
    """

    space: Space

    def answer(self, places: Places, wanted: Wanted) -> Answer:
        return self._faded(self.space.in_turn(places.points), wanted, self.space.periodic)

    def _faded(self, points: np.ndarray, wanted: Wanted, axes: list[int]) -> Answer:
        if not (axes and wanted.has_numbers):
            return self.inner.answer(Places(points), wanted)
        axis, answer = axes[0], self._faded(points, wanted, axes[1:])
        period, fade = self.space.period[axis], self.space.fade[axis]
        offset = points[:, axis] - self.space.centre[axis]
        across = 0.5 + 0.5 * (np.abs(offset) - 0.5 * period) / fade
        if len(near := np.flatnonzero(across > 0)):
            across, side, opposite = across[near], np.sign(offset[near]), points[near]
            opposite[:, axis] -= side * period
            other = self._faded(opposite, wanted._replace(covered=False), axes[1:])
            slope = 0.5 * smoothstep_slope(across) * side / fade
            answer.fade_to(near, other, smoothstep(across), axis, slope)
        return answer

    @property
    def box(self) -> np.ndarray:
        return self.space.box

    def leaves(self) -> Leaves:
        return self.space.leaves_out(self.inner.leaves())
