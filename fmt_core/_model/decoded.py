"""From fields to the plain columns that are fitted, and from an engine's answer back to fields."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmt_core._data.frame import Frame, LocalBasis
from fmt_core._data.kinds import Kind, Labels
from fmt_core._engines.interpolant import Answer, Places, Wanted, Wrapper
from fmt_core._input.arrays import real_columns
from fmt_core._model.bounded import Bounds


@dataclass(frozen=True, eq=False)
class Decoding:
    """How the fitted columns stand for the caller's.

    Attributes
    ----------
    kinds : tuple of Kind
        The kind of each field. Their fitted columns lie end to end, and so do their own.
    chosen : tuple of int
        Which of the fields' own columns the caller gets, in the caller's order.
    bounds : Bounds or None
        The range of those columns, where it can only be imposed after decoding.
    """

    kinds: tuple[Kind, ...]
    chosen: tuple[int, ...]
    bounds: Bounds | None = None

    @cached_property
    def is_plain(self) -> bool:
        """Whether the caller gets the fitted columns just as they are."""
        in_order = self.chosen == tuple(range(sum(kind.width for kind in self.kinds)))
        return in_order and not any(kind.is_encoded for kind in self.kinds)

    @cached_property
    def column_kinds(self) -> tuple[Kind, ...]:
        """The kind of field that each of the caller's columns belongs to."""
        every = [kind for kind in self.kinds for _ in range(kind.width)]
        return tuple(every[index] for index in self.chosen)

    @property
    def has_labels(self) -> bool:
        """Whether the columns are labels. One model never has both labels and amounts."""
        return isinstance(self.kinds[0], Labels)

    def _with_columns(self) -> Iterator[tuple[Kind, slice]]:
        """Each kind, with the fitted columns that are its own."""
        start = 0
        for kind in self.kinds:
            yield kind, slice(start, start + kind.fitted_width)
            start += kind.fitted_width

    def _chosen(self, of_each_kind: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate(of_each_kind, axis=1).take(self.chosen, axis=1)

    def encode(self, values: Sequence[np.ndarray], basis: LocalBasis) -> np.ndarray:
        """The columns to fit, from the `values` of each field at the samples of `basis`.

        A single field that needs no encoding comes back as it is, with no copy. If all the fields
        are complex they stay so, and an engine then holds τ to the size of a complex residual.
        """
        if len(values) == 1 and not self.kinds[0].is_encoded:
            return values[0]
        if all(each.dtype.kind == "c" for each in values):
            return np.column_stack(values)
        pairs = zip(self.kinds, values, strict=True)
        return np.hstack([kind.encoded(real_columns(own), basis) for kind, own in pairs])

    def needs(self, wanted: Wanted) -> Wanted:
        """What an engine must answer so that `wanted` can be decoded."""
        return wanted._replace(values=True) if wanted.errors and not self.is_plain else wanted

    def decode(self, fitted: Answer, basis: LocalBasis) -> Answer:
        """The caller's columns, from the answer for the `fitted` ones at the points of `basis`."""
        if self.is_plain or fitted.values.ndim == 1:
            return fitted
        values, gradients, errors = [], [], []
        for kind, columns in self._with_columns():
            own = fitted.values[:, columns]
            values.append(kind.values(own, basis))
            if fitted.gradients.ndim > 1:
                gradients.append(kind.gradients(own, fitted.gradients[:, columns], basis))
            if fitted.errors.ndim > 1:
                errors.append(kind.errors(own, fitted.errors[:, columns], basis))
        answer = Answer(self._chosen(values), covered=fitted.covered)
        if gradients:
            answer.gradients = self._chosen(gradients)
        if errors:
            answer.errors = self._chosen(errors)
        if self.bounds is not None:
            self.bounds.apply(answer)
        return answer

    def typical(self, errors: np.ndarray) -> np.ndarray:
        """A typical error for each of the caller's columns, from one for each fitted column."""
        each = [kind.typical(errors[columns])[None] for kind, columns in self._with_columns()]
        return self._chosen(each)[0]

    def own_columns(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """The caller's columns (N, columns), from the `values` of each field."""
        return self._chosen(list(map(real_columns, values)))

    def distances(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """How far apart two sets (N, columns) of the caller's values are, as each kind has it."""
        columns = zip(self.column_kinds, one.T, other.T, strict=True)
        return np.column_stack([kind.distance(a, b) for kind, a, b in columns])


@dataclass(frozen=True, eq=False)
class Decoded(Wrapper):
    """Wraps an interpolant of encoded columns, whose points are in `frame`."""

    decoding: Decoding
    frame: Frame

    def answer(self, places: Places, wanted: Wanted) -> Answer:
        fitted = self.inner.answer(places, self.decoding.needs(wanted))
        basis = LocalBasis(self.frame, places.points, places.directions)
        return self.decoding.decode(fitted, basis)

    @property
    def width(self) -> int:
        return len(self.decoding.chosen)
