"""The kinds of field, and how each is turned into numbers that can be interpolated, and back.

An engine only ever sees plain columns. A kind encodes its field as such columns, and decodes what
the engine answers. In the shapes below, w is the kind's `width` and f its `fitted_width`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from fmt_core._data.frame import LocalBasis

_TINY = 1e-300


class Kind:
    """What every kind of field can do. The methods here suit one that needs no encoding."""

    #: Whether the fitted columns are other numbers than the field's own.
    is_encoded: ClassVar[bool] = False

    @property
    def width(self) -> int:
        """How many real numbers the field has at each point."""
        return 1

    @property
    def fitted_width(self) -> int:
        """How many columns are fitted for it."""
        return self.width

    def fitted_names(self, names: Sequence[str]) -> list[str]:
        """A name for each fitted column, given those of the field's own."""
        return list(names)

    def within(self, low: float, high: float) -> Self:
        """This kind, for results that are wanted between two bounds, which may be infinite."""
        return self

    def encoded(self, values: np.ndarray, basis: LocalBasis) -> np.ndarray:
        """The columns (N, f) to fit, from the field's `values` (N, w)."""
        return values

    def values(self, fitted: np.ndarray, basis: LocalBasis) -> np.ndarray:
        """The field (M, w), from the values (M, f) of the `fitted` columns."""
        return fitted

    def gradients(self, fitted: np.ndarray, slopes: np.ndarray, basis: LocalBasis) -> np.ndarray:
        """The field's gradients (M, w, 3), from the `slopes` (M, f, 3) of the fitted columns."""
        return slopes

    def errors(self, fitted: np.ndarray, errors: np.ndarray, basis: LocalBasis) -> np.ndarray:
        """The field's estimated errors (M, w), from the `errors` (M, f) of the fitted columns."""
        return errors

    def typical(self, errors: np.ndarray) -> np.ndarray:
        """A typical error (w,) of the field, from one (f,) for each fitted column."""
        if not self.is_encoded:
            return errors
        return np.full(self.width, np.sqrt(np.mean(errors**2)))

    def distance(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """How far apart two values of the field are."""
        return np.abs(one - other)


@dataclass(frozen=True)
class Amounts(Kind):
    """Numbers that are fitted as they are: a scalar, or each component of a vector or a tensor."""

    count: int = 1

    @property
    def width(self) -> int:
        return self.count


@dataclass(frozen=True, eq=False)
class Labels(Kind):
    """Values that name things, such as rock types, and so are never blended.

    The field's values are positions in `categories`, which holds the labels themselves.
    """

    categories: np.ndarray

    @classmethod
    def of(cls, labels: np.ndarray) -> tuple[Self, np.ndarray]:
        """The kind of these `labels` (N,), and each one's position among the categories."""
        sortable = labels.astype(str) if labels.dtype.kind == "O" else labels
        _, firsts, positions = np.unique(sortable, return_index=True, return_inverse=True)
        return cls(labels[firsts]), positions.astype(float)

    @property
    def are_text(self) -> bool:
        return self.categories.dtype.kind not in "biuf"

    def at(self, positions: np.ndarray) -> np.ndarray:
        """The labels that the finite `positions` stand for, in the source's own type."""
        return self.categories.take(positions.astype(np.intp), mode="clip")

    def distance(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return (one != other).astype(float)


@dataclass(frozen=True)
class Angle(Kind):
    """A direction that wraps round after a whole `turn`. Results run from `start` for one turn.

    It is fitted as a point on a circle. That circle's radius is one radian in the angle's own unit,
    so that τ, sigma and the errors keep that unit too.
    """

    is_encoded = True

    turn: float
    start: float

    @classmethod
    def of(cls, angles: np.ndarray, turn: float) -> Self:
        """The kind whose results are in the same range as these `angles`."""
        least = float(angles.min())
        if 0 <= least < turn:
            return cls(turn, 0.0)
        return cls(turn, -turn / 2 if -turn / 2 <= least < 0 else least)

    @property
    def fitted_width(self) -> int:
        return 2

    @property
    def _radian(self) -> float:
        return self.turn / (2 * np.pi)

    def fitted_names(self, names: Sequence[str]) -> list[str]:
        return [f"cos({names[0]})", f"sin({names[0]})"]

    def within(self, low: float, high: float) -> Self:
        if high - low < self.turn:
            # With the seam opposite the range, a result outside it is cut off at its nearer end.
            return replace(self, start=(low + high - self.turn) / 2)
        return replace(self, start=min(max(self.start, low), high - self.turn))

    def encoded(self, values: np.ndarray, basis: LocalBasis) -> np.ndarray:
        radians = values / self._radian
        return self._radian * np.hstack([np.cos(radians), np.sin(radians)])

    def values(self, fitted: np.ndarray, basis: LocalBasis) -> np.ndarray:
        angles = np.arctan2(fitted[:, 1:], fitted[:, :1]) * self._radian
        # Twice, because a tiny negative number comes back as a whole turn.
        return (angles - self.start) % self.turn % self.turn + self.start

    def gradients(self, fitted: np.ndarray, slopes: np.ndarray, basis: LocalBasis) -> np.ndarray:
        across = fitted[:, :1] * slopes[:, 1] - fitted[:, 1:] * slopes[:, 0]
        return (across / _squared_lengths(fitted) * self._radian)[:, None]

    def errors(self, fitted: np.ndarray, errors: np.ndarray, basis: LocalBasis) -> np.ndarray:
        across = np.hypot.reduce(errors * fitted[:, ::-1], axis=1, keepdims=True)
        # Where directions cancel, the angle is as uncertain as one that is drawn at random.
        at_random = self.turn / np.sqrt(12)
        return np.minimum(across * self._radian / _squared_lengths(fitted), at_random)

    def distance(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.abs((one - other + self.turn / 2) % self.turn - self.turn / 2)


def _squared_lengths(fitted: np.ndarray) -> np.ndarray:
    return np.maximum((fitted**2).sum(axis=1, keepdims=True), _TINY)


@dataclass(frozen=True)
class CurvilinearVector(Kind):
    """A vector whose three components follow curved coordinates, such as Br, Bφ and Bz.

    Those components jump on an axis and at a pole, even where the vector itself is smooth. So its
    Cartesian components are fitted. Each component has `n_parts` real numbers, which lie together.
    That is 2 only for a complex vector that was saved in format 3; a new one is two real vectors.
    """

    is_encoded = True

    n_parts: int = 1

    @property
    def width(self) -> int:
        return 3 * self.n_parts

    def fitted_names(self, names: Sequence[str]) -> list[str]:
        return [f"{axis} part of {names[0]}" for axis in "xyz"]

    def _by_axis(self, numbers: np.ndarray) -> np.ndarray:
        return numbers.reshape(len(numbers), 3, self.n_parts, *numbers.shape[2:])

    def encoded(self, values: np.ndarray, basis: LocalBasis) -> np.ndarray:
        cartesian = np.einsum("nrp,nra->nap", self._by_axis(values), basis.directions)
        return cartesian.reshape(values.shape)

    def values(self, fitted: np.ndarray, basis: LocalBasis) -> np.ndarray:
        return (basis.directions @ self._by_axis(fitted)).reshape(fitted.shape)

    def gradients(self, fitted: np.ndarray, slopes: np.ndarray, basis: LocalBasis) -> np.ndarray:
        along = np.einsum("napg,nra->nrpg", self._by_axis(slopes), basis.directions)
        turning = np.einsum("nap,nrag->nrpg", self._by_axis(fitted), basis.gradients)
        return (along + turning).reshape(slopes.shape)

    def errors(self, fitted: np.ndarray, errors: np.ndarray, basis: LocalBasis) -> np.ndarray:
        terms = basis.directions[:, :, :, None] * self._by_axis(errors)[:, None]
        return np.hypot.reduce(terms, axis=2).reshape(errors.shape)
