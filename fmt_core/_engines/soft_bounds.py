"""Keeping an octree's results inside a range, smoothly.

A value that is e inside a bound becomes w t²(2 − t) inside it, where t = e / w is held between 0
and 1. So values on the bound stay there, and those more than w from it are untouched. The width w
follows the fit's local residual: the bend moves a value by much less than the error that it has.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmt_core._tree.fit import Fit
from fmt_core._tree.leaf_field import LeafField

# The bend's width, as a share of the local residual; and its most, as a share of the values' range.
_OF_RESIDUAL = 0.5
_WIDEST = 0.05
# Where samples lie beyond a bound, an accurate fit crosses it too, and gets this share to bend in.
_FOR_CUTTING = 0.01
# A bend that is thinner than this, in the fit's coordinates, is a field that starts from its bound,
# as speed does from a wall. The slope there is real, and is kept for this many widths beyond.
_THIN = 3e-5
_WIDTHS_BEYOND = 20
_ROUNDING = 1e-12
_INWARD = (1.0, -1.0)


def room_to_bend(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The widest bends (2, columns) at `limits` that hold none of the samples' `values`."""
    room = np.full(limits.shape, np.inf)
    for side, column in zip(*np.nonzero(np.isfinite(limits)), strict=True):
        inside = _INWARD[side] * (values[:, column] - limits[side, column])
        room[side, column] = 0.5 * inside.min(where=inside > 0, initial=np.inf)
    return room


def widest_bends(fit: Fit, limits: np.ndarray) -> np.ndarray:
    """Shape (2, fields): narrow beside the values' range, and clear of each other."""
    low, high = limits
    return np.tile(np.minimum(2 * _WIDEST * fit.units.half_range, 0.25 * high - 0.25 * low), (2, 1))


@dataclass(frozen=True)
class SoftBounds:
    """The bends of one fit at both bounds, on values as they were fitted: after any logarithm."""

    fit: Fit
    limits: np.ndarray  # (2, fields): the least and the greatest result, which may be infinite
    widest: np.ndarray  # (2, fields): the most that a bend's width may be

    @cached_property
    def _sides(self) -> list[tuple[float, np.ndarray, LeafField]]:
        units, sides = self.fit.units, []
        for side, bound in enumerate(self.limits):
            if np.isfinite(bound).any():
                beyond = _INWARD[side] * (bound - units.extremes[side])
                least = np.clip(beyond, 0.0, 2 * _FOR_CUTTING * units.half_range)
                widths = _OF_RESIDUAL * np.minimum(self.fit.tree.cells.residual, 1.0)
                widths = np.clip(widths * units.half_range, least, self.widest[side])
                sides.append((_INWARD[side], bound, LeafField(self.fit.tree, widths)))
        return sides

    @property
    def unbent(self) -> np.ndarray:
        """Shape (2, fields): values between these are nowhere bent."""
        edges = self.limits.copy()
        for inward, bound, widths in self._sides:
            edges[int(inward < 0)] = bound + inward * widths.greatest
        return edges

    def apply(self, points: np.ndarray, out: np.ndarray) -> None:
        """Bend `out` (M, fields, 1 or 4): the values at `points`, and perhaps their gradients."""
        gradient = out.shape[2] > 1
        for inward, bound, widths in self._sides:
            inside = inward * (out[:, :, 0] - bound)
            rows = np.flatnonzero((inside <= widths.greatest).any(axis=1))
            if not len(rows):
                continue
            local = widths(points[rows], gradient)
            row, field = np.nonzero(inside[rows] <= local[:, :, 0])
            local, row = local[row, field], rows[row]
            width, inside = np.maximum(local[:, 0], np.finfo(float).tiny), inside[row, field]
            t = np.maximum(inside, 0.0) / width
            out[row, field, 0] = bound[field] + inward * width * t * t * (2 - t)
            if gradient:
                slope = out[row, field, 1:]
                steepness = np.abs(slope).max(axis=1)
                rounding = _ROUNDING * self.fit.units.half_range[field]
                wall = (width < _THIN * steepness) & (inside > -_WIDTHS_BEYOND * width - rounding)
                t = t[:, None]
                bent = t * (4 - 3 * t) * slope - inward * 2 * t * t * (1 - t) * local[:, 1:]
                out[row, field, 1:] = np.where(wall[:, None], slope, bent)
