"""A greedy search through kernels. Fields share every factorisation, and each keeps its own best.

Masks and losses are arrays over the fields.
"""

import numpy as np

from fmt_core._methods.blended.kernel_trial import Kernel, Neighbourhood, Trial

# Choosing by a few dozen leave-one-out errors alone is noisy. So the likelihood has a say, a
# newcomer must win clearly, and the linear kernel, which hardly overshoots, gets a head start.
_LIKELIHOOD_SHARE, _GAIN, _CUBIC_HANDICAP = 0.25, 0.98, 1.1
_WIDTHS = (3.0, 6.0, 12.0, 24.0)
# A kernel so flat that its sum would be lost in rounding is tried again with these nuggets.
_STEADYING = (1e-4, 1e-2)
_NUGGETS = {1: (0.3, 1.3, 5.5, 24.0, 100.0), 3: (0.5, 4.0, 32.0, 256.0, 2048.0)}
# Flattening goes on while it leaves the first share of the loss. At the second, a field is smooth.
_FLATTER, _SMOOTH = 0.9, 0.6
#: Below this a score is rounding.
EXACT = 1e-13


class KernelSearch:
    """Starts with `kernel`. `base` is the cubic trial that the next steps start from.

    Without `smoothing`, no nugget is tried but the least.
    """

    def __init__(self, samples: Neighbourhood, kernel: Kernel, smoothing: bool) -> None:
        self._samples, self._smoothing = samples, smoothing
        self._trials: list[Trial] = []
        self._least = np.full(len(samples.values), np.inf)
        self._winner = np.zeros(len(samples.values), int)
        self.base, self._base_loss = self._attempt(kernel)
        self._flattest = kernel
        #: Scores from before a stretch that may have made them blind.
        self.doubts = np.zeros(len(samples.values))

    def winner(self, column: int) -> Trial:
        return self._trials[self._winner[column]]

    @property
    def scores(self) -> np.ndarray:
        return np.array([self._trials[n].scores[i] for i, n in enumerate(self._winner)])

    def _enter(self, trial: Trial, loss: np.ndarray) -> None:
        better = loss < _GAIN * self._least
        self._least[better], self._winner[better] = loss[better], len(self._trials)
        self._trials.append(trial)

    def _attempt(self, kernel: Kernel, optional: bool = False) -> tuple[Trial, np.ndarray]:
        trial = self._samples.fit(kernel, optional)
        scores = np.minimum(trial.scores, 1e10)
        loss = scores ** (1 - _LIKELIHOOD_SHARE) * trial.surprise**_LIKELIHOOD_SHARE + EXACT
        if kernel.power == 3:
            loss *= _CUBIC_HANDICAP
        self._enter(trial, loss)
        return trial, loss

    def _rebase(self, kernel: Kernel) -> bool:
        """Move `base` to `kernel` if the fields gain, taken together. True if they do clearly."""
        trial, loss = self._attempt(kernel, optional=True)
        left = np.exp(np.log(loss / self._base_loss).sum() / len(loss))
        if left < 1:
            self.base, self._base_loss = trial, loss
        return left < _GAIN

    def stretch(self, steps: int) -> None:
        """Stretch the kernel to follow the samples' shape, and then the fields' own slopes."""
        if steps > 1 and (rounded := self._samples.rounded()) is not None:
            self._rebase(rounded)
        while steps and self._rebase(self._samples.stretched(self.base)):
            steps -= 1

    def flatten(self, fields: np.ndarray) -> np.ndarray:
        """Widen the kernel, which raises its order. Returns which of `fields` proved smooth."""
        climbing, loss = fields, self._base_loss
        kernel, nuggets = self.base.kernel, list(_STEADYING)
        for width in _WIDTHS:
            kernel = kernel._replace(width=width)
            trial, new_loss = self._attempt(kernel)
            while width > _WIDTHS[0] and nuggets and np.isinf(trial.scores[climbing]).all():
                kernel = kernel._replace(nugget=nuggets.pop(0))
                trial, new_loss = self._attempt(kernel)
            climbing = climbing & (new_loss < _FLATTER * loss)
            if not climbing.any():
                break
            self._flattest, loss = kernel, np.where(climbing, new_loss, loss)
        return fields & (loss < _SMOOTH * self._base_loss)

    def roughen(self, fields: np.ndarray) -> None:
        """Try the linear kernel, and nuggets for whichever kernel may still win with them."""
        if not fields.any():
            return
        linear, loss = self._attempt(self.base.kernel._replace(power=1))
        self._damp(linear.kernel, loss, fields & (loss < 1.2 * self._base_loss))
        self._damp(self.base.kernel, self._base_loss, fields & (self._base_loss < 1.5 * loss))

    def _damp(self, kernel: Kernel, loss: np.ndarray, fields: np.ndarray) -> None:
        for nugget in _NUGGETS[kernel.power] if self._smoothing else ():
            if not fields.any():
                break
            new_loss = self._attempt(kernel._replace(nugget=nugget))[1]
            fields, loss = fields & (new_loss < loss), new_loss

    def widen(self, samples: Neighbourhood) -> None:
        """End by trying the flattest kernel on more samples, stretched and not."""
        self._least = self.scores  # Likelihoods of different samples cannot be compared.
        kernels = [self._flattest]
        if self.base is not self._trials[0]:
            kernels.append(self._flattest._replace(frame=self._trials[0].kernel.frame))
        for kernel in kernels:
            trial = samples.fit(samples.adopt(kernel))
            self._enter(trial, trial.scores)
