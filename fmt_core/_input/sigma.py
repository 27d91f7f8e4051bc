"""Each sample's own uncertainty."""

from typing import Any

import numpy as np

from fmt_core._input.arrays import unmasked
from fmt_core._input.settings import Settings
from fmt_core._system.arguments import floats


def checked_sigma(sigma: Any, count: int, settings: Settings) -> np.ndarray | None:
    """A standard deviation for each of `count` samples, or None if none is uncertain."""
    if sigma is None:
        return None
    given = np.empty(0) if isinstance(sigma, str | bool) else floats(unmasked("sigma", sigma))
    if given.shape not in ((), (count,)):
        found = f"has shape {np.shape(sigma)}" if given.size else f"is {sigma!r:.40}"
        raise ValueError(f"sigma {found}; pass one number, or one for each of the {count} samples")
    given = np.broadcast_to(given, count)
    if (bad := ~((given >= 0) & (given < np.inf))).any():
        raise ValueError(
            f"sigma is {given[bad][0]:g} in row {bad.argmax()}; pass standard deviations that are "
            "finite and not negative"
        )
    if not given.any():
        return None
    if settings.method == "paper":
        raise ValueError("sigma needs the blended method: the paper's weighs all samples alike")
    if settings.exact:
        raise ValueError("exact passes through every sample, so sigma means nothing; leave one out")
    return given
