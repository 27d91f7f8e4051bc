"""Interpolation of 3-D scattered samples by the Free Mesh Transform."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fmt_core._moved import keep_old_names

if TYPE_CHECKING:
    from fmt_core._cross_validation import cross_validate
    from fmt_core._franke import franke3d
    from fmt_core._interpolator import FMTInterpolator
    from fmt_core._labels import LabelInterpolator
    from fmt_core._matrix import interpolation_matrix
    from fmt_core._model.advice import suggests_log
    from fmt_core._reading import ReadError, Samples, read_samples
    from fmt_core._system.warning import SamplingWarning
    from fmt_core._system.workers import FitCancelled
    from fmt_core._transfer.transfer import transfer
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

# Imported on first use, so that a first run can start compiling before SciPy has loaded.
_MODULES = {
    "FMTInterpolator": "._interpolator",
    "FitCancelled": "._system.workers",
    "LabelInterpolator": "._labels",
    "Leaves": "._tree.leaves",
    "ReadError": "._reading",
    "Samples": "._reading",
    "SamplingWarning": "._system.warning",
    "cross_validate": "._cross_validation",
    "franke3d": "._franke",
    "interpolation_matrix": "._matrix",
    "read_samples": "._reading",
    "suggests_log": "._model.advice",
    "transfer": "._transfer.transfer",
}

if not TYPE_CHECKING:  # Or a type checker would take any name.

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = found = getattr(import_module(_MODULES[name], __name__), name)
        return found


keep_old_names()


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
