"""A model that was fitted elsewhere, as a source of real scalar fields."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fmt_core import FMTInterpolator, Samples

#: The end of a name like "Bz [mT]".
UNIT_IN_NAME = r"\s[(\[]\s*([^()\[\]]+?)\s*[)\]]$"


class Column(NamedTuple):
    """One of a model's columns, and the real `part` of it that is shown."""

    place: int = 0
    part: Callable[[np.ndarray], np.ndarray] = np.real


@dataclass(frozen=True, eq=False)
class SavedModel:
    """It names its fields as `Samples` does."""

    model: FMTInterpolator
    notes = ("This is a saved model. It holds no samples, so it cannot be fitted again.",)

    @cached_property
    def columns(self) -> dict[str, Column]:
        corner = self.model(np.array([self.model.bounds[::2]]))
        plain = ["value"] if corner.size == 1 else [f"value[{n}]" for n in range(corner.size)]
        parts: dict[str, Callable[[np.ndarray], np.ndarray]] = {"{}": np.real}
        if corner.dtype.kind == "c":
            parts = {"Re({})": np.real, "Im({})": np.imag}
        return {
            form.format(name): Column(place, part)
            for place, name in enumerate(self.model.names or plain)
            for form, part in parts.items()
        }

    @property
    def coordinates(self) -> Samples:
        """No samples, but the names, units and system of the coordinates that it is drawn in."""
        meaning = self.model._model.meaning
        plain = Samples(np.empty((0, 3)), {}, meaning.coords, _axes=meaning.axes)
        is_mapped = meaning.in_true_shape or meaning.revolved
        return replace(plain, system=meaning.system) if is_mapped else plain

    @property
    def scalars(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def scalar_name(self, wanted: str | None) -> str:
        """`wanted` may leave off the name's case and its unit."""
        if wanted is None:
            return self.scalars[0]
        for spelled in (str, lambda name: re.sub(UNIT_IN_NAME, "", name)):
            for name in self.scalars:
                if spelled(name).casefold() == wanted.casefold():
                    return name
        raise ValueError(
            f"the model has no field {wanted!r}; pass one of {', '.join(self.scalars[:20])}"
        )
