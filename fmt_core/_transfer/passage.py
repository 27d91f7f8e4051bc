"""From a target's coordinates to its source's: units, the vertical's direction, and revolving."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fmt_core._model.meaning import revolved_gradients
from fmt_core._reading.meaning.lengths import METRES, PASCALS, Axes
from fmt_core._reading.meaning.systems import Axisymmetric, CoordinateSystem
from fmt_core._transfer.report import Report

# Sizes that betray a forgotten unit, and how nearly each side of a box must have that ratio.
_MISTAKES = {1e6: "µm and m", 1e3: "mm and m", 304.8: "mm and ft", 100.0: "cm and m"}
_MISTAKES |= {39.37: "in and m", 25.4: "mm and in"}
_NEARLY = 1.3


@dataclass(frozen=True)
class Passage:
    """The target's points are multiplied by `factors`, and then perhaps turned into one plane."""

    factors: tuple[float, ...] = (1.0, 1.0, 1.0)
    revolved: Axisymmetric | None = None
    #: The map or globe that the fit is on, if the target is in longitudes and latitudes.
    mapped: CoordinateSystem | None = None

    @property
    def rescales(self) -> bool:
        return self.factors != (1, 1, 1)

    def query(self, places: np.ndarray) -> np.ndarray:
        places = places * self.factors if self.rescales else places
        if self.mapped is not None:
            return self.mapped.to_cartesian(places)
        return places if self.revolved is None else self.revolved.from_cartesian(places)

    def gradients(self, slopes: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Along the target's axes and in its units, from `slopes` (M, 2 or 3) in the fit's."""
        if self.mapped is not None:
            return slopes
        if self.revolved is not None:
            slopes = revolved_gradients(self.revolved, slopes[:, None], places * self.factors)[:, 0]
        return slopes * self.factors[: slopes.shape[1]] if self.rescales else slopes


def factors_between(target: Axes, source: Axes, report: Report) -> tuple[float, ...]:
    factors = target.factors_to(source)
    for theirs, ours, up, factor in zip(
        target.units, source.units, target.rising, factors, strict=True
    ):
        kinds = [each for each in (METRES, PASCALS) if theirs in each or ours in each]
        if abs(factor) != 1:
            report.note(f"The target's {theirs} are converted to the source's {ours}.")
        elif theirs and ours and any(not {theirs, ours} <= each.keys() for each in kinds):
            report.warn(
                f"The target's {theirs!r} cannot be converted to the source's {ours!r}, and are "
                "taken for the same."
            )
        if factor < 0:
            own, other = ("height", "depth")[::up]
            report.note(f"The target's {own} is taken as minus the source's {other}.")
    return factors


def misfits(points: np.ndarray, box: np.ndarray, target: Axes, source: Axes) -> Iterator[str]:
    """Signs that the sides differ in what one leaves unsaid. `box` is the source's, as `points`."""
    if len(points := points[np.isfinite(points).all(axis=1)]) < 2:
        return
    low, high, sides = points.min(axis=0), points.max(axis=0), box[1] - box[0]
    unsaid = np.array([not (a and b) for a, b in zip(target.units, source.units, strict=True)])
    both = (sides > 0) & (high > low)
    if (both & unsaid).any() and both.sum() >= min(2, np.count_nonzero(sides)):
        powers = np.log((high - low)[both] / sides[both])
        misses = {k: np.abs(powers - np.copysign(np.log(k), powers[0])).max() for k in _MISTAKES}
        if misses[ratio := min(misses, key=misses.__getitem__)] < np.log(_NEARLY):
            yield (
                f"The target has the source's shape, about {ratio:,g} times "
                f"{'larger' if powers[0] > 0 else 'smaller'}, as between {_MISTAKES[ratio]}; if "
                "the units differ, pass `units` and `target_units`."
            )
    shared, mirrored = (
        np.minimum(b, box[1]) - np.maximum(a, box[0]) for a, b in ((low, high), (-high, -low))
    )
    one_says = np.abs(target.rising) + np.abs(source.rising) == 1
    if (one_says & both & (mirrored > 0) & (mirrored > 5 * shared)).any():
        yield (
            "The target's vertical matches the source's only upside down; name it depth or height "
            "on both sides to have it turned."
        )
