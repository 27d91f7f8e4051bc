"""What the process of `head_start` runs: the loops that a method needs after its tree is grown."""

import gc
import sys

import numpy as np

from fmt_core._compiled.least_squares import fit_cells
from fmt_core._compiled.neighbourhood import ordered_for_scoring
from fmt_core._compiled.search import SampleIndex
from fmt_core._methods.blended.kernel_trial import Neighbourhood
from fmt_core._tree.evaluation import evaluate_in_units
from fmt_core._tree.octree import Tree, new_level


def rehearse(method: str) -> None:
    box = np.array([[-1.0] * 3, [1.0] * 3])
    rows, level = np.random.default_rng(0).random((32, 4)), new_level(box[None], 1, 1)
    if method == "blended":
        index = SampleIndex(rows, np.ones(len(rows), np.int32), box[None])
        ordered_for_scoring(index, box, box, np.arange(len(rows)))
        samples = Neighbourhood(rows, np.ones(8), box)
        samples.closed()
        samples.stretched(samples.fit(samples.isotropic))
    evaluate_in_units(Tree.of_levels([level], 1, 0.0, 0), np.zeros((2, 3)), gradient=False)
    if method == "paper":
        cells, ranges, determined = np.arange(1), np.array([[0, len(rows)]]), np.ones(1, bool)
        fit_cells(rows, cells, ranges, level.boxes, 1, level.coefficients, determined)


if __name__ == "__main__":
    gc.disable()  # The compiler makes very many objects, and this process is about to end.
    rehearse(sys.argv[1])
