"""Interpolation of 3-D scattered samples by the Free Mesh Transform."""

from fmt_core._files.reading import Samples, read_samples
from fmt_core._franke import franke3d
from fmt_core._interpolator import FMTInterpolator
from fmt_core._model.advice import suggests_log
from fmt_core._system.workers import FitCancelled
from fmt_core._tree.fit import SamplingWarning
from fmt_core._tree.leaves import Leaves

__all__ = [
    "FMTInterpolator",
    "FitCancelled",
    "Leaves",
    "Samples",
    "SamplingWarning",
    "franke3d",
    "read_samples",
    "suggests_log",
]
