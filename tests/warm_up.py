"""Compile the loops that most tests need, into the cache that they share: a method to a core."""

import warnings
from concurrent.futures import ProcessPoolExecutor

from fmt_core import FMTInterpolator
from tests.core.cases import lattice, uniform


def use(method):
    warnings.simplefilter("ignore")
    samples = uniform(500), lattice(8, 8, 8) ** 3, lattice(3, 3, 60) + 1e-3 * uniform(540)
    models = [FMTInterpolator(each, each.sum(axis=1) > 1.5, 2, method=method) for each in samples]
    for model in models:
        model.gradient(samples[0]), model.error(samples[0])


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(use, ["paper", "blended"]))
