"""See and explore 3-D scattered-data interpolation by the Free Mesh Transform."""

import warnings
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fmt_viewer._explorer.explorer import Explorer
    from fmt_viewer._study import convergence_study

__all__ = ["Explorer", "convergence_study"]

# Imported on first use, so that the command line starts without Panel.
_MODULES = {"Explorer": "fmt_viewer._explorer.explorer", "convergence_study": "fmt_viewer._study"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    # Importing Panel in a notebook without ipywidgets warns about a widget that we never show.
    warnings.filterwarnings("ignore", "IProgress not found")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
