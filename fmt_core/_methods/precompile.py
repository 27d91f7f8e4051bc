"""Compiling a method's loops on a first run, in two shares that take about as long.

The process of `head_start` runs this module for one of them. Imports wait until they are needed,
as it would otherwise start a second later.
"""

import gc
import sys

import numpy as np

_BOX = np.array([[-1.0] * 3, [1.0] * 3])


def _rows() -> np.ndarray:
    return np.random.default_rng(0).random((32, 4))


def _least_squares() -> None:
    from fmt_core._compiled.least_squares import fit_cells, measure, solve, subtract

    rows, cells, ranges = _rows(), np.arange(1), np.array([[0, 32]])
    fit_cells(rows, cells, ranges, _BOX[None], 1, np.zeros((1, 1, 4)), np.ones(1, bool))
    moments, step = measure(rows, _BOX, 1, 2)
    solve(moments, 1, step)
    subtract(rows, _BOX, 1, step)


def _octants() -> None:
    from fmt_core._compiled.octants import hand_down, partition_cells, tally_octants

    place = _rows(), np.arange(1), np.array([[0, 32]]), _BOX[None], 7
    counts, series = np.zeros((1, 8), np.int64), np.zeros((1, 1, 4))
    tally_octants(*place, counts, np.zeros((1, 8, 1)))
    partition_cells(*place, counts)
    hand_down(np.arange(1), np.arange(1), 1, _BOX[None], series, _BOX[None], series.copy())


def _kernels() -> None:
    from fmt_core._methods.blended.kernel_trial import Leaf, Neighbourhood

    samples = Neighbourhood(
        Leaf(_BOX, 32, np.ones(8), np.empty((0, 3)), False, True), _rows(), None
    )
    samples.stretched(samples.fit(samples.isotropic))


def _evaluation(overlap: float) -> None:
    from fmt_core._tree.evaluation import evaluate_in_units, pairs_at
    from fmt_core._tree.octree import Tree, new_level

    tree = Tree.of_levels([new_level(_BOX[None], 1, 1)], 1, overlap, 0)
    evaluate_in_units(tree, np.zeros((2, 3)), gradient=False)
    if overlap:
        pairs_at(tree, np.zeros((2, 3)))


def precompile(method: str) -> None:
    """The second process's share."""
    if method == "paper":
        _least_squares()
    else:
        from fmt_core._compiled.evaluate import REACH

        _kernels()
        _evaluation(REACH)


def precompile_rest_of_paper() -> None:
    """This process's share. The blended method needs none, as its fit starts with its own."""
    _octants()
    _evaluation(0.0)


if __name__ == "__main__":
    gc.disable()  # The compiler makes very many objects, and this process is about to end.
    precompile(sys.argv[1])
