"""Interpolation of 3-D scattered samples by the Free Mesh Transform."""

from fmt_core._fit import SamplingWarning
from fmt_core._franke import franke3d
from fmt_core._interpolator import FMTInterpolator
from fmt_core._leaves import Leaves
from fmt_core._reading import Samples, read_samples
from fmt_core._workers import FitCancelled

__all__ = [
    "FMTInterpolator",
    "FitCancelled",
    "Leaves",
    "Samples",
    "SamplingWarning",
    "franke3d",
    "read_samples",
]
