"""All that an interpolator holds."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmt_core._cells.cells import Cells
from fmt_core._cells.field import CellField
from fmt_core._input.settings import ValueRange
from fmt_core._labels import LabelInterpolator
from fmt_core._model.cap import Cap
from fmt_core._model.meaning import Meaning
from fmt_core._model.one_point import OnePoint
from fmt_core._model.space import Space
from fmt_core._model.value_range import Bends, limits_of
from fmt_core._tree.coverage import Coverage
from fmt_core._tree.error import ErrorEstimate
from fmt_core._tree.fit import Fit
from fmt_core._tree.leaves import Leaves, leaves_of
from fmt_core._tree.outline import NO_OUTLINE

#: The version of the saved format that a new model has.
VERSION = 3


def _arrays_in(held: object) -> Iterator[np.ndarray]:
    if isinstance(held, np.ndarray):
        yield held
    elif isinstance(held, tuple):
        for each in held:
            yield from _arrays_in(each)
    elif dataclasses.is_dataclass(held):
        yield from _arrays_in(tuple(getattr(held, each.name) for each in dataclasses.fields(held)))


@dataclass(frozen=True)
class Model:
    """A fit, and what lies between it and the caller. A saved file holds exactly this."""

    fit: Fit
    space: Space
    value_range: ValueRange
    widest_bends: np.ndarray  # (2, fields): at the low and the high bound
    exact: bool
    log: bool
    names: tuple[str, ...] | None = None
    version: int = VERSION  # A model keeps the version that it was made with, and its behaviour.
    # (cells, 3): where the samples are, if they are too many for the fit to keep as anchors.
    outline: np.ndarray = dataclasses.field(default_factory=NO_OUTLINE.copy)
    # Either of these answers in the place of the fit, which then only holds units and a summary.
    field: CellField | None = None
    parts: "Parts | None" = None
    cover: Cells | None = None  # the cells that say what is covered
    notes: tuple[str, ...] = ()
    caps: tuple[Cap["Model"], ...] = ()
    meaning: Meaning = Meaning()  # noqa: RUF009 (it is frozen)

    @property
    def value_shape(self) -> tuple[int, ...]:
        """As the caller sees it."""
        return self.meaning.shape if self.meaning.columns else self.fit.units.value_shape

    @property
    def box(self) -> np.ndarray:
        """The same for the bounds."""
        system = self.meaning.revolved
        return self.space.box if system is None else system._revolved(self.space.box)

    @property
    def is_plain(self) -> bool:
        return self.field is None and self.parts is None

    @property
    def pieces(self) -> tuple["Model", ...]:
        """The models whose trees a caller is shown."""
        return (self,) if self.parts is None else self.parts.models

    def cut(self, depth: int) -> "Model":
        """With its trees down to `depth`. A source's own cells answer at every depth."""
        if self.parts is None:
            return replace(self, fit=replace(self.fit, tree=self.fit.tree.cut(depth)))
        return replace(
            self, parts=replace(self.parts, models=tuple(m.cut(depth) for m in self.pieces))
        )

    def leaves(self) -> Leaves:
        each = [vars(piece.space.leaves_out(leaves_of(piece.fit))) for piece in self.pieces]
        leaves = Leaves(**{name: np.concatenate([own[name] for own in each]) for name in each[0]})
        if (system := self.meaning.revolved) is not None:
            corners = system.to_cartesian(leaves.bounds.reshape(-1, 3, 2).transpose(0, 2, 1))
            leaves = replace(leaves, bounds=corners.transpose(0, 2, 1).reshape(-1, 6))
        return leaves if self.field is None else replace(leaves, patch=np.full(len(leaves), "mesh"))

    def residual(self) -> np.ndarray:
        """For each column, the RMS over all samples of their own leaves' residuals."""
        terms = []
        for fit in (piece.fit for piece in self.pieces):
            cells = fit.tree.cells
            share = cells.n_samples * (cells.split == 0) / max(cells.n_samples[0], 1)
            own = fit.units.residuals_out(np.sqrt(share @ cells.residual**2))
            terms.append(own * np.sqrt(fit.n_samples / self.fit.n_samples))
        return self.meaning.typical(np.hypot.reduce(terms, axis=0))

    def nbytes(self) -> int:
        return sum({id(array): array.nbytes for array in _arrays_in(self)}.values())

    @cached_property
    def owner(self) -> LabelInterpolator:
        """The part at each of the caller's points: that of the nearest sample."""
        assert self.parts is not None
        period = [length or None for length in self.space.period.tolist()]
        return LabelInterpolator(self.parts.points, self.parts.owners, self.fit.units.scale, period)

    @cached_property
    def bends(self) -> Bends:
        limits = limits_of(self.value_range, self.fit, self.log)
        return Bends(self.fit, limits, self.widest_bends, self.log)

    @cached_property
    def one_point(self) -> OnePoint:
        return OnePoint(self.fit, self.space, self.bends, self.is_plain and self.meaning.is_plain)

    @cached_property
    def error(self) -> ErrorEstimate:
        return ErrorEstimate(self.fit)

    @cached_property
    def coverage(self) -> Callable[[np.ndarray], np.ndarray]:
        if (cells := self.cover) is None:
            return Coverage(self.fit.anchors, self.outline)
        return cells.covers


@dataclass(frozen=True)
class Parts:
    """A model for each label, and all the samples with the number of their model."""

    models: tuple[Model, ...]
    points: np.ndarray  # (N, 3), in the caller's coordinates
    owners: np.ndarray
