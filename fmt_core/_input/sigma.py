"""Each sample's own uncertainty."""

from typing import Any

import numpy as np

from fmt_core._input.arrays import unmasked
from fmt_core._system.arguments import floats
from fmt_core._system.diagnostic import refusal


def checked_sigma(sigma: Any, count: int) -> np.ndarray | None:
    """A standard deviation for each of `count` samples, or None if none is uncertain."""
    if sigma is None:
        return None
    given = np.empty(0) if isinstance(sigma, str | bool) else floats(unmasked("sigma", sigma))
    if given.shape not in ((), (count,)):
        found = f"has shape {np.shape(sigma)}" if given.size else f"is {sigma!r:.40}"
        raise ValueError(f"sigma {found}; pass one number, or one for each of the {count} samples")
    given = np.broadcast_to(given, count)
    if (bad := ~((given >= 0) & (given < np.inf))).any():
        raise refusal(
            "bad-sigma",
            "sigma is {value} in row {row}; pass standard deviations that are finite and not "
            "negative",
            value=f"{given[bad][0]:g}",
            row=int(bad.argmax()),
        )
    return given if given.any() else None
