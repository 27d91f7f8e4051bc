"""Collecting the kernel terms of a tree's patches into flat arrays."""

import numpy as np

from fmt_core._compiled.kernel_terms import TAIL_RANK, KernelTerms


def no_terms(n_cells: int) -> KernelTerms:
    return KernelTerms(
        points=np.empty((0, 3)),
        first_centre=np.zeros(n_cells + 1, np.int64),
        centres=np.empty(0, np.int64),
        first_term=np.zeros(n_cells + 1, np.int64),
        field=np.empty(0, np.int64),
        power=np.empty(0, np.int64),
        rounding=np.empty(0),
        frame=np.empty((0, 4, 3)),
        tail=np.empty((0, TAIL_RANK)),
        first_weight=np.zeros(1, np.int64),
        weights=np.empty(0),
    )
