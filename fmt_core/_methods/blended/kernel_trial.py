"""One kernel, tried on the samples around one leaf."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from fmt_core._compiled.kernel_fit import NO_NOISE, NO_TEST, Around, Fitted, Test, fit_kernel
from fmt_core._compiled.kernel_frame import linear_basis, normalise_frame, stretched_frame
from fmt_core._compiled.kernel_terms import CUBIC
from fmt_core._compiled.planes import find_planes

# Even the sharpest kernel is rounded, by this share of the least gap, so that it has a gradient.
_ROUNDING = 0.02
# Flat kernels sum large parts that cancel. Past this size, rounding would make values jitter by
# more than about 1e-10 of the data's range, which finite differences would show. A stretch is
# made for rough fields, and may jitter more.
_FLAT_PARTS, _STRETCHED_PARTS = 1e5, 1e7
# With larger parts a flat kernel smooths by its least nugget, which an exact fit must then undo.
_EXACT_PARTS = 1e3
_SLENDER = 6.0
# Slopes are more than noise if the leave-one-out error is under this share of the local range.
_CLEAN = 0.06
# A few dozen misses are noisy, so the likelihood has a say. The linear kernel, which hardly
# overshoots, gets a head start.
_LIKELIHOOD_SHARE, _CUBIC_HANDICAP = 0.35, 1.1
# A feature at a leaf's rim may show in no test, so the variance that all the samples show counts
# this much; but only up to so many times the test's, as they may reach a feature that is far off.
_OF_ALL, _MOST = 0.1, 3.0
# Holding out the one sample on a kink gives a miss that the whole fit makes nowhere. So the worst
# square counts at most this many times the next.
_LONE = 4.0
# A kernel that is wider than this expects the error to fall with the gap faster than it does. That
# matters where its test, which held out rows, missed by so many times more than leaving one out.
_FLATTEST, _OF_ROWS, _OF_FLATTEST = 11.0, 3.0, 2.0
#: Below this an error is rounding.
EXACT = 1e-13


class Kernel(NamedTuple):
    """See `KernelTerms`. But for the fading kernel, samples are about 1 apart in `frame`.

    Where each sample has a known variance, that times `noise` is added to its `nugget`.
    """

    frame: np.ndarray
    width: float
    power: int = CUBIC
    nugget: float = 0.0
    noise: float = 0.0

    @property
    def is_smooth(self) -> bool:
        """Whether it takes the field for smooth: a nugget this small only steadies a flat one."""
        return self.power == CUBIC and self.nugget < 0.1


class Leaf(NamedTuple):
    """What holds for any set of samples round one leaf."""

    box: np.ndarray
    n_near: int  # the last so many samples surround it
    emphasis: np.ndarray  # the weights of the last of those, which are scored
    probes: np.ndarray  # (m, 3)
    in_rows: bool
    smoothing: bool


class Neighbourhood:
    """Samples as `rows`. With `variances`, which are the samples' own, there is one field."""

    def __init__(self, leaf: Leaf, rows: np.ndarray, variances: np.ndarray | None) -> None:
        columns, centre = rows.T.copy(), 0.5 * (leaf.box[0] + leaf.box[1])[:, None]
        offsets, values = columns[:3], columns[3:]
        offsets -= centre
        basis, coefficients, self._flatten = linear_basis(offsets, leaf.box)
        self._leaf, self._probes = leaf, np.ascontiguousarray(leaf.probes.T - centre)
        self._around = Around(offsets, values, leaf.emphasis, basis, coefficients)
        self.variances, self.near = variances, values[:, -leaf.n_near :]
        self.spread = self.near.max(axis=1) - self.near.min(axis=1)
        self.isotropic = self._cubic(np.eye(3))

    def _cubic(self, frame: np.ndarray) -> Kernel:
        frame = frame @ self._flatten
        least = normalise_frame(self._around.offsets, len(self._leaf.emphasis), frame)
        return Kernel(frame, _ROUNDING * least)

    def stretched(self, trial: "Trial") -> Kernel:
        """The cubic kernel that suits the slopes of a cubic trial."""
        terms = trial.kernel.frame, trial.fitted.weights, trial.fitted.tails
        clean = bool((trial.fitted.left_out <= _CLEAN * self.spread).all())
        frame = stretched_frame(self._around.offsets, self._leaf.emphasis, *terms, clean)
        return self._cubic(frame)._replace(noise=trial.kernel.noise)

    def rounded(self) -> Kernel | None:
        """If the samples fill a slab or a rod, the cubic kernel to which they fill a ball."""
        frame = self._around.coefficients[1:, 1:]
        sizes = (frame * frame).sum(axis=1)
        return self._cubic(frame) if sizes.max() > _SLENDER**2 * sizes[0] else None

    def adopt(self, kernel: Kernel) -> Kernel:
        """Another neighbourhood's kernel, blind to any direction that is flat here."""
        return kernel._replace(frame=kernel.frame @ self._flatten)

    @cached_property
    def _test(self) -> Test:
        offsets, probes = self._around.offsets, self._probes
        tested = cdist(probes.T, offsets.T, "sqeuclidean").argmin(axis=1)
        normals = np.empty((len(tested) * self._leaf.in_rows, 3))
        if len(normals):
            find_planes(offsets, probes, tested, normals)
        return Test(probes, tested, normals)

    def fit(self, kernel: Kernel, optional: bool = False, test: bool = False) -> "Trial":
        """An `optional` kernel, as every flat one is, is refused if rounding would show in it.

        With `test`, samples are held out as the probes are placed.
        """
        most = _FLAT_PARTS if kernel.width > 1 else _STRETCHED_PARTS if optional else np.inf
        if kernel.width > 1 and not self._leaf.smoothing:
            most = _EXACT_PARTS
        noise = NO_NOISE if self.variances is None else kernel.noise * self.variances
        shape = kernel.frame, kernel.power, kernel.width, kernel.nugget, noise
        fitted = fit_kernel(self._around, *shape, most, self._test if test else NO_TEST)
        return Trial(self, kernel, noise, fitted)


@dataclass(frozen=True, slots=True)
class Trial:
    """The properties are arrays over the fields."""

    samples: Neighbourhood
    kernel: Kernel
    noise: np.ndarray
    fitted: Fitted

    @property
    def loss(self) -> np.ndarray:
        """What a search compares, for kernels on the same samples."""
        fitted, share = self.fitted, _LIKELIHOOD_SHARE
        if len(self.noise):  # The noise is known, and so then is the kernel's variance.
            # Far from the likeliest, the penalty grows only as a power, which cannot overflow.
            ratio = (fitted.variance * self.kernel.noise).clip(1e-30, 1e30)
            surprise = fitted.surprise * np.sqrt(
                np.exp(np.minimum(ratio - 1, 4 + 8 * np.log1p(ratio))) / ratio
            )
            return np.where(fitted.left_out < np.inf, surprise, 1e200) + EXACT
        loss = np.minimum(fitted.left_out, 1e10) ** (1 - share) * fitted.surprise**share + EXACT
        return loss * _CUBIC_HANDICAP if self.kernel.power == CUBIC else loss

    @property
    def variance(self) -> np.ndarray:
        """The factor on the kriging variance, as the held-out samples set it; 0 with no test."""
        fitted = self.fitted
        if not len(fitted.variances):
            return 0 * fitted.variance
        squares = np.sort(fitted.held_out, axis=1)
        squares[:, -1] = np.minimum(squares[:, -1], _LONE * squares[:, -2])
        held_out = squares.sum(axis=1) / fitted.variances.sum()
        variance = held_out + np.minimum(_OF_ALL * fitted.variance, _MOST * held_out)
        is_scaled_down = variance * fitted.variances.mean() > (_OF_ROWS * fitted.left_out) ** 2
        return variance * np.where(
            is_scaled_down & (self.kernel.width > _FLATTEST), _OF_FLATTEST, 1
        )

    @property
    def error(self) -> np.ndarray:
        """The RMS to expect at the probes; or with no test, at a sample that is left out."""
        fitted = self.fitted
        if not len(fitted.variances):
            return fitted.left_out
        return np.where(
            fitted.left_out < np.inf, np.sqrt(self.variance * fitted.variances.mean()), np.inf
        )
