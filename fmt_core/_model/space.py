"""The caller's axes: two or three of them, of which some may be periodic.

A periodic axis is cut open at a seam. Samples near the seam are copied one period along, so that
the fit runs on past both ends of the turn. Across the seam the result fades from one end of the fit
to the other, which makes values and gradients continuous whatever the fit is.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fmt_core._input.arrays import require_finite
from fmt_core._input.settings import Settings
from fmt_core._tree.leaves import Leaves
from fmt_core._tree.smoothstep import smoothstep, smoothstep_slope
from fmt_core._tree.units import Units, enclosing

# The copies reach as far as a patch looks: this many samples around it, or planes along the axis.
_PATCH_SAMPLES = 100
_PATCH_PLANES = 6
# The two ends of a turn are one place if they differ by this share of it, as 2π does in float32.
_ROUNDING = 3e-7


@dataclass(frozen=True)
class Space:
    """Lengths are in the caller's units. A plane has z = 0."""

    n_dims: int
    box: np.ndarray  # (2, 3): the model's bounds. Each turn is centred on them
    period: np.ndarray  # (3,): 0 for an axis that has none
    margin: np.ndarray  # (3,): how far past the seam samples are copied; 0 if none is near it

    @classmethod
    def plain(cls, box: np.ndarray, n_dims: int = 3) -> "Space":
        return cls(n_dims, box, np.zeros(3), np.zeros(3))

    @property
    def periodic(self) -> list[int]:
        return np.flatnonzero(self.period).tolist()

    @property
    def centre(self) -> np.ndarray:
        return 0.5 * self.box[0] + 0.5 * self.box[1]

    @property
    def fade(self) -> np.ndarray:
        """How far to each side of the seam the fade reaches: over no sample that has no copy."""
        empty = self.period - (self.box[1] - self.box[0])
        return 0.25 * np.where(self.margin > 0, self.margin, empty)

    def fitted_box(self) -> np.ndarray:
        """The bounds, widened to hold the copies."""
        reach = np.where(self.margin > 0, (0.5 + _ROUNDING) * self.period + self.margin, 0.0)
        low, high = self.centre - reach, self.centre + reach
        return np.array([np.minimum(self.box[0], low), np.maximum(self.box[1], high)])

    def samples_in(self, points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The samples moved into one turn, followed by their copies."""
        if self.periodic:
            points = np.array(points, float)
        for axis in self.periodic:
            period, centre = self.period[axis], self.centre[axis]
            along = _in_turn(points[:, axis], centre, period)
            low, high = self.box[:, axis]
            if abs(high - low - period) <= _ROUNDING * period:
                along[along == high] = low  # Or it would lie a rounding error from a copy.
            points[:, axis] = along
            inner = 0.5 * period - self.margin[axis]
            rising, falling = np.flatnonzero(along <= centre - inner), along >= centre + inner
            copied = np.r_[rising, np.flatnonzero(falling)]
            copies = points[copied]
            copies[:, axis] += np.where(np.arange(len(copied)) < len(rising), period, -period)
            points, values = np.r_[points, copies], np.concatenate([values, values[copied]])
        return points, values

    def in_turn(self, units: Units, points: np.ndarray) -> np.ndarray:
        """Move `points`, which are in the fit's units, into the turn that was fitted."""
        centre, period = (self.centre - units.centre) / units.length, self.period / units.length
        for axis in self.periodic:
            points[:, axis] = _in_turn(points[:, axis], centre[axis], period[axis])
        return points

    def across_seams(
        self, units: Units, field: Callable[[np.ndarray], np.ndarray], points: np.ndarray
    ) -> np.ndarray:
        """`field` made periodic. It gives (M, fields, 1), or (M, fields, 4) with its gradient."""
        centre, period = (self.centre - units.centre) / units.length, self.period / units.length
        fade = self.fade / units.length

        def faded(points: np.ndarray, axes: list[int]) -> np.ndarray:
            if not axes:
                return field(points)
            axis, out = axes[0], faded(points, axes[1:])
            offset = points[:, axis] - centre[axis]
            t = 0.5 + 0.5 * (np.abs(offset) - 0.5 * period[axis]) / fade[axis]
            near = np.flatnonzero(t > 0)
            if len(near):
                t, side, opposite = t[near], np.sign(offset[near]), points[near]
                opposite[:, axis] -= side * period[axis]
                difference = faded(opposite, axes[1:]) - out[near]
                out[near] += smoothstep(t)[:, None, None] * difference
                if out.shape[2] > 1:
                    slope = 0.5 * smoothstep_slope(t) * side / fade[axis]
                    out[near, :, 1 + axis] += slope[:, None] * difference[:, :, 0]
            return out

        return faded(self.in_turn(units, points), self.periodic)

    def leaves_out(self, leaves: Leaves) -> Leaves:
        """The leaves cut to the bounds, without those that only hold copies."""
        if self.n_dims == 3 and not self.periodic:
            return leaves
        boxes, kept = leaves.bounds.reshape(-1, 3, 2).copy(), np.ones(len(leaves), bool)
        for axis in self.periodic:
            low, high = self.box[:, axis]
            starts, ends = boxes[:, axis].T
            kept &= (
                (starts < high) & (ends > low) if low < high else (starts <= low) & (ends >= low)
            )
            boxes[:, axis] = boxes[:, axis].clip(low, high)
        leaves = replace(leaves, bounds=boxes[:, : self.n_dims].reshape(len(boxes), -1))
        return Leaves(**{name: array[kept] for name, array in vars(leaves).items()})


def _in_turn(along: np.ndarray, centre: float, period: float) -> np.ndarray:
    """Coordinates moved by whole periods to within half of one of `centre`."""
    along = np.array(along, float)
    outside = np.abs(along - centre) > (0.5 + _ROUNDING) * period
    turns = np.floor((along[outside] - centre) / period + 0.5)
    along[outside] = np.clip(along[outside] - turns * period, centre - period, centre + period)
    return along


def periodic_space(points: np.ndarray, settings: Settings) -> Space:
    """Choose the turn and the margins for `points` (N, 3)."""
    require_finite("points", points)
    box = np.array([points.min(axis=0), points.max(axis=0)], float)
    widest = np.zeros(3)
    periodic = np.flatnonzero(settings.period)
    for axis in periodic:
        along, period = np.unique(points[:, axis]).astype(float), settings.period[axis]
        if settings.box is None:
            along = _in_turn(along, _middle(along, period), period)
        else:
            along = _in_turn(along, settings.box[:, axis].mean(), period)
        along.sort()
        box[:, axis], widest[axis] = along[[0, -1]], np.diff(along).max(initial=0.0)
    bounds = enclosing(box, settings.box)
    sides = (box[1] - box[0]) * settings.scale
    sides = sides[sides > 0]
    share = (_PATCH_SAMPLES / len(points)) ** (1 / max(len(sides), 1))
    typical = np.exp(np.log(sides).mean()) if len(sides) else 0.0
    margin = np.zeros(3)
    for axis in periodic:
        period = settings.period[axis]
        clear = 0.5 * period - np.abs(box[:, axis] - bounds[:, axis].mean())
        alone = np.ptp(bounds[:, axis]) <= period / 2 and clear.sum() > 3 * widest[axis]
        if not alone:
            patch = share * max(period, typical / settings.scale[axis])
            margin[axis] = min(clear.max() + max(patch, _PATCH_PLANES * widest[axis]), period)
    return Space(settings.n_dims, bounds, settings.period, margin)


def _middle(along: np.ndarray, period: float) -> float:
    """The middle of the turn: the caller's own, unless its seam cuts a region of samples in two."""
    if along[-1] - along[0] > (1 + _ROUNDING) * period:
        along = np.sort(_in_turn(along, along[0] + 0.5 * period, period))
    gaps = np.diff(along)
    if len(gaps) and gaps.max() > max(period / 4, 2 * (period - along[-1] + along[0])):
        return along[gaps.argmax()] + 0.5 * (gaps.max() - period)
    return 0.5 * along[0] + 0.5 * along[-1]
