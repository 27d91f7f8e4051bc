"""Our times as ratios to references. Franke, L = 8 and τ = 1e-8, unless a row says otherwise."""

import resource
from functools import partial
from itertools import product

import numpy as np
import psutil
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator

from fmt_core import FMTInterpolator, franke3d
from tests.benchmarks.measuring import apart, compile_all, in_turns, spread, timed, with_peak
from tests.core.between import pipe_layer
from tests.core.cases import CUBE, franke_draw, lattice, rms, uniform
from tests.core.literal import mesh_to_tree
from tests.real_files import real_fields

METHODS = ("paper", "blended")
fit = partial(FMTInterpolator, l_max=8, tau=1e-8, bounds=CUBE)


def row(work, ours, reference, theirs):
    """`ours` and `theirs` are the times of the same turns."""
    faster = np.median(theirs / ours) > 1
    ratio = (
        f"{spread(theirs / ours)} times faster than" if faster else f"{spread(ours / theirs)} times"
    )
    print(f"{work}: {spread(ours)} s; {ratio} {reference}", flush=True)


def fitting(points, values):
    ours, literal = in_turns(
        lambda: fit(points, values, method="paper"),
        lambda: mesh_to_tree(points, values, 8, 1e-8),
    )
    row("paper, fit of 8^6", ours, "the literal QR", literal)

    query = uniform(8**6, seed=1)
    some, exact = query[:4096], franke3d(query[:4096])
    build = partial(RBFInterpolator, points, values, neighbors=100, kernel="quintic", degree=4)
    peer = build()
    ours, building, asking = in_turns(lambda: fit(points, values)(query), build, lambda: peer(some))
    row("blended, fit of 8^6 and 8^6 queries", ours, "SciPy's quintic", building + 64 * asking)
    errors = [rms(model(some) - exact) for model in (fit(points, values), peer)]
    print(f"  E_rms {errors[0]:.1e} against {errors[1]:.1e}")


def one_at_a_time(n):
    """The path passes the corners of cells, where most patches overlap."""
    points = uniform(n)
    peer = LinearNDInterpolator(points, franke3d(points))
    path = 0.2 + np.linspace(0, 0.6, 1000)[:, None] * [1, 0.7, 0.4]
    places = {"at random": 0.05 + 0.9 * uniform(1000, seed=1), "along a path": path}
    for method, (where, query) in product(METHODS, places.items()):
        model, singles = fit(points, franke3d(points), method=method), list(query[:, None])
        jobs = [partial(_ask_each, each, singles * 5) for each in (model, peer)]
        ours, theirs = in_turns(*jobs, repeats=16)[:, 1:]
        row(f"{method}, {n:,} samples, 5,000 single queries {where}", ours, "LinearND", theirs)


def _ask_each(model, points):
    for point in points:
        model(point)


def files():
    for name, points, values in real_fields():
        if len(points) > 5000:
            file_against_scipy(name, points - points.mean(axis=0), values)


def file_against_scipy(name, points, values):
    grid = points.min(axis=0) + np.ptp(points, axis=0) * lattice(48, 48, 48)
    jobs = [
        lambda: FMTInterpolator(points, values)(grid),
        lambda: RBFInterpolator(points, values, neighbors=50)(grid),
    ]
    try:
        ours, theirs = in_turns(*jobs, repeats=3)
    except np.linalg.LinAlgError:
        print(f"{name}, fit and 48^3: {spread(in_turns(jobs[0]))} s; SciPy finds a singular matrix")
    else:
        row(f"{name}, fit and 48^3", ours, "SciPy's neighbors=50", theirs)


def evaluating(method, points, values):
    model, query = fit(points, values, method=method), uniform(10**6)
    ours, theirs = in_turns(lambda: model(query), lambda: franke3d(query), repeats=9)
    row(f"{method}, 10^6 queries", ours, "NumPy's Franke", theirs)


def sharing(method, points, values):
    run = partial(fit, points, method=method)
    two, one = in_turns(lambda: run(values, workers=2), lambda: run(values, workers=1))
    row(f"{method}, two threads", two, "one thread", one)
    fields = [franke3d(points + shift) for shift in 0.1 * uniform(10, seed=2)]
    together = np.column_stack(fields)
    ours, each = in_turns(lambda: run(together), lambda: [run(f).depth for f in fields], repeats=3)
    row(f"{method}, 10 fields", ours, "10 fits", each)


def graded_mesh():
    """Seconds for a curved boundary layer of a million nodes, and the process's peak in GB."""
    FMTInterpolator(*pipe_layer()[:2])
    case = pipe_layer(shape=(200, 100, 50))
    seconds = timed(lambda: FMTInterpolator(case.points, case.values))[1]
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def large_mesh():
    seconds, peak = np.transpose([apart(graded_mesh) for _ in range(3)])
    print(f"a graded, curved mesh of a million nodes: {spread(seconds)} s, {spread(peak)} GB")


def cost_of(method, n):
    """Seconds, and the bytes that the fit adds to the process, with its input's."""
    compile_all([method])
    points, values, _ = franke_draw(n)
    before = psutil.Process().memory_info().rss - points.nbytes - values.nbytes
    _, seconds, peak = with_peak(lambda: fit(points, values, method=method).depth)
    return seconds, peak - before


def scaling():
    for method in METHODS:
        less, more = np.array(
            [[apart(cost_of, method, n) for _ in range(3)] for n in (8**7 // 10, 8**7)]
        )
        time, memory = (more / less).T
        print(f"{method}, ten times the samples: time {spread(time)}, memory {spread(memory)}")


def main():
    compile_all()
    points, values, _ = franke_draw(8**6)
    fitting(points, values)
    for n in (3000, 8**5):
        one_at_a_time(n)
    for method in METHODS:
        evaluating(method, points, values)
        sharing(method, points, values)
    files()
