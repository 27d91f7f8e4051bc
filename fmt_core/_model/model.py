"""All that an interpolator holds."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fmt_core._input.settings import ValueRange
from fmt_core._model.one_point import OnePoint
from fmt_core._model.space import Space
from fmt_core._model.value_range import Bends, limits_of
from fmt_core._tree.coverage import Coverage
from fmt_core._tree.error import ErrorEstimate
from fmt_core._tree.fit import Fit
from fmt_core._tree.outline import NO_OUTLINE

#: The version of the saved format that a new model has.
VERSION = 2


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
    outline: np.ndarray = field(default_factory=NO_OUTLINE.copy)

    @cached_property
    def bends(self) -> Bends:
        limits = limits_of(self.value_range, self.fit, self.log)
        return Bends(self.fit, limits, self.widest_bends, self.log)

    @cached_property
    def one_point(self) -> OnePoint:
        return OnePoint(self.fit, self.space, self.bends)

    @cached_property
    def error(self) -> ErrorEstimate:
        return ErrorEstimate(self.fit)

    @cached_property
    def coverage(self) -> Coverage:
        return Coverage(self.fit.anchors, self.outline)
