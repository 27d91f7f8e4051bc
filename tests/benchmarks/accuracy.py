"""The blended method's errors beside its peers' where values are wanted, and its estimate."""

from functools import partial

import numpy as np
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator, RegularGridInterpolator
from scipy.spatial.distance import cdist

from fmt_core import FMTInterpolator, franke3d
from tests.core import test_properties as drawn
from tests.core.between import Case
from tests.core.cases import CUBE, rms
from tests.real_files import FOLDER, real_field, real_fields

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
        print(
            f"N = {n:,}, L = {order}: E_rms {rms(ours):.1e}, E_max {abs(ours).max():.1e}; "
            f"SciPy {rms(theirs):.1e}, {abs(theirs).max():.1e}; "
            f"estimate over error {rms(model.error(query)) / rms(ours):.2f}",
            flush=True,
        )


def without(points, values, out):
    asked = np.random.default_rng(0).permutation(np.flatnonzero(out))[:6000]
    return Case(points[~out], values[~out], points[asked], values[asked])


def coarsened(points, values, indices):
    """Every other plane of nodes is left out, along each row of `indices`, but never the last."""
    return without(
        points, values, ((indices % 2 == 1) & (indices < indices.max(1)[:, None])).any(0)
    )


def by_rank(points, axes):
    return np.array([np.unique(points[:, a].round(9), return_inverse=True)[1] for a in axes])


def blunt_fin(variable):
    """A big-endian PLOT3D pair, read here for the nodes' indices."""
    shape = np.fromfile(FOLDER / "bluntfinxyz.bin", ">i4", 3)[::-1]
    nodes = np.fromfile(FOLDER / "bluntfinxyz.bin", ">f4")[3:].reshape(3, -1).T.astype(float)
    values = np.fromfile(FOLDER / "bluntfinq.bin", ">f4")[7 + variable * len(nodes) :][: len(nodes)]
    return coarsened(nodes, values.astype(float), np.indices(shape).reshape(3, -1))


def kitchen(name):
    import pyvista as pv

    mesh = pv.read(FOLDER / "kitchen.vtk")
    points, values = np.array(mesh.points, float), np.array(mesh[name], float)
    return coarsened(points, values.reshape(len(points), -1)[:, 0], by_rank(points, range(3)))


def planes_of(name, axes):
    points, values = real_field(name)
    return coarsened(points, values, by_rank(np.float32(points).round(4).astype(float), axes))


def whole_holes(seed):
    table = np.loadtxt(FOLDER / "gslib_oilsands.dat", skiprows=10)
    holes = np.unique(table[:, 0])
    held = holes[np.random.default_rng(seed).random(len(holes)) < 0.2]
    return without(table[:, 1:4], table[:, 4], np.isin(table[:, 0], held))


BETWEEN = {
    "blunt fin, density": partial(blunt_fin, 0),
    "blunt fin, momentum": partial(blunt_fin, 1),
    "kitchen, velocity": partial(kitchen, "velocity"),
    "kitchen, enthalpy": partial(kitchen, "h1"),
    "Exodus disk, Temp": partial(planes_of, "disk_out_ref.ex2", [2]),
    "Ansys RF gun": partial(planes_of, "ansys_rfgun_E.dat", [2]),
    "COMSOL coils": partial(planes_of, "comsol_helmholtz_B.txt", [1]),
    "oil sands holes, first draw": partial(whole_holes, 0),
    "oil sands holes, second draw": partial(whole_holes, 1),
}


def spline(points, values):
    """Cubic where the lattice has planes enough. None if the points are no full lattice."""
    axes = [np.unique(column) for column in points.T]
    if np.prod([len(axis) for axis in axes], dtype=float) != len(points):
        return None
    grid = values[np.lexsort(points.T[::-1])].reshape([len(axis) for axis in axes])
    return RegularGridInterpolator(axes, grid, "cubic") if min(grid.shape) > 3 else None


def kriging(points, values):
    """Ordinary kriging from all the samples, with the vertical stretched 100 times.

    The variogram is exponential with a nugget, and GSTools fits it to the samples.
    """
    import gstools

    stretch = np.array([1, 1, 100])
    lags = np.linspace(0, 0.3 * np.ptp(points[:, 0]), 25)
    model = gstools.Exponential(dim=3)
    model.fit_variogram(*gstools.vario_estimate((points * stretch).T, values, lags))

    def covariances(query):
        return np.c_[
            model.covariance(cdist(query * stretch, points * stretch)), np.ones(len(query))
        ]

    # GSTools solves anew for each query, which takes minutes. This is the dual form.
    matrix = np.r_[covariances(points), [[1.0] * len(points) + [0.0]]]
    matrix[np.diag_indices(len(points))] += model.nugget
    weights = np.linalg.solve(matrix, np.r_[values, 0.0])
    return lambda query: covariances(query) @ weights


def scores(case, peers):
    """Each RMS error over the true values' standard deviation, inside the samples' hull."""
    points, first = np.unique(case.points, axis=0, return_index=True)
    points, query, values = points - points.mean(0), case.query - points.mean(0), case.values[first]
    linear = LinearNDInterpolator(points, values)(query)
    query, truth = query[np.isfinite(linear)], case.truth[np.isfinite(linear)]
    model = FMTInterpolator(points, values)
    error, estimate = rms(model(query) - truth), rms(model.error(query))
    yield f"blended {error / truth.std():.3g} (estimate {estimate / error:.2f} times)"
    yield f"linear {rms(linear[np.isfinite(linear)] - truth) / truth.std():.3g}"
    for label, fit in peers.items():
        try:
            if (peer := fit(points, values)) is not None:
                yield f"{label} {rms(peer(query) - truth) / truth.std():.3g}"
        except (np.linalg.LinAlgError, ImportError) as refusal:
            yield f"{label}: {type(refusal).__name__}"


def on_files():
    peers = {"RBF": partial(RBFInterpolator, neighbors=50), "spline": spline}
    for name, make in BETWEEN.items() if FOLDER.is_dir() else ():
        more = {"kriging": kriging} if "holes" in name else {}
        print(f"{name}:", ", ".join(scores(make(), peers | more)), flush=True)
    for name, points, values in real_fields():
        held = np.random.default_rng(0).random(len(points)) < 0.1
        errors = FMTInterpolator(points[~held], values[~held])(points[held]) - values[held]
        print(f"{name}, a random tenth: {rms(errors) / values.std():.3g}", flush=True)


def on_drawn_problems():
    """Each figure is the median and the range over the layouts; the last, over their octants."""
    for kind in drawn.fields(np.random.default_rng(0)):
        figures = {"over linear": [], "estimate": [], "band": [], "band in an octant": []}
        for layout in drawn.LAYOUTS:
            _, _, query, truth, of_linear, model = drawn.problem(layout, kind)
            errors, estimate = model(query) - truth, model.error(query)
            held, octants = abs(errors) <= 2 * estimate + 1e-6, (query > 0.5) @ [1, 2, 4]
            figures["over linear"].append(rms(errors) / of_linear)
            figures["estimate"].append(rms(estimate) / rms(errors))
            figures["band"].append(held.mean())
            figures["band in an octant"] += [*np.bincount(octants, held) / np.bincount(octants)]
        rows = (
            f"{n} {np.median(x):.3g} ({min(x):.3g} to {max(x):.3g})" for n, x in figures.items()
        )
        print(f"{kind}:", ", ".join(rows), flush=True)


def main():
    on_drawn_problems()
    on_files()
    on_franke()
