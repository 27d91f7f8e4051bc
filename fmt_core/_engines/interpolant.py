"""What every engine, and every wrapper round one, can be asked."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from fmt_core._cells.sides import Sides
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._tree.fit import Fit
from fmt_core._tree.leaves import Leaves, leaves_of


@dataclass(frozen=True)
class Places:
    """Where an answer is wanted, with anything else that the caller knows of those places.

    Attributes
    ----------
    points : (M, 3) ndarray
        Finite floats, in the coordinates of the interpolant that is asked. They are never changed.
    sides : Sides or None
        For the nodes of a mesh, the side of an interface or a crack that each one lies on.
    parts : (M,) ndarray or None
        The part that each place is in, where that is known already, and otherwise −1.
    directions : (M, 3, 3) ndarray or None
        The directions of the source's coordinates, which on an axis the position does not tell.
    """

    points: np.ndarray
    sides: Sides | None = None
    parts: np.ndarray | None = None
    directions: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: slice | np.ndarray) -> "Places":
        known = {name: each[rows] for name, each in vars(self).items() if each is not None}
        return Places(**known)


class Wanted(NamedTuple):
    """What is asked for. They are asked together, so that one search for cells serves them all.

    Gradients always come with the values.
    """

    values: bool = False
    gradients: bool = False
    errors: bool = False
    covered: bool = False

    @property
    def has_values(self) -> bool:
        return self.values or self.gradients

    @property
    def has_numbers(self) -> bool:
        """Whether anything is wanted besides the coverage."""
        return self.values or self.gradients or self.errors


def _not_asked() -> np.ndarray:
    return np.empty(0)


@dataclass
class Answer:
    """What an interpolant gives at M places, for k real columns. What was not wanted is empty.

    The arrays belong to the caller, who may change them.

    Attributes
    ----------
    values : (M, k) ndarray
    gradients : (M, k, 3) ndarray
    errors : (M, k) ndarray
        The estimated RMS error of each value.
    covered : (M,) ndarray of bool
        Whether the samples support the value.
    """

    values: np.ndarray = field(default_factory=_not_asked)
    gradients: np.ndarray = field(default_factory=_not_asked)
    errors: np.ndarray = field(default_factory=_not_asked)
    covered: np.ndarray = field(default_factory=_not_asked)

    @classmethod
    def blank(cls, count: int, width: int, wanted: Wanted) -> "Answer":
        """Room for what is `wanted` of `width` columns at `count` places."""
        return cls(
            np.empty((count, width) if wanted.has_values else 0),
            np.empty((count, width, 3) if wanted.gradients else 0),
            np.empty((count, width) if wanted.errors else 0),
            np.empty(count if wanted.covered else 0, bool),
        )

    def __getitem__(self, rows: slice | np.ndarray) -> "Answer":
        return Answer(*(each[rows] if len(each) else each for each in vars(self).values()))

    def put(self, rows: slice | np.ndarray, other: "Answer") -> None:
        """Fill in `rows` from `other`, which has just those rows, in each array that both have."""
        for own, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            if len(own) and len(theirs):
                own[rows] = theirs

    def fade_to(
        self, rows: np.ndarray, other: "Answer", share: np.ndarray, axis: int, slope: np.ndarray
    ) -> None:
        """Give `other`, which has just these `rows`, its `share` of the numbers in them.

        The share changes at the rate `slope` along one `axis`, which the gradients take in.
        """
        if len(self.gradients):
            self.gradients[rows] += share[:, None, None] * (other.gradients - self.gradients[rows])
            self.gradients[rows, :, axis] += slope[:, None] * (other.values - self.values[rows])
        for own, theirs in ((self.values, other.values), (self.errors, other.errors)):
            if len(own):
                own[rows] += share[:, None] * (theirs - own[rows])


class Interpolant(ABC):
    """Something that gives the values of some real columns anywhere.

    An interpolant never changes, and several threads may ask it at once. The defaults here suit an
    engine of one part.
    """

    @abstractmethod
    def answer(self, places: Places, wanted: Wanted) -> Answer:
        """What is `wanted` at `places`, of which there is at least one."""

    @property
    @abstractmethod
    def width(self) -> int:
        """The number of columns."""

    @property
    @abstractmethod
    def box(self) -> np.ndarray:
        """The low and the high corner (2, 3) of its bounds."""

    @abstractmethod
    def octrees(self) -> tuple[Fit, ...]:
        """The trees that a caller is shown. An engine that has none makes one of its errors."""

    @abstractmethod
    def at_depth(self, depth: int) -> Self:
        """This interpolant with its octrees cut off at `depth`."""

    def leaves(self) -> Leaves:
        """The leaves of the octrees, in this interpolant's coordinates."""
        return joined_leaves(map(leaves_of, self.octrees()))

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The doubts that came up while it was fitted."""
        return ()

    @property
    def queries_per_task(self) -> int:
        """How many places are worth handing to one thread at a time."""
        return 2**16

    @property
    def n_parts(self) -> int:
        """The number of parts, which are never blended with each other."""
        return 1

    def parts_at(self, places: Places) -> np.ndarray:
        """The part, numbered from 0, that answers at each of `places`."""
        return np.zeros(len(places), np.intp)

    @property
    def heeds_sides(self) -> bool:
        """Whether the sides of places can change an answer, and so are worth finding."""
        return False

    @property
    def engine(self) -> "Interpolant":
        """What is left when all the wrappers are taken off."""
        return self


@dataclass(frozen=True, eq=False)
class Wrapper(Interpolant):
    """An interpolant that changes what an `inner` one answers, and passes on all else."""

    inner: Interpolant

    @property
    def width(self) -> int:
        return self.inner.width

    @property
    def box(self) -> np.ndarray:
        return self.inner.box

    def octrees(self) -> tuple[Fit, ...]:
        return self.inner.octrees()

    def at_depth(self, depth: int) -> Self:
        return replace(self, inner=self.inner.at_depth(depth))

    def leaves(self) -> Leaves:
        return self.inner.leaves()

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return self.inner.warnings

    @property
    def queries_per_task(self) -> int:
        return self.inner.queries_per_task

    @property
    def n_parts(self) -> int:
        return self.inner.n_parts

    def parts_at(self, places: Places) -> np.ndarray:
        return self.inner.parts_at(places)

    @property
    def heeds_sides(self) -> bool:
        return self.inner.heeds_sides

    @property
    def engine(self) -> Interpolant:
        return self.inner.engine


def joined_leaves(several: Iterable[Leaves]) -> Leaves:
    """The leaves of several trees, end to end."""
    each = [vars(leaves) for leaves in several]
    return Leaves(**{name: np.concatenate([own[name] for own in each]) for name in each[0]})
