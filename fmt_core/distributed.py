"""Fitting and evaluating on Dask, for samples that do not fit in one machine's memory.

The work runs on the current Dask client, or without one on Dask's threads.
"""

try:
    import dask.array  # noqa: F401
except ImportError as error:
    raise ImportError('this needs Dask; pip install "fmt-viewer[distributed]"') from error

from fmt_core._distributed.evaluation import evaluate
from fmt_core._distributed.fitting import fit

__all__ = ["evaluate", "fit"]
