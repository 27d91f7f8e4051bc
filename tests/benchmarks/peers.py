"""Error against time for us and for other interpolators. ferreus-rbf is run if it is installed."""

import importlib.util
import warnings

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator

from fmt_core import FMTInterpolator, SamplingWarning, franke3d
from tests.benchmarks.measuring import apart, compile_all, spread, timed
from tests.core.cases import CUBE, rms, uniform

COUNTS = (8**3, 8**4, 8**5, 8**6)
N_QUERIES = 10**4
REPEATS, TIME_OUT = 3, 30
FITTING_TOLERANCE = 1e-6


def pyvista_gaussian(points, values):
    import pyvista

    cloud = pyvista.PolyData(points)
    cloud["f"] = values
    radius = 2 * len(points) ** (-1 / 3)
    settings = {"radius": radius, "sharpness": 4, "strategy": "closest_point"}
    return lambda query: pyvista.PolyData(query).interpolate(cloud, **settings)["f"]


def ferreus(points, values, kernel):
    from ferreus_rbf import RBFInterpolator as Ferreus
    from ferreus_rbf import interpolant_config as config

    accuracy = config.FittingAccuracy(FITTING_TOLERANCE, config.FittingAccuracyType.Absolute)
    kind = getattr(config.RBFKernelType, kernel)
    model = Ferreus(points, values, config.InterpolantSettings(kind, fitting_accuracy=accuracy))
    return lambda query: model.evaluate(query).ravel()


FITS = {
    "FMT, blended": lambda p, v: FMTInterpolator(p, v, bounds=CUBE),
    "FMT, paper": lambda p, v: FMTInterpolator(p, v, method="paper", bounds=CUBE),
    "SciPy RBF, 100 neighbours": lambda p, v: RBFInterpolator(
        p, v, neighbors=100, kernel="quintic", degree=4
    ),
    "SciPy RBF, global": lambda p, v: RBFInterpolator(p, v, kernel="quintic"),
    "SciPy LinearND": LinearNDInterpolator,
    "PyVista interpolate": pyvista_gaussian,
    "ferreus-rbf, linear": lambda p, v: ferreus(p, v, "Linear"),
    "ferreus-rbf, cubic": lambda p, v: ferreus(p, v, "Cubic"),
}
COLOURS = ["#0072b2", "#56b4e9", "#d55e00", "#e69f00", "#009e73", "#555555", "#cc79a7", "#882255"]


def run(name, n):
    """Each run's seconds to fit and answer, E_rms, and the share of queries left unanswered."""
    if name.startswith("FMT"):
        warnings.simplefilter("ignore", SamplingWarning)
        compile_all()
    FITS[name](uniform(300), uniform(300)[:, 0])(uniform(10))  # Imports are not timed.
    points, query = uniform(n), uniform(N_QUERIES, seed=1)
    values = franke3d(points)
    runs = [timed(lambda: FITS[name](points, values)(query)) for _ in range(REPEATS)]
    found, seconds = runs[0][0], [each for _, each in runs]
    errors = np.asarray(found) - franke3d(query)
    return seconds, rms(errors[np.isfinite(errors)]), np.isnan(errors).mean()


def runs_of(name):
    for n in COUNTS[: 2 if "global" in name else None]:  # Its matrix for 8⁵ would take 8.6 GB.
        result = apart(run, name, n, timeout=REPEATS * TIME_OUT)
        if result is None:
            print(f"{name:<28}{n:>8,}  did not finish in {TIME_OUT} s a run", flush=True)
            return
        seconds, error, unanswered = result
        print(f"{name:<28}{n:>8,}  {spread(seconds)} s  E_rms {error:.1e}  NaN {unanswered:.1%}")
        yield np.median(seconds), error


def main(folder):
    compile_all()
    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    for name, colour in zip(FITS, COLOURS, strict=True):
        if name.startswith("ferreus") and not importlib.util.find_spec("ferreus_rbf"):
            print(f"{name}: not installed")
        elif runs := list(runs_of(name)):
            width = 2.5 if name.startswith("FMT") else 1.2
            axes.loglog(*np.transpose(runs), color=colour, linewidth=width, label=name)
            for at, marker in zip(runs, "os^D", strict=False):
                axes.plot(*at, marker, color=colour)
    for power, marker in zip("³⁴⁵⁶", "os^D", strict=True):
        axes.plot([], [], marker, color="#999999", label=f"8{power} samples")
    axes.set(xlabel=f"Seconds to fit and answer {N_QUERIES:,} queries", ylabel="RMS error")
    axes.set_title("Franke's function at random samples: lower left is better")
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(folder / "peers.png", dpi=110)
