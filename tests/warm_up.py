"""Compile the loops that most tests need, into the cache that they share."""

import warnings

from fmt_core import FMTInterpolator
from tests.core.cases import lattice, uniform

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for points in (uniform(500), lattice(8, 8, 8) ** 3, lattice(3, 3, 60) + 1e-3 * uniform(540)):
        for method in ("paper", "blended"):
            model = FMTInterpolator(points, points.sum(axis=1) > 1.5, 2, method=method)
            model.gradient(points), model.error(points)
