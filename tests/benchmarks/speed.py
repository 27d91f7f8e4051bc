"""Our times as ratios to references. Franke, L = 8 and τ = 1e-8, unless a row says otherwise."""

import os
import tempfile
from functools import partial

import numpy as np
import psutil
from scipy.interpolate import RBFInterpolator

from fmt_core import FMTInterpolator, franke3d
from tests.benchmarks.measuring import apart, best_times, compile_all, timed, with_peak
from tests.core.cases import CUBE, franke_draw, lattice, rms, uniform
from tests.core.literal import mesh_to_tree
from tests.real_files import real_fields

METHODS = ("paper", "blended")
fit = partial(FMTInterpolator, l_max=8, tau=1e-8, bounds=CUBE)


def row(work, ours, reference, theirs):
    ratio = f"{theirs / ours:.2f} times faster" if ours < theirs else f"{ours / theirs:.2f} times"
    print(f"{work:<44}{ours:8.3f} s   {reference:<22}{theirs:8.3f} s   {ratio}", flush=True)


def fitting(points, values):
    (ours,) = best_times(lambda: fit(points, values, method="paper"))
    (literal,) = best_times(lambda: mesh_to_tree(points, values, 8, 1e-8), repeats=2)
    row("paper, fit of 8^6", ours, "literal QR", literal)

    query = uniform(8**6, seed=1)
    some, exact = query[:8192], franke3d(query[:8192])
    (ours,) = best_times(lambda: fit(points, values)(query), repeats=3)
    peer, building = timed(
        lambda: RBFInterpolator(points, values, neighbors=100, kernel="quintic", degree=4)
    )
    found, asking = timed(lambda: peer(some))
    row("blended, fit of 8^6 and 8^6 queries", ours, "SciPy quintic", building + 32 * asking)
    print(f"  E_rms {rms(fit(points, values)(some) - exact):.1e} against {rms(found - exact):.1e}")


def files():
    for name, points, values in real_fields():
        if len(points) > 5000:
            file_against_scipy(name, points - points.mean(axis=0), values)


def file_against_scipy(name, points, values):
    grid = points.min(axis=0) + np.ptp(points, axis=0) * lattice(64, 64, 64)
    (ours,) = best_times(lambda: FMTInterpolator(points, values).on_grid((64,) * 3), repeats=3)
    try:
        theirs = timed(lambda: RBFInterpolator(points, values, neighbors=50)(grid))[1]
    except np.linalg.LinAlgError:
        print(f"{name + ', fit and 64^3':<44}{ours:8.3f} s   SciPy: singular matrix")
    else:
        row(f"{name}, fit and 64^3", ours, "SciPy neighbors=50", theirs)


def evaluating(method, points, values):
    model, query, grid = fit(points, values, method=method), uniform(10**6), lattice(128, 128, 128)
    ours, theirs = best_times(lambda: model(query), lambda: franke3d(query), repeats=9)
    row(f"{method}, 10^6 queries", ours, "NumPy's Franke", theirs)
    ours, theirs = best_times(lambda: model.on_grid((128,) * 3), lambda: franke3d(grid))
    row(f"{method}, 128^3 lattice", ours, "NumPy's Franke", theirs)


def sharing(method, points, values):
    run = partial(fit, points, method=method)
    two, one = best_times(lambda: run(values, workers=2), lambda: run(values, workers=1), repeats=7)
    row(f"{method}, two threads", two, "one thread", one)
    fields = [franke3d(points + shift) for shift in 0.1 * uniform(50, seed=2)]
    together = np.column_stack(fields)
    (ours,) = best_times(lambda: run(together), repeats=2)
    row(f"{method}, 50 fields", ours, "50 fits", timed(lambda: [run(f).depth for f in fields])[1])


def cost_of(method, n):
    """Seconds, and the bytes that the fit adds to the process, with its input's."""
    compile_all([method])
    points, values, _ = franke_draw(n)
    before = psutil.Process().memory_info().rss - points.nbytes - values.nbytes
    costs = [with_peak(lambda: fit(points, values, method=method).depth)[1:] for _ in range(2)]
    return min(costs)[0], costs[0][1] - before


def scaling(method):
    costs = np.array([apart(cost_of, method, n) for n in (8**7 // 10, 8**7, 10 * 8**7)])
    for label, (less, more) in (("up to", costs[:2]), ("from", costs[1:])):
        time, memory = more / less
        print(
            f"{method}, ten times the samples, {label} 8^7: {time:.1f} times the time "
            f"({more[0]:.2f} s), {memory:.1f} times the memory ({more[1] / 1e6:.0f} MB)"
        )


def starting():
    return [timed(partial(compile_all, [method]))[1] for method in METHODS]


def cold_start():
    before = os.environ.get("NUMBA_CACHE_DIR", "")
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        for label in ("first ever call", "first call of a later process"):
            paper, blended = apart(starting)
            print(f"{label}: paper {paper:.1f} s, and then blended {blended:.1f} s")
    os.environ["NUMBA_CACHE_DIR"] = before


def main():
    compile_all()
    points, values, _ = franke_draw(8**6)
    fitting(points, values)
    files()
    for method in METHODS:
        evaluating(method, points, values)
        sharing(method, points, values)
        scaling(method)
    cold_start()
