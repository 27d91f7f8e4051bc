"""The fit's own units, in which coordinates and values lie between −1 and 1.

Working in them makes results independent of the caller's units and origin, and keeps map
coordinates and nanometres away from rounding and overflow.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmt_core._compiled.columns import copy_columns, normalise
from fmt_core._input.arrays import require_finite
from fmt_core._input.settings import Settings
from fmt_core._system.diagnostic import refusal
from fmt_core._system.workers import Workers, spans

_CHUNK_VALUES = 2**18
DEFAULT_TAU = 1e-8
# An extent of this many units in the last place of its coordinates is only rounding.
_FLAT = 8 * np.finfo(float).eps


@dataclass(frozen=True)
class Units:
    """A field is one real column: a complex value makes two."""

    box: np.ndarray  # (2, 3), in the caller's coordinates
    scale: np.ndarray  # (3,)
    extremes: np.ndarray  # (2, fields): the least and greatest values
    value_shape: tuple[int, ...]  # () or (k,)
    is_complex: bool

    @cached_property
    def centre(self) -> np.ndarray:
        return 0.5 * self.box[0] + 0.5 * self.box[1]

    @cached_property
    def _half(self) -> np.ndarray:
        half = 0.5 * self.box[1] - 0.5 * self.box[0]
        return np.where(half > _FLAT * np.abs(self.centre), half, 0.0)

    @cached_property
    def length(self) -> np.ndarray:
        """The caller's length, along each axis, of one unit."""
        stretch = self.scale / self.scale.max()
        return ((self._half * stretch).max() or 1.0) / stretch

    @cached_property
    def root(self) -> np.ndarray:
        return np.array([-self._half, self._half]) / self.length

    @cached_property
    def level(self) -> np.ndarray:
        return 0.5 * self.extremes[0] + 0.5 * self.extremes[1]

    @cached_property
    def half_range(self) -> np.ndarray:
        return 0.5 * self.extremes[1] - 0.5 * self.extremes[0]

    def points_in(self, points: np.ndarray, first_row: int = 0) -> np.ndarray:
        """A copy of the caller's queries in these units."""
        inside = np.empty((len(points), 3))
        _copy("query", points, inside, 0, first_row)
        normalise(inside, self.centre, self.length)
        return inside

    def boxes_out(self, boxes: np.ndarray) -> np.ndarray:
        """Boxes (n, 2, 3) as the caller's bounds (n, 6), exact on the root's faces."""
        outside = np.where(boxes == self.root, self.box, boxes * self.length + self.centre)
        return outside.transpose(0, 2, 1).reshape(-1, 6)

    def variances_in(self, deviations: np.ndarray) -> np.ndarray:
        """Shape (N, fields), from the caller's standard deviations (N, columns)."""
        if self.is_complex:
            deviations = np.repeat(deviations, 2, axis=1) / np.sqrt(2)
        shares = deviations / np.where(self.half_range > 0, self.half_range, np.inf)
        return shares.clip(1e-12, 1e6) ** 2

    def residuals_out(self, residuals: np.ndarray) -> np.ndarray:
        """Residuals (..., fields) in the caller's units, one for each value column."""
        outside = residuals * self.half_range
        return np.hypot(outside[..., ::2], outside[..., 1::2]) if self.is_complex else outside


@dataclass(frozen=True)
class UnitSamples:
    units: Units
    rows: np.ndarray  # (N, 3 + fields): a working copy, which the fit reorders and overwrites
    tau: np.ndarray  # (fields,), in these units
    variances: np.ndarray | None = None  # (N, fields): the samples' own, where they are known


def _copy(name: str, source: np.ndarray, rows: np.ndarray, first: int, row: int) -> np.ndarray:
    kind = complex if source.dtype.kind == "c" else float
    columns = np.ascontiguousarray(source, kind).reshape(len(source), -1).view(float)
    columns.flags.writeable = False  # One compiled version then serves memory maps too.
    extremes, finite = copy_columns(columns, rows, first)
    if not finite:
        require_finite(name, columns, row)
    return extremes


def count_fields(values: np.ndarray) -> int:
    return values[0].size * (2 if values.dtype.kind == "c" else 1)


def to_units(
    points: np.ndarray, values: np.ndarray, settings: Settings, workers: Workers
) -> UnitSamples:
    rows = np.empty((len(points), 3 + count_fields(values)))
    chunks = spans(0, len(rows), max(_CHUNK_VALUES // rows.shape[1], 1))

    def copy(chunk: slice) -> np.ndarray:
        box = _copy("points", points[chunk], rows[chunk], 0, chunk.start)
        return np.hstack([box, _copy("values", values[chunk], rows[chunk], 3, chunk.start)])

    found = np.array(list(workers.map(copy, chunks)))
    extremes = np.array([found[:, 0].min(axis=0), found[:, 1].max(axis=0)])
    units = Units(
        box=enclosing(extremes[:, :3].copy(), settings.box),
        scale=settings.scale,
        extremes=extremes[:, 3:].copy(),
        value_shape=values.shape[1:],
        is_complex=values.dtype.kind == "c",
    )
    spread = np.where(units.half_range > 0, units.half_range, 1.0)
    centre, unit = np.r_[units.centre, units.level], np.r_[units.length, spread]
    sums = np.sum(list(workers.map(lambda chunk: normalise(rows[chunk], centre, unit), chunks)), 0)
    rows[:, np.flatnonzero(units.root[1] == 0)] = 0.0
    mean, square = sums[:, 3:] / len(rows)
    if settings.tau is None:
        tau = DEFAULT_TAU * np.sqrt(np.maximum(square - mean**2, 0.0))
    else:
        with np.errstate(over="ignore"):
            tau = np.minimum(settings.tau / spread / np.sqrt(1 + units.is_complex), 1e100)
    return UnitSamples(units, rows, tau)


def enclosing(box: np.ndarray, given: np.ndarray | None) -> np.ndarray:
    """The `given` bounds, which must hold the samples' `box`, or else that box."""
    if given is None:
        return box
    slack = 1e-6 * (given[1] - given[0])  # Lets in samples that were rounded to float32.
    outside = (box[0] < given[0] - slack) | (box[1] > given[1] + slack)
    if outside.any():
        axis = int(np.argmax(outside))
        raise refusal(
            "points-outside-bounds",
            "points reach from {least} to {most} in {axis}, outside bounds of {low} to {high}; "
            "widen bounds, or leave it out",
            least=f"{box[0, axis]:g}",
            most=f"{box[1, axis]:g}",
            axis="xyz"[axis],
            low=f"{given[0, axis]:g}",
            high=f"{given[1, axis]:g}",
        )
    return given
