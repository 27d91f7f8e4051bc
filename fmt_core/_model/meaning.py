"""What a model's columns and coordinates mean, where that is more than plain numbers.

An angle is fitted as its cosine and sine, and a vector in curved coordinates as its Cartesian
components. A `Meaning` leads from those back to the caller's columns.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fmt_core._reading.meaning.lengths import Axes
from fmt_core._reading.meaning.systems import Axisymmetric, CoordinateSystem

# The basis is differenced over this share of the distance from the origin, or over so many degrees.
_STEP = 1e-6


class Column(NamedTuple):
    """One of the caller's, from the fitted ones that start at `first`."""

    first: int
    #: For an angle, a whole turn and where its range starts.
    turn: float = 0.0
    start: float = 0.0
    #: For a vector's component, its direction's row in the system's basis.
    row: int | None = None

    @property
    def fitted(self) -> slice:
        return slice(self.first, self.first + (2 if self.turn else 1 if self.row is None else 3))


@dataclass(frozen=True)
class Meaning:
    """`system` is the source's, `coords` its names, and `axes` those of the fit's coordinates."""

    system: CoordinateSystem = CoordinateSystem()  # noqa: RUF009 (it is frozen)
    coords: tuple[str, ...] = ()
    axes: Axes = Axes()  # noqa: RUF009
    in_true_shape: bool = False  # whether the fit is, and not in the source's own coordinates
    columns: tuple[Column, ...] = ()  # none if each is as it was fitted
    shape: tuple[int, ...] = ()  # of the caller's value, if there are `columns`

    @property
    def revolved(self) -> Axisymmetric | None:
        """Set if queries are in space, and the fit in the plane of radius and axis."""
        return self.system if isinstance(self.system, Axisymmetric) else None

    @property
    def is_plain(self) -> bool:
        return not self.columns and self.revolved is None

    def fitted_names(self, names: list[str]) -> list[str]:
        found: dict[int, str] = dict(enumerate(() if self.columns else names))
        for name, column in zip(names, self.columns, strict=False):
            forms = ["{}"] if column.row is None else [f"{axis} part of {{}}" for axis in "xyz"]
            for index, form in enumerate(["cos({})", "sin({})"] if column.turn else forms):
                found.setdefault(column.first + index, form.format(name))
        return [found[index] for index in sorted(found)]

    def basis(self, points: np.ndarray) -> np.ndarray:
        """Shape (M, 3, 3), at `points` in the fit's coordinates."""
        return self.system._basis(
            self.system.from_cartesian(points) if self.in_true_shape else points
        )

    def values(self, fitted: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """Shape (M, columns), from `fitted` (M, k)."""

        def of(column: Column) -> np.ndarray:
            own = fitted[:, column.fitted]
            if column.turn:
                angle = np.arctan2(own[:, 1], own[:, 0]) * column.turn / (2 * np.pi)
                # Twice, because a tiny negative number comes back as a whole turn.
                return (angle - column.start) % column.turn % column.turn + column.start
            return own[:, 0] if column.row is None else (own * basis[:, column.row]).sum(axis=1)

        return np.stack([of(column) for column in self.columns], 1)

    def errors(self, fitted: np.ndarray, errors: np.ndarray, basis: np.ndarray) -> np.ndarray:
        """Shape (M, columns). Where directions cancel, an angle is as uncertain as it can be."""

        def of(column: Column) -> np.ndarray:
            own, values = errors[:, column.fitted], fitted[:, column.fitted]
            if column.turn:
                across = np.hypot.reduce(own * values[:, ::-1], axis=1) * column.turn / (2 * np.pi)
                squares = np.maximum((values**2).sum(axis=1), 1e-300)
                return np.minimum(across / squares, column.turn / np.sqrt(12))
            if column.row is None:
                return own[:, 0]
            return np.asarray(np.hypot.reduce(own * basis[:, column.row], axis=1))

        return np.stack([of(column) for column in self.columns], 1)

    def typical(self, errors: np.ndarray) -> np.ndarray:
        """An error for each column, from one for each that was fitted."""
        each = [np.sqrt(np.mean(errors[column.fitted] ** 2)) for column in self.columns]
        return np.array(each) if each else errors

    def gradients(
        self, fitted: np.ndarray, slopes: np.ndarray, basis: np.ndarray, points: np.ndarray
    ) -> np.ndarray:
        """Shape (M, columns, 3), from `slopes` (M, k, 3)."""
        is_turned = any(column.row is not None for column in self.columns)
        turning = self._turning(points) if is_turned else basis

        def of(column: Column) -> np.ndarray:
            own, values = slopes[:, column.fitted], fitted[:, column.fitted]
            if column.turn:
                across = values[:, :1] * own[:, 1] - values[:, 1:] * own[:, 0]
                squares = np.maximum((values**2).sum(axis=1, keepdims=True), 1e-300)
                return across / squares * column.turn / (2 * np.pi)
            if column.row is None:
                return own[:, 0]
            along = (own * basis[:, column.row, :, None]).sum(axis=1)
            return along + (values[:, :, None] * turning[:, column.row]).sum(axis=1)

        return np.stack([of(column) for column in self.columns], 1)

    def _turning(self, points: np.ndarray) -> np.ndarray:
        """The basis's gradient (M, 3, 3, 3). On an axis, where it has none, 0."""
        sizes = np.abs(points).max(axis=1) if self.in_true_shape else np.ones(len(points))
        steps = np.maximum(_STEP * sizes, 1e-300)[:, None]
        ends = ((points + steps * axis, points - steps * axis) for axis in np.eye(3))
        changes = np.stack([self.basis(a) - self.basis(b) for a, b in ends], -1)
        changes[np.abs(changes).max(axis=(1, 2, 3)) > 0.1] = 0.0
        return changes / (2 * steps[:, :, None, None])


def revolved_gradients(system: Axisymmetric, slopes: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Along x, y and z at `places`, from `slopes` (M, k, 3) along the radius and the axis."""
    return np.asarray(slopes[:, :, :2] @ system._drawn_basis(places)[:, [0, 2]])
