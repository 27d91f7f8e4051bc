"""All that an interpolator holds."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmt_core._data.field import Column
from fmt_core._data.frame import Frame
from fmt_core._engines.in_cells import InCells
from fmt_core._engines.interpolant import Interpolant
from fmt_core._engines.labels import LabelsInCells
from fmt_core._engines.octree import Octree
from fmt_core._engines.one_point import OnePoint
from fmt_core._model.bounded import Bounded
from fmt_core._model.decoded import Decoded, Decoding
from fmt_core._model.reframed import Reframed
from fmt_core._system.diagnostic import Diagnostic, Doubt
from fmt_core._system.fit_options import ValueRange
from fmt_core._tree.leaves import Leaves

NO_ERROR_ESTIMATE = Doubt(
    "no-error-estimate",
    "This model was saved in format version 1, which holds no estimate of the error between the "
    "samples. Its residuals stand in, and may be far too small; fit it again for a real estimate.",
)


@dataclass(frozen=True)
class Record:
    """How a model was fitted, for the caller to read back. None of it changes an answer.

    `estimates_error` is false for a model of the first saved format, which holds only residuals.
    """

    method: str
    l_max: int
    value_range: ValueRange
    exact: bool
    log: bool
    n_samples: int
    notes: tuple[Diagnostic, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()
    estimates_error: bool = True


@dataclass(frozen=True)
class Form:
    """The form in which a caller gets a model's value at one point.

    Attributes
    ----------
    columns : tuple of Column
        The real numbers, or the labels, that make it up.
    shape : tuple of int
        The value's shape: () or (k,).
    is_complex : bool
        Whether each pair of columns is given as one complex number.
    names : tuple of str or None
        The name of each number in the value, if they have names.
    """

    columns: tuple[Column, ...]
    shape: tuple[int, ...]
    is_complex: bool
    names: tuple[str, ...] | None

    def sizes(self, errors: np.ndarray) -> np.ndarray:
        """The size of the error of each number in a value, from the `errors` (M, columns)."""
        return np.hypot(errors[:, ::2], errors[:, 1::2]) if self.is_complex else errors

    def renamed(self, names: tuple[str, ...] | None, columns: tuple[Column, ...]) -> "Form":
        """This form with other `names` and their `columns`, which keep any unit that they lack."""
        pairs = zip(columns, self.columns, strict=True)
        kept = tuple(replace(new, unit=new.unit or old.unit) for new, old in pairs)
        return replace(self, names=names, columns=kept)


@dataclass(frozen=True, eq=False)
class Model:
    """An interpolant, and what its points and its columns mean. A saved file holds exactly this.

    Attributes
    ----------
    fitted : Interpolant
        It gives the encoded columns, at points in the `frame`.
    decoding : Decoding
        It leads from those to the caller's columns.
    frame : Frame
    form : Form
    record : Record
    """

    fitted: Interpolant
    decoding: Decoding
    frame: Frame
    form: Form
    record: Record

    @cached_property
    def interpolant(self) -> Interpolant:
        """What gives the caller's columns. A plane that stands for a solid is asked in space."""
        if (system := self.frame.revolved) is None:
            return self.in_own_frame
        return self._decoded(Reframed.revolving(self.fitted, system))

    @cached_property
    def in_own_frame(self) -> Interpolant:
        """What gives the caller's columns in the model's frame, even if that is revolved."""
        return self._decoded(self.fitted)

    def _decoded(self, inner: Interpolant) -> Interpolant:
        return inner if self.decoding.is_plain else Decoded(inner, self.decoding, self.frame)

    @cached_property
    def one_point(self) -> OnePoint | None:
        """The short way to a single value, for a model that is one octree of plain amounts."""
        inner = self.interpolant
        if isinstance(inner, Bounded) and not inner.bounds.logs.any():
            inner = inner.inner  # The octree bends its own values, and so needs no cut.
        if isinstance(inner, Octree) and self.frame.n_dims == 3 and not self.form.is_complex:
            return OnePoint(inner, bool(self.form.shape))
        return None

    @property
    def uses_cells(self) -> bool:
        """Whether the values come from the source's own cells."""
        return isinstance(self.fitted.engine, InCells | LabelsInCells)

    def at_depth(self, depth: int) -> "Model":
        """The model with its octrees cut off at `depth`."""
        return replace(self, fitted=self.fitted.at_depth(depth))

    def leaves(self) -> Leaves:
        leaves = self.interpolant.leaves()
        return replace(
            leaves, bounds=np.ascontiguousarray(leaves.bounds[:, : 2 * self.frame.n_dims])
        )

    def residual(self) -> np.ndarray:
        """For each of the caller's columns, the RMS over all samples of their leaves' residuals."""
        fits = self.fitted.octrees()
        total, terms = sum(fit.n_samples for fit in fits), []
        for fit in fits:
            cells = fit.tree.cells
            share = cells.n_samples * (cells.split == 0) / max(cells.n_samples[0], 1)
            own = np.sqrt(share @ cells.residual**2) * fit.units.half_range
            terms.append(own * np.sqrt(fit.n_samples / total))
        return self.decoding.typical(np.hypot.reduce(terms, axis=0))

    def tau(self) -> float:
        """The tolerance that was given, or else the largest of the defaults."""
        fits = self.fitted.octrees()
        if fits[0].tau is not None:
            return fits[0].tau
        return max(float(fit.units.residuals_out(fit.unit_tau).max()) for fit in fits)

    def nbytes(self) -> int:
        return sum({id(array): array.nbytes for array in _arrays_in(self)}.values())


def _arrays_in(held: object) -> Iterator[np.ndarray]:
    if isinstance(held, np.ndarray):
        yield held
    elif isinstance(held, tuple):
        for each in held:
            yield from _arrays_in(each)
    elif dataclasses.is_dataclass(held):
        yield from _arrays_in(tuple(getattr(held, each.name) for each in dataclasses.fields(held)))
