"""One kernel for all the leaves in which a field is rough, chosen by their joint likelihood.

A leaf has too few samples to tell noise from signal, or how far the correlation reaches.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from fmt_core._compiled.kernel_terms import FADING
from fmt_core._methods.blended.kernel_patch import KernelLeaf
from fmt_core._methods.blended.kernel_search import with_noise
from fmt_core._methods.blended.kernel_trial import EXACT, Kernel
from fmt_core._system.workers import Workers

# So many leaves stand for all, with so many samples each.
_LEAVES, _SAMPLES = 6, 256
# A fading kernel is rounded by this share of its range, so that it has a gradient.
_ROUNDING = 1e-3


def shared_kernel(leaves: Sequence[KernelLeaf], field: int, workers: Workers) -> Kernel:
    chosen = np.unique(np.linspace(0, len(leaves) - 1, _LEAVES + 2)[1:-1].round().astype(int))
    samples = [leaves[each].around([field], _SAMPLES) for each in chosen]
    frames = np.array([leaf.answers[field].kernel.frame for leaf in leaves])
    metrics = frames.transpose(0, 2, 1) @ frames
    # The leaves' own stretches are noisy, but their median shows any layering that they share.
    traces = np.trace(metrics, axis1=1, axis2=2)
    strengths, axes = np.linalg.eigh(np.median(metrics / traces[:, None, None], axis=0))
    stretch = np.sqrt((strengths / strengths[2]).clip(1e-3))
    unit = np.median([np.linalg.norm(each.isotropic.frame, 2) for each in samples])

    def kernel_at(place: tuple[int, int, int]) -> Kernel:
        """Each step doubles the range, trebles the nugget, or stretches further."""
        reach, noise, shape = place
        frame = (
            unit
            / 8
            / 2**reach
            * (stretch / stretch[1]).clip(1e-3, 1e3)[:, None] ** (shape / 2)
            * axes.T
        )
        return Kernel(frame, _ROUNDING, FADING, 0.1 * 3.0**noise)

    @cache
    def loss(place: tuple[int, int, int]) -> float:
        kernel = kernel_at(place)
        trials = workers.map(lambda each: with_noise(each, each.adopt(kernel)), samples)
        return float(
            np.mean(
                [
                    np.log((each.loss if len(each.noise) else each.fitted.surprise)[0] + EXACT)
                    for each in trials
                ]
            )
        )

    place = min((0, 0, 0), (0, 0, 2), key=loss)
    for _ in range(8):
        steps = [(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)]
        near = [(place[0] + a, place[1] + b, place[2] + c) for a, b, c in steps]
        best = min((each for each in near if each[2] >= 0), key=loss)
        if loss(best) > loss(place) - 1e-3:
            break
        place = best
    return kernel_at(place)
