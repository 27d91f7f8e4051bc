"""A greedy search through kernels. Fields share every factorisation, and each keeps its own best.

Masks and losses are arrays over the fields.
"""

import numpy as np

from fmt_core._compiled.kernel_terms import CUBIC, LINEAR
from fmt_core._methods.blended.kernel_trial import EXACT, Kernel, Neighbourhood, Trial

# A newcomer must leave at most this share of the loss, or chance would decide.
_GAIN = 0.98
_MAX_STRETCHES = 3
_WIDTHS = (3.0, 6.0, 12.0, 24.0)
# A kernel so flat that its sum would be lost in rounding is tried again with these nuggets.
_STEADYING = (1e-4, 1e-2)
_NUGGETS = {LINEAR: (0.3, 1.3, 5.5, 24.0, 100.0), CUBIC: (0.5, 4.0, 32.0, 256.0, 2048.0)}
# Flattening goes on while it leaves the first share of the loss. At the second, a field is smooth.
_FLATTER, _SMOOTH = 0.9, 0.6


def with_noise(samples: Neighbourhood, kernel: Kernel, optional: bool = False) -> Trial:
    """`kernel`, fitted. Where the noise is known, its size beside the kernel is searched for."""
    if samples.variances is None:
        return samples.fit(kernel, optional)
    best = samples.fit(kernel._replace(noise=kernel.noise or 1e3), optional)
    for step in (8.0, 1 / 8, 2.0, 1 / 2):
        for _ in range(20):
            trial = samples.fit(kernel._replace(noise=step * best.kernel.noise), optional)
            if not trial.loss[0] < best.loss[0]:
                break
            best = trial
    return best


class KernelSearch:
    """Starts with the isotropic cubic. `base` is the cubic trial that the next steps start from.

    Without `smoothing`, no nugget is tried but the least.
    """

    def __init__(self, samples: Neighbourhood, smoothing: bool) -> None:
        self._samples, self._smoothing = samples, smoothing
        self.base = with_noise(samples, samples.isotropic)
        self.winners, self._least = [self.base] * len(samples.spread), self.base.loss
        self._open = (self.base.fitted.left_out > EXACT) & (self.base.fitted.left_out < np.inf)

    def _attempt(self, kernel: Kernel, optional: bool = False) -> tuple[Trial, np.ndarray]:
        trial = with_noise(self._samples, kernel, optional)
        loss = trial.loss
        for field in np.flatnonzero(loss < _GAIN * self._least).tolist():
            self.winners[field], self._least[field] = trial, loss[field]
        return trial, loss

    def _rebase(self, kernel: Kernel) -> bool:
        """Move `base` to `kernel` if the fields gain, taken together. True if they do clearly."""
        trial, loss = self._attempt(kernel, optional=True)
        left = np.exp(np.log(loss / self.base.loss).mean())
        if left < 1:
            self.base = trial
        return bool(left < _GAIN)

    def stretch(self) -> bool:
        """Stretch `base` to the samples' shape, and to the fields' slopes. True if that helped."""
        before, steps = self.base, _MAX_STRETCHES * self._open.any()
        if steps and (rounded := self._samples.rounded()) is not None:
            self._rebase(rounded)
        while steps and self._rebase(self._samples.stretched(self.base)):
            steps -= 1
        return self.base is not before

    def vary(self) -> None:
        """Try flatter kernels than `base`, and where the field is not smooth, rougher ones."""
        if self._open.any() and (rough := self._open & ~self._flatten()).any():
            (linear, loss), cubic = (
                self._attempt(self.base.kernel._replace(power=LINEAR)),
                self.base.loss,
            )
            self._damp(linear.kernel, loss, rough & (loss < 1.2 * cubic))
            self._damp(self.base.kernel, cubic, rough & (cubic < 1.5 * loss))

    def _flatten(self) -> np.ndarray:
        """Widen the kernel, which raises its order. Returns which fields proved smooth."""
        climbing, loss = self._open, self.base.loss
        kernel, nuggets = self.base.kernel, list(_STEADYING)
        for width in _WIDTHS:
            trial, new_loss = self._attempt(kernel._replace(width=width))
            while (
                width > _WIDTHS[0] and nuggets and np.isinf(trial.fitted.left_out[climbing]).all()
            ):
                trial, new_loss = self._attempt(trial.kernel._replace(nugget=nuggets.pop(0)))
            climbing, kernel = climbing & (new_loss < _FLATTER * loss), trial.kernel
            if not climbing.any():
                break
            loss = np.where(climbing, new_loss, loss)
        return loss < _SMOOTH * self.base.loss

    def _damp(self, kernel: Kernel, loss: np.ndarray, fields: np.ndarray) -> None:
        for nugget in _NUGGETS[kernel.power] if self._smoothing else ():
            if not fields.any():
                break
            new_loss = self._attempt(kernel._replace(nugget=nugget))[1]
            fields, loss = fields & (new_loss < loss), new_loss
