"""Interpolation of 3-D scattered samples by the Free Mesh Transform."""

from fmt_core._files.reading import ReadError, Samples, read_samples
from fmt_core._franke import franke3d
from fmt_core._interpolator import FMTInterpolator
from fmt_core._model.advice import suggests_log
from fmt_core._system.workers import FitCancelled
from fmt_core._transfer.labels import LabelInterpolator
from fmt_core._transfer.matrix import interpolation_matrix
from fmt_core._transfer.transfer import transfer
from fmt_core._transfer.validation import cross_validate
from fmt_core._tree.fit import SamplingWarning
from fmt_core._tree.leaves import Leaves

__all__ = [
    "FMTInterpolator",
    "FitCancelled",
    "LabelInterpolator",
    "Leaves",
    "ReadError",
    "Samples",
    "SamplingWarning",
    "cross_validate",
    "franke3d",
    "interpolation_matrix",
    "read_samples",
    "suggests_log",
    "transfer",
]
