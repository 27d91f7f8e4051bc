"""Compile the loops that most tests need, into the cache that they share."""

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from fmt_core import FMTInterpolator, transfer
from tests.core.cases import lattice, uniform
from tests.core.cells import meshes


def use(method):
    warnings.simplefilter("ignore")
    samples = uniform(500), lattice(8, 8, 8) ** 3, lattice(3, 3, 60) + 1e-3 * uniform(540)
    models = [FMTInterpolator(each, each.sum(axis=1) > 1.5, 2, method=method) for each in samples]
    for model in models:
        model.gradient(samples[0]), model.error(samples[0])


def use_cells():
    mesh = meshes.bent(meshes.box(9))
    source = meshes.holding(mesh, lambda p: np.sin(9 * p[:, 0]), at_cells=True)
    transfer(source, mesh, workers=1, report=len)
    transfer(source, mesh, cells=True, conserve=True, workers=1, report=len)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        jobs = pool.submit(use, "blended"), pool.submit(use_cells), pool.submit(use, "paper")
        for job in jobs:
            job.result()
