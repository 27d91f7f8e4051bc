"""The blended method's errors beside SciPy's, and how well its residual estimates them."""

from functools import partial

import numpy as np
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator

from fmt_core import FMTInterpolator, franke3d
from tests.core.cases import CUBE, residual_over_error, rms
from tests.real_files import real_fields

LOCAL_QUINTIC = partial(RBFInterpolator, neighbors=100, kernel="quintic", degree=4)
FRANKE = [
    (3375, 8, None, partial(RBFInterpolator, kernel="quintic")),
    (41665, 12, None, LOCAL_QUINTIC),
    (8**6, 8, 1e-8, LOCAL_QUINTIC),
]


def on_franke():
    for n, order, tau, peer in FRANKE:
        rng = np.random.default_rng(0)
        points, query = rng.random((n, 3)), rng.random((10**5, 3))
        values, exact = franke3d(points), franke3d(query)
        model = FMTInterpolator(points, values, order, tau, bounds=CUBE)
        ours, theirs = model(query) - exact, peer(points, values)(query) - exact
        ratio = residual_over_error(model, franke3d)
        print(
            f"N = {n:,}, L = {order}: E_rms {rms(ours):.1e}, E_max {abs(ours).max():.1e}; "
            f"SciPy {rms(theirs):.1e}, {abs(theirs).max():.1e}; residual within 3 times of the "
            f"error in {(abs(np.log(ratio)) < np.log(3)).mean():.0%} of {len(ratio)} leaves, "
            f"median ratio {np.median(ratio):.2f}",
            flush=True,
        )


def on_files():
    fits = {
        "blended": FMTInterpolator,
        "linear": LinearNDInterpolator,
        "RBF": partial(RBFInterpolator, neighbors=50),
    }
    for name, points, values in real_fields():
        points, held = (
            points - points.mean(axis=0),
            np.random.default_rng(0).random(len(points)) < 0.1,
        )
        print(f"{name}, held-out RMS over standard deviation:", end="")
        for label, fit in fits.items():
            try:
                errors = fit(points[~held], values[~held])(points[held]) - values[held]
            except np.linalg.LinAlgError:
                print(f"  {label} singular", end="")
                continue
            answered = np.isfinite(errors)
            gaps = "" if answered.all() else f" ({1 - answered.mean():.0%} NaN)"
            print(f"  {label} {rms(errors[answered]) / values.std():.4g}{gaps}", end="")
        print(flush=True)


def main():
    on_franke()
    on_files()
