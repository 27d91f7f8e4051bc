"""One kernel, tried on the samples around one leaf."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fmt_core._compiled.evaluate import GENTLE, LIMIT
from fmt_core._compiled.kernel_fit import fit_kernel
from fmt_core._compiled.kernel_frame import (
    closing_frame,
    linear_basis,
    normalise_frame,
    stretched_frame,
)
from fmt_core._tree.terms import Term

# Even the sharpest kernel is rounded, by this share of the least gap, so that it has a gradient.
_ROUNDING = 0.02
# Flat kernels sum large parts that cancel. Past this size, rounding would make values jitter by
# more than about 1e-10 of the data's range, which finite differences would show. A stretch is
# made for rough fields, and may jitter more.
_FLAT_PARTS, _STRETCHED_PARTS = 1e5, 1e7
_SLENDER = 6.0
# Slopes are more than noise if the score is under this share of the local range.
_CLEAN = 0.06
# A term levels off this many local ranges outside the local values: less where its score is over
# `_ROUGH` of that range, as an overshoot there is more likely an artefact than a peak.
_MARGIN, _ROUGH_MARGIN, _ROUGH = 1.0, 0.25, 0.03
# Where several samples lie within `_LEVEL` of the range from an extreme, it is a plateau and no
# peak. A term whose score is over `_RINGING` bends within `_LEVEL` past it. So does any term if
# a quarter of its samples tie with the extreme, to this share of `_LEVEL`.
_PLATEAU, _LEVEL, _RINGING, _TIED = 4, 0.02, 0.003, 1e-4


def plateau_bounds(values: np.ndarray) -> np.ndarray:
    """Shape (fields, 2): the edge of each extreme that a hundredth of the samples lies on."""
    edge, least = 1 - 2 * _LEVEL, max(_PLATEAU, len(values) / 100)
    counts = np.array([(values < -edge).sum(axis=0), (values > edge).sum(axis=0)]).T
    return np.where(counts >= least, edge, np.inf) * [-1, 1]


class Kernel(NamedTuple):
    """See `KernelTerms`. In `frame`, the samples' median gap is 1."""

    frame: np.ndarray
    width: float
    power: int = 3
    nugget: float = 0.0


class Neighbourhood:
    """Samples as `rows`, the last of which are scored, with the weights `emphasis`."""

    def __init__(self, rows: np.ndarray, emphasis: np.ndarray, box: np.ndarray) -> None:
        columns = rows.T.copy()
        self._offsets, self.values = columns[:3], columns[3:]
        self._offsets -= 0.5 * (box[0] + box[1])[:, None]
        self._emphasis = emphasis
        self.spread = self.values.max(axis=1) - self.values.min(axis=1)
        self._basis, self._coefficients, self._flatten = linear_basis(self._offsets, box)
        self.isotropic = self._cubic(self._flatten.copy())

    def _cubic(self, frame: np.ndarray) -> Kernel:
        return Kernel(frame, _ROUNDING * normalise_frame(self._offsets, len(self._emphasis), frame))

    def stretched(self, trial: "Trial") -> Kernel:
        """The cubic kernel that suits the slopes of a cubic trial."""
        terms = trial.kernel.frame, trial.weights, trial.tails
        clean = bool((trial.scores <= _CLEAN * self.spread).all())
        frame = stretched_frame(self._offsets, self._emphasis, *terms, clean)
        return self._cubic(frame @ self._flatten)

    def closed(self) -> tuple[bool, Kernel | None]:
        """Whether the samples lie in planes or lines, and a cubic kernel to close the gaps."""
        frame = self.isotropic.frame.copy()
        blind, wide = closing_frame(self._offsets, len(self._emphasis), frame)
        return blind, self._cubic(frame) if wide else None

    def rounded(self) -> Kernel | None:
        """If the samples fill a slab or a rod, the cubic kernel to which they fill a ball."""
        frame = self._coefficients[1:, 1:].copy()
        sizes = (frame * frame).sum(axis=1)
        return self._cubic(frame) if sizes.max() > _SLENDER**2 * sizes[0] else None

    def adopt(self, kernel: Kernel) -> Kernel:
        """Another neighbourhood's kernel, blind to any direction that is flat here."""
        return kernel._replace(frame=kernel.frame @ self._flatten)

    def fit(self, kernel: Kernel, optional: bool = False) -> "Trial":
        """An `optional` kernel, as every flat one is, is refused if rounding would show in it."""
        samples = self._offsets, self.values, self._emphasis, self._basis, self._coefficients
        most = _FLAT_PARTS if kernel.width > 1 else _STRETCHED_PARTS if optional else np.inf
        shape = kernel.frame, kernel.power, kernel.width, kernel.nugget
        return Trial(self, kernel, *fit_kernel(*samples, *shape, most))


@dataclass(frozen=True, slots=True)
class Trial:
    """The arrays run over fields."""

    samples: Neighbourhood
    kernel: Kernel
    weights: np.ndarray
    tails: np.ndarray
    scores: np.ndarray
    surprise: np.ndarray

    def term(self, column: int, field: int, bounds: np.ndarray, doubt: float = 0.0) -> Term:
        """The fit of one of the values' columns, as the model's field `field`.

        If it rings, it is held to each extreme of its samples that is a plateau or past `bounds`.
        `doubt` is a score that counts for that, if it is worse than its own.
        """
        values = self.samples.values[column]
        low, high = float(values.min()), float(values.max())
        score = min(float(self.scores[column]), high - low)
        doubt = max(doubt, self.scores[column])
        rough = _ROUGH * (high - low) < doubt < np.inf
        margin = (high - low) * (_ROUGH_MARGIN if rough else _MARGIN)
        floor, ceiling, sharpness = low - margin, high + margin, GENTLE
        room, ringing = _LEVEL * (high - low), doubt > _RINGING * (high - low)
        near, least = (
            (room, _PLATEAU) if ringing else (_TIED * room, max(len(values) / 4, _PLATEAU))
        )
        if (ringing and low <= bounds[0]) or np.count_nonzero(values < low + near) >= least:
            floor, sharpness = low - room, 0.0
        if (ringing and high >= bounds[1]) or np.count_nonzero(values > high - near) >= least:
            ceiling, sharpness = high + room, 0.0
        sharpness = sharpness or (0.5 * (ceiling - floor) / room if room else GENTLE)
        sign = 1.0 if self.kernel.power == 3 else -1.0
        return Term(
            field=field,
            score=score,
            power=self.kernel.power,
            width=self.kernel.width,
            frame=self.kernel.frame,
            tail=self.tails[column],
            limits=(max(floor, -LIMIT), min(ceiling, LIMIT)),
            sharpness=sharpness,
            weights=sign * self.weights[column, : len(values) * (high > low)],
        )
