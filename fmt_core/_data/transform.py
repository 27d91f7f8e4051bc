"""Mapping a target's points into a source's frame, and the source's gradients and vectors back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fmt_core._cells.placing import box_of
from fmt_core._data.axes import Axes
from fmt_core._data.frame import Frame, gradients_in_true_shape, vectors_in_true_shape
from fmt_core._data.systems import Axisymmetric, CoordinateSystem
from fmt_core._system.diagnostic import Diagnostic, Doubt
from fmt_core._system.length_units import METRES, PASCALS

#: The systems that have a radius and an angle round an axis.
ROUND = ("cylindrical", "spherical")

# Ratios of size that betray a forgotten unit, and how nearly each side of a box must have one.
_MISTAKES = {1e6: "µm and m", 1e3: "mm and m", 304.8: "mm and ft", 100.0: "cm and m"}
_MISTAKES |= {39.37: "in and m", 25.4: "mm and in"}
_NEARLY = 1.3


@dataclass(frozen=True)
class FrameTransform:
    """The steps from one frame to another, in their order. By default there are none.

    Attributes
    ----------
    unrolled : CoordinateSystem or None
        The target's system, if its points are first put in their true shape.
    factors : tuple of float
        They convert each coordinate's unit, and turn a depth into a height.
    mapped : CoordinateSystem or None
        The map or the globe that the source is on, if the target is in longitudes and latitudes.
    revolved : Axisymmetric or None
        Set if the points are at last turned about an axis, into the source's plane.
    rolled : CoordinateSystem or None
        The source's round system, if it is fitted in that and the target is in another.
    """

    unrolled: CoordinateSystem | None = None
    factors: tuple[float, ...] = (1.0, 1.0, 1.0)
    mapped: CoordinateSystem | None = None
    revolved: Axisymmetric | None = None
    rolled: CoordinateSystem | None = None

    @property
    def curved(self) -> CoordinateSystem | None:
        """The source's system, if the last step takes Cartesian positions into that."""
        return self.revolved or self.rolled

    @property
    def rescales(self) -> bool:
        return self.factors != (1, 1, 1)

    def unrevolved(self, points: np.ndarray) -> np.ndarray:
        """The target's `points` after every step but the last one, into a `curved` system."""
        if self.unrolled is not None:
            points = self.unrolled.to_cartesian(points)
        if self.rescales:
            points = points * self.factors
        return points if self.mapped is None else self.mapped.to_cartesian(points)

    def points(self, points: np.ndarray) -> np.ndarray:
        """The target's `points` in the source's frame."""
        places = self.unrevolved(points)
        return places if self.curved is None else self.curved.from_cartesian(places)

    def gradients(self, gradients: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The source's `gradients` (M, 2 or 3), along the target's axes and in its units."""
        if self.mapped is not None:
            return gradients
        if self.curved is not None:
            places = np.nan_to_num(self.unrevolved(points), posinf=0.0, neginf=0.0)
            gradients = gradients_in_true_shape(self.curved, gradients[:, None], places)[:, 0]
        return gradients * self.factors[: gradients.shape[1]] if self.rescales else gradients

    def vectors(
        self, system: CoordinateSystem, components: dict[int, np.ndarray], points: np.ndarray
    ) -> np.ndarray:
        """A vector (M, 3) along a Cartesian target's axes, from its `components` in `system`."""
        whole = vectors_in_true_shape(self.revolved or system, components, self.unrevolved(points))
        return whole * np.sign(self.factors)


def is_fitted_round(frame: Frame) -> bool:
    """Whether a fit is in cylindrical or spherical coordinates, and not in their true shape."""
    return frame.is_curved and frame.system.name in ROUND


def transform_between(
    target: Frame, points: np.ndarray, source: Frame, box: np.ndarray, is_solid: bool
) -> tuple[FrameTransform, list[Diagnostic]]:
    """How a target's `points` come into the frame of a source, and what the user should be told.

    `box` (2, 3) holds the source. `is_solid` is whether the target has three coordinates by its
    form, as a table of x, y and z has, even if all its points lie in one plane.
    """
    if is_fitted_round(source) and target.system.name not in (source.system.name, "geographic"):
        spread = np.stack(np.meshgrid(*np.linspace(box[0], box[1], 9).T), axis=-1).reshape(-1, 3)
        box = box_of(source.system.to_cartesian(spread))
        transform, told = transform_between(target, points, source.as_true_shape(), box, is_solid)
        return replace(transform, rolled=source.system), told
    points = points[np.isfinite(points).all(axis=1)]
    is_round = target.system.name in ROUND
    positions = target.system.to_cartesian(points) if is_round else points
    revolved, told = revolving(target, positions, source, is_solid)
    is_cartesian = source.in_true_shape or not (source.is_curved or any(source.period))
    ours, theirs, unrolled = source.axes, target.axes, None
    if is_cartesian and is_round:
        theirs, points, unrolled = theirs.in_true_shape(target.system), positions, target.system
    if revolved is not None:
        ours, box = ours.in_true_shape(revolved), revolved._revolved(box)
    factors = theirs.factors_to(ours)
    told += _conversions(theirs, ours, factors)
    is_mapped = source.in_true_shape and source.system.name == target.system.name == "geographic"
    if is_mapped or not is_cartesian:
        factors = tuple(np.multiply(factors, target.system._factors_to(source.system)).tolist())
    elif len(points) > 1:
        told += _misfits(points * factors, box, theirs, ours)
    mapped = source.system if is_mapped else None
    return FrameTransform(unrolled, factors, mapped, revolved), told


def revolving(
    target: Frame, positions: np.ndarray, source: Frame, is_solid: bool
) -> tuple[Axisymmetric | None, list[Diagnostic]]:
    """How the source is revolved for a target at these Cartesian `positions`, with a note of it.

    It is revolved if it is a plane of radius and axis, and the target is not that same plane.
    """
    if (axis := source.axes.revolves) is None or target.axes.revolves is not None:
        return None, []
    rounding = 1e-6 * np.abs(positions).max(initial=0)
    leaves_plane = (np.abs(positions[:, 2]) > rounding).any() or (positions[:, 0] < -rounding).any()
    if not (leaves_plane or is_solid):
        return None, []
    note = Diagnostic(
        "revolved", "The source is revolved about the target's {axis} axis.", axis="xyz"[axis]
    )
    if not (leaves_plane or source.revolved):
        note = Doubt(
            "perhaps-not-revolved",
            "{note} If its x and y are the source's plane, pass those as `target_coords`.",
            note=note,
        )
    return Axisymmetric(True, axis), [note]


def _conversions(target: Axes, source: Axes, factors: tuple[float, ...]) -> Iterator[Diagnostic]:
    """What the `factors` do to each coordinate, and which units they cannot convert."""
    for theirs, ours, up, factor in zip(
        target.units, source.units, target.rising, factors, strict=True
    ):
        tables = [each for each in (METRES, PASCALS) if theirs in each or ours in each]
        if abs(factor) != 1:
            yield Diagnostic(
                "unit-converted",
                "The target's {theirs} are converted to the source's {ours}.",
                theirs=theirs,
                ours=ours,
            )
        elif theirs and ours and any(not {theirs, ours} <= each.keys() for each in tables):
            yield Doubt(
                "unit-not-converted",
                "The target's {theirs} cannot be converted to the source's {ours}, and are taken "
                "for the same.",
                theirs=repr(theirs),
                ours=repr(ours),
            )
        if factor < 0:
            own, other = ("height", "depth")[::up]
            yield Diagnostic(
                "vertical-turned",
                "The target's {own} is taken as minus the source's {other}.",
                own=own,
                other=other,
            )


def _misfits(points: np.ndarray, box: np.ndarray, target: Axes, source: Axes) -> Iterator[Doubt]:
    """Signs that the two sides differ in something that one of them leaves unsaid.

    `points` are the target's and `box` is the source's, both in the source's units.
    """
    low, high, sides = points.min(axis=0), points.max(axis=0), box[1] - box[0]
    unsaid = np.array([not (a and b) for a, b in zip(target.units, source.units, strict=True)])
    both = (sides > 0) & (high > low)
    if (both & unsaid).any() and both.sum() >= min(2, np.count_nonzero(sides)):
        powers = np.log((high - low)[both] / sides[both])
        misses = {k: np.abs(powers - np.copysign(np.log(k), powers[0])).max() for k in _MISTAKES}
        if misses[ratio := min(misses, key=misses.__getitem__)] < np.log(_NEARLY):
            yield Doubt(
                "unit-forgotten",
                "The target has the source's shape, about {ratio} times {size}, as between "
                "{mistake}; if the units differ, pass `units` and `target_units`.",
                ratio=f"{ratio:,g}",
                size="larger" if powers[0] > 0 else "smaller",
                mistake=_MISTAKES[ratio],
            )
    shared, mirrored = (
        np.minimum(b, box[1]) - np.maximum(a, box[0]) for a, b in ((low, high), (-high, -low))
    )
    one_says = np.abs(target.rising) + np.abs(source.rising) == 1
    if (one_says & both & (mirrored > 0) & (mirrored > 5 * shared)).any():
        yield Doubt(
            "vertical-upside-down",
            "The target's vertical matches the source's only upside down; name it depth or height "
            "on both sides to have it turned.",
        )
