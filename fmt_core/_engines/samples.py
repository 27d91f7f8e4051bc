"""The samples as an engine takes them."""

from dataclasses import dataclass, replace

import numpy as np

from fmt_core._engines.summary import Summary
from fmt_core._input.settings import Settings
from fmt_core._system.workers import Workers
from fmt_core._tree.units import to_units


@dataclass(frozen=True)
class PlainSamples:
    """Points with plain numbers, and the settings to fit them with.

    Attributes
    ----------
    points : (N, 3) ndarray
    values : (N,) or (N, k) ndarray
        After any encoding and any logarithm. A complex column counts as two real ones.
    settings : Settings
    limits : (2, columns) ndarray or None
        The least and the greatest result of each real column, for an engine that can keep to them
        smoothly.
    deviations : (N, k) ndarray or None
        Each value's standard deviation, where that is known.
    """

    points: np.ndarray
    values: np.ndarray
    settings: Settings
    limits: np.ndarray | None = None
    deviations: np.ndarray | None = None

    def at(self, rows: np.ndarray) -> "PlainSamples":
        """Some of the samples, without the limits, which the whole keeps to."""
        deviations = None if self.deviations is None else self.deviations[rows]
        return PlainSamples(self.points[rows], self.values[rows], self.settings, None, deviations)

    def summary(self, box: np.ndarray) -> Summary:
        """Their summary within `box`. This also refuses any that are not finite."""
        settings = replace(self.settings, box=box)
        with Workers(settings.workers) as workers:
            # A periodic coordinate may be in another turn than the box.
            found = to_units(self.points.clip(*box), self.values, settings, workers)
        return Summary(found.units, settings.tau, found.tau, settings.max_depth, len(self.points))
