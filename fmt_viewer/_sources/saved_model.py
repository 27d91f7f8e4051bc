"""A model that was fitted elsewhere, as a source of real scalar fields."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fmt_core import FMTInterpolator
from fmt_core._front_ends import columns_of, find_name
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic, refusal


class ShownColumn(NamedTuple):
    """One real column of a model.

    It is the real `part` of the number at this `place` in a value, and has this `number` among the
    model's real columns.
    """

    place: int = 0
    part: Callable[[np.ndarray], np.ndarray] = np.real
    number: int = 0
    unit: str = ""


@dataclass(frozen=True, eq=False)
class SavedModel:
    """It names its fields as `Samples` does."""

    model: FMTInterpolator
    notes = (
        Diagnostic(
            "saved-model",
            "This is a saved model. It holds no samples, so it cannot be fitted again.",
        ),
    )

    @cached_property
    def columns(self) -> dict[str, ShownColumn]:
        is_complex = self.model(np.array([self.model.bounds[::2]])).dtype.kind == "c"
        parts = (np.real, np.imag) if is_complex else (np.real,)
        return {
            column.name: ShownColumn(
                number // len(parts), parts[number % len(parts)], number, column.unit
            )
            for number, column in enumerate(columns_of(self.model))
        }

    @property
    def scalars(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def scalar_name(self, wanted: str | None) -> str:
        """`wanted` may leave off the name's case and its unit."""
        try:
            return self.scalars[0] if wanted is None else find_name(wanted, self.scalars)
        except ValueError:
            raise refusal(
                "no-such-column",
                "the model has no field {name}; {remedy}",
                name=repr(wanted),
                remedy=remedies.pass_one_of(", ".join(self.scalars[:20])),
            ) from None
