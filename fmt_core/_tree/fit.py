"""What a fit leaves behind."""

from dataclasses import dataclass

import numpy as np

from fmt_core._system.warning import SamplingWarning  # noqa: F401 (released pickles name it here)
from fmt_core._tree.octree import Tree
from fmt_core._tree.units import Units


@dataclass(frozen=True)
class Fit:
    """Everything that a model needs, and all that a saved file holds besides names."""

    units: Units
    tree: Tree
    tau: float | None  # as the caller gave it
    unit_tau: np.ndarray  # (fields,), in the fit's units
    anchors: np.ndarray  # (n, 3): samples that stand for all of them in `covers`
    n_samples: int
    warnings: tuple[str, ...]
