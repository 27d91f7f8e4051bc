"""The step that fades one fit into another. `_compiled/ramp.py` has it for the loops."""

import numpy as np


def smoothstep(t: np.ndarray) -> np.ndarray:
    """A rise from 0 to 1 as `t` does so, with two continuous derivatives."""
    return t**3 * (10 + t * (6 * t - 15))


def smoothstep_slope(t: np.ndarray) -> np.ndarray:
    return 30 * (t * (1 - t)) ** 2
