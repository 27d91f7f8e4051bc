"""The coordinates that points are given in."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fmt_core._data.axes import Axes
from fmt_core._data.systems import Axisymmetric, CoordinateSystem

# The step of a central difference, as a share of the distance from the origin, or in the unit of
# the source's own angles. It is far above rounding, and far below any curvature.
_STEP = 1e-6
# A direction that changes by more than this within one step has jumped, as it does across an axis.
_JUMP = 0.1


@dataclass(frozen=True)
class Frame:
    """A coordinate system, with the names, units and periods of its axes.

    Attributes
    ----------
    system : CoordinateSystem
        The source's own system. It also says which way a vector's components point.
    names : tuple of str
        The columns that hold the source's coordinates. A mesh has none.
    axes : Axes
        The unit of each coordinate of the points, and which way a vertical runs.
    in_true_shape : bool
        Whether the points are the Cartesian positions of a source whose own system is curved.
        Otherwise they are in the source's own coordinates.
    period : tuple of float
        The length after which each axis repeats, or 0.
    n_dims : int
        How many coordinates the caller gives. Inside the library a plane has a third, which is 0.
    states_unit : bool
        Whether the unit of the angles among the coordinates was stated, and so is no guess.
    """

    system: CoordinateSystem = field(default_factory=CoordinateSystem)
    names: tuple[str, ...] = ()
    axes: Axes = field(default_factory=Axes)
    in_true_shape: bool = False
    period: tuple[float, ...] = (0.0, 0.0, 0.0)
    n_dims: int = 3
    states_unit: bool = False

    @property
    def revolved(self) -> Axisymmetric | None:
        """The system, if the points are in a plane of radius and axis that stands for a solid."""
        return self.system if isinstance(self.system, Axisymmetric) else None

    @property
    def is_curved(self) -> bool:
        """Whether some coordinates of the points are angles."""
        return bool(self.system._angles) and not self.in_true_shape

    @property
    def is_geographic(self) -> bool:
        """Whether the points are longitudes and latitudes."""
        return self.system.name == "geographic" and not self.in_true_shape

    def as_true_shape(self) -> "Frame":
        """The frame of the same source's Cartesian positions."""
        is_map = self.system.name == "geographic"
        axes = Axes() if is_map else self.axes.in_true_shape(self.system)
        return replace(self, axes=axes, in_true_shape=True, period=(0.0, 0.0, 0.0))

    def with_unit(self, unit: str | None) -> "Frame":
        """This frame, with the caller's `unit` for each length, if one is given."""
        system = CoordinateSystem() if self.in_true_shape else self.system
        return replace(self, axes=self.axes.stated_as(unit, system))

    def with_period(self, period: Sequence[float | None] | None) -> "Frame":
        """This frame, with a `period` that has a length or None for two or three axes."""
        lengths = [length or 0.0 for length in period or ()]
        return replace(self, period=tuple([*lengths, 0.0, 0.0, 0.0][:3]))

    def directions(self, points: np.ndarray) -> np.ndarray:
        """Shape (M, 3, 3): at each point, a row for the direction of each source coordinate."""
        own = self.system.from_cartesian(points) if self.in_true_shape else points
        return self.system._basis(own)


@dataclass(frozen=True)
class LocalBasis:
    """The directions of a frame's coordinates at some points, worked out when they are needed.

    On an axis, a position does not say which way is outwards. A caller who knows that gives the
    directions as `stated`.
    """

    frame: Frame
    points: np.ndarray
    stated: np.ndarray | None = None

    @cached_property
    def directions(self) -> np.ndarray:
        """Shape (M, 3, 3): a row for the direction of each coordinate."""
        return self.frame.directions(self.points) if self.stated is None else self.stated

    @cached_property
    def gradients(self) -> np.ndarray:
        """Shape (M, 3, 3, 3): the gradient of `directions`. On an axis it is taken as 0."""
        frame, points = self.frame, self.points
        sizes = np.abs(points).max(axis=1) if frame.in_true_shape else np.ones(len(points))
        steps = np.maximum(_STEP * sizes, 1e-300)[:, None]
        changes = np.stack(
            [
                frame.directions(points + steps * axis) - frame.directions(points - steps * axis)
                for axis in np.eye(3)
            ],
            axis=-1,
        )
        changes[np.abs(changes).max(axis=(1, 2, 3)) > _JUMP] = 0.0
        return changes / (2 * steps[:, :, None, None])


def gradients_in_true_shape(
    system: CoordinateSystem, gradients: np.ndarray, positions: np.ndarray
) -> np.ndarray:
    """Turn `gradients` (M, k, 3) along a system's own coordinates into those along x, y and z.

    `positions` are where they were taken, in the true shape.
    """
    if isinstance(system, Axisymmetric):
        return np.asarray(gradients[:, :, :2] @ system._drawn_basis(positions)[:, [0, 2]])
    own = system.from_cartesian(positions)
    turn = max(length or 0.0 for length in system.period or (None,))
    steps = np.where(np.isin(np.arange(3), system._angles), _STEP * turn, 1.0)
    # The true shape is linear in each length, so for those any step is exact.
    tangents = [
        (system.to_cartesian(own + step) - system.to_cartesian(own - step)) / (2 * step.max())
        for step in np.diag(steps)
    ]
    return np.asarray(gradients @ np.linalg.pinv(np.stack(tangents, axis=-1)))


def vectors_in_true_shape(
    system: CoordinateSystem, components: dict[int, np.ndarray], positions: np.ndarray
) -> np.ndarray:
    """A vector (M, 3) along x, y and z at `positions`, which are in the true shape.

    `components` has the vector's part along each of the system's directions, by that one's row.
    """
    basis = system._drawn_basis(positions)
    return np.sum([along[:, None] * basis[:, row] for row, along in components.items()], axis=0)
