"""Keeping results inside a range, and undoing a logarithm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmt_core._engines.interpolant import Answer, Places, Wanted, Wrapper
from fmt_core._input.arrays import real_columns
from fmt_core._system.diagnostic import refusal

# The logarithms of the least and the greatest floats, nearly.
_EXPONENTS = -745.0, 709.0
# A value that is cut off by less than this share of half the values' range lies on its bound, as
# speed does on a wall. Its slope there is real, and is kept.
_ON_THE_BOUND = 3e-5


@dataclass(frozen=True, eq=False)
class Bounds:
    """The range of each real column, and whether its logarithm is fitted.

    Attributes
    ----------
    limits : (2, k) ndarray
        The least and the greatest result, as the caller sees them. Either may be infinite.
    logs : (k,) ndarray of bool
        Marks the columns whose natural logarithm is fitted.
    half_range : (k,) ndarray
        Half the range of the samples as they were fitted.
    """

    limits: np.ndarray
    logs: np.ndarray
    half_range: np.ndarray

    @cached_property
    def fitted_limits(self) -> np.ndarray:
        """The `limits` after any logarithm."""
        with np.errstate(divide="ignore"):
            return np.where(self.logs, np.log(np.maximum(self.limits, 0.0)), self.limits)

    def fitted(self, values: np.ndarray) -> np.ndarray:
        """Samples' `values` (N,) or (N, k) as an engine gets them: after any logarithm."""
        return logarithms(values, self.logs)

    def apply(self, answer: Answer) -> None:
        """Turn an `answer` in the units that were fitted into one in the caller's."""
        if not len(answer.values):
            return
        held = answer.values.clip(*self.fitted_limits)
        if len(answer.gradients):
            is_cut = np.abs(held - answer.values) > _ON_THE_BOUND * self.half_range
            answer.gradients[is_cut] = 0.0
        answer.values = held
        if self.logs.any():
            self._exponentiate(answer)

    def _exponentiate(self, answer: Answer) -> None:
        logs = self.logs
        fitted = answer.values[:, logs]
        values = np.exp(fitted.clip(*_EXPONENTS))
        if len(answer.gradients):
            answer.gradients[:, logs] *= values[:, :, None]
        if len(answer.errors):
            # Half the distance between the values that lie one error above and one below.
            errors = answer.errors[:, logs]
            above = np.exp((fitted + errors).clip(*_EXPONENTS))
            answer.errors[:, logs] = -0.5 * above * np.expm1(-2 * errors)
        answer.values[:, logs] = values.clip(*self.limits[:, logs])  # Only rounding is taken off.


def logarithms(values: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """`values`, with the natural logarithm of the columns that `logs` marks."""
    if not logs.any():
        return values
    columns = real_columns(values).copy()
    chosen = columns[:, logs]
    if (bad := (chosen <= 0).any(axis=1)).any():
        row = int(bad.argmax())
        raise refusal(
            "log-needs-positive",
            "log needs positive values, but {count} of the samples are zero or negative, first in "
            "row {row} ({value}); drop those, or leave log off",
            count=f"{bad.sum():,}",
            row=row,
            value=f"{chosen[row].min():g}",
        )
    columns[:, logs] = np.log(chosen)
    return columns.reshape(values.shape)


@dataclass(frozen=True, eq=False)
class Bounded(Wrapper):
    """Wraps an interpolant that was fitted within these `bounds`, and perhaps to logarithms."""

    bounds: Bounds

    def answer(self, places: Places, wanted: Wanted) -> Answer:
        if wanted.errors and self.bounds.logs.any():  # A relative error needs its value.
            wanted = wanted._replace(values=True)
        answer = self.inner.answer(places, wanted)
        self.bounds.apply(answer)
        return answer
