"""Periodic axes: the one turn that is fitted, and the samples that are copied past its ends.

A periodic axis is cut open at a seam. Samples near the seam are copied one period along, so that
the fit runs on past both ends of the turn.
"""

from dataclasses import dataclass, replace

import numpy as np

from fmt_core._cells.placing import box_of
from fmt_core._input.arrays import require_finite
from fmt_core._input.settings import Settings
from fmt_core._tree.leaves import Leaves
from fmt_core._tree.units import enclosing

# The copies reach as far as a patch looks: this many samples around it, or planes along the axis.
_PATCH_SAMPLES = 100
_PATCH_PLANES = 6
# The two ends of a turn are one place if they differ by this share of it, as 2π does in float32.
_ROUNDING = 3e-7


@dataclass(frozen=True)
class Space:
    """A box with periodic axes, in the caller's units."""

    box: np.ndarray  # (2, 3): the model's bounds. Each turn is centred on them
    period: np.ndarray  # (3,): 0 for an axis that has none
    margin: np.ndarray  # (3,): how far past the seam samples are copied; 0 if none is near it

    @classmethod
    def around(cls, box: np.ndarray, period: np.ndarray) -> "Space":
        """The space whose turns are centred on `box`, and which copies no sample."""
        return cls(box, period, np.zeros(3))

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

    def in_turn(self, points: np.ndarray) -> np.ndarray:
        """`points`, moved by whole periods into the turn that was fitted."""
        moved = points.copy() if self.periodic else points
        for axis in self.periodic:
            moved[:, axis] = _in_turn(points[:, axis], self.centre[axis], self.period[axis])
        return moved

    def leaves_out(self, leaves: Leaves) -> Leaves:
        """The leaves cut to the bounds, without those that only hold copies."""
        boxes, kept = leaves.bounds.reshape(-1, 3, 2).copy(), np.ones(len(leaves), bool)
        for axis in self.periodic:
            low, high = self.box[:, axis]
            starts, ends = boxes[:, axis].T
            kept &= (
                (starts < high) & (ends > low) if low < high else (starts <= low) & (ends >= low)
            )
            boxes[:, axis] = boxes[:, axis].clip(low, high)
        leaves = replace(leaves, bounds=boxes.reshape(len(boxes), -1))
        return Leaves(**{name: array[kept] for name, array in vars(leaves).items()})


def _in_turn(along: np.ndarray, centre: float, period: float) -> np.ndarray:
    """Coordinates moved by whole periods to within half of one of `centre`."""
    along = np.array(along, float)
    outside = np.abs(along - centre) > (0.5 + _ROUNDING) * period
    turns = np.floor((along[outside] - centre) / period + 0.5)
    along[outside] = np.clip(along[outside] - turns * period, centre - period, centre + period)
    return along


def periodic_space(points: np.ndarray, settings: Settings) -> Space:
    """Choose the turn and the margins for `points` (N, 3). With no period, that is their box."""
    require_finite("points", points)
    box = box_of(points)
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
    return Space(bounds, settings.period, margin)


def _middle(along: np.ndarray, period: float) -> float:
    """The middle of the turn: the caller's own, unless its seam cuts a region of samples in two."""
    if along[-1] - along[0] > (1 + _ROUNDING) * period:
        along = np.sort(_in_turn(along, along[0] + 0.5 * period, period))
    gaps = np.diff(along)
    if len(gaps) and gaps.max() > max(period / 4, 2 * (period - along[-1] + along[0])):
        return along[gaps.argmax()] + 0.5 * (gaps.max() - period)
    return 0.5 * along[0] + 0.5 * along[-1]
