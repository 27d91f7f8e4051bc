"""Transfer from meshes, beside PyVista's `sample`: `python -m tests.benchmarks cells`."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pyvista as pv

from fmt_core import franke3d, transfer
from tests.benchmarks.measuring import apart, in_turns, spread, with_peak
from tests.core.cells import meshes as m
from tests.core.cells.meshes import holding, random, rms, sampled, smooth

QUERY = 0.1 + 0.8 * random(200_000, 3)
FIELDS = {
    "smooth": smooth,
    "Franke": franke3d,
    "wave": lambda p: np.sin(9 * p[:, 0]) * np.cos(7 * p[:, 1]) * np.sin(8 * p[:, 2] + 1),
    "layer": lambda p: np.tanh((p[:, 0] + p[:, 1] - 1) / 0.05),
    "jump": lambda p: 0.5 + (p @ (1, 0.3, 0.2) > 0.75),
}


def error_over_samples(source, f, query):
    theirs = sampled(source, query) - f(query)
    found = np.isfinite(theirs)
    return rms((transfer(source, query)["u"] - f(query))[found]) / rms(theirs[found])


def accuracy():
    print("RMS error over sample's:", *FIELDS)
    for kind, make in m.SOLIDS.items():
        for at_cells in (False, True):
            sources = ((holding(make(), f, at_cells), f) for f in FIELDS.values())
            ratios = (f"{error_over_samples(*each, QUERY[:5000]):.2g}" for each in sources)
            print(f"  {kind}, {'cells' if at_cells else 'nodes'}:", *ratios)


def speed():
    mesh = m.bent(m.box(60))
    for name, f in FIELDS.items():
        source = holding(mesh, f)
        error = error_over_samples(source, f, QUERY)
        # A copy has no locator left from the last call.
        ours, theirs = in_turns(
            lambda s=source: transfer(s, QUERY), lambda s=source: sampled(s.copy(), QUERY)
        )
        print(
            f"216,000 nodes, {name}: {spread(ours)} s, {spread(ours / theirs)} times sample's, "
            f"with {error:.2g} of its error"
        )


def _million(name, job):
    warnings.simplefilter("ignore")
    job(holding(m.bent(m.box(14)), FIELDS[name]), QUERY[:9])
    source = holding(m.bent(m.box(100)), FIELDS[name])
    return with_peak(lambda: job(source, QUERY))[1:]


def million():
    for name in ("Franke", "layer"):
        runs = [[apart(_million, name, job) for job in (transfer, sampled)] for _ in range(3)]
        (ours, theirs), (our_peak, their_peak) = np.transpose(runs)
        print(
            f"A million nodes, {name}: {spread(ours)} s, {spread(ours / theirs)} times sample's; "
            f"{spread(our_peak / 1e9)} GB, and sample {spread(their_peak / 1e9)}"
        )


def small_parts():
    corners, cube = np.indices((10, 10, 10)).reshape(3, -1).T, m.bent(m.box(5, high=(0.8,) * 3))
    nodes = cube.cell_connectivity.reshape(-1, 8) + 125 * np.arange(1000)[:, None, None]
    points = (corners[:, None] + cube.points).reshape(-1, 3) / 10
    meshes = pv.UnstructuredGrid({12: nodes.reshape(-1, 8)}, points), m.bent(m.box(50))
    many, one = in_turns(*(partial(transfer, holding(each, franke3d), QUERY) for each in meshes))
    print(f"A mesh of 1,000 parts over one of as many nodes: {spread(many / one)}")
    points = random(60_000, 3, seed=1)
    table = pd.DataFrame(points, columns=list("xyz")).assign(rock=points // 0.1 @ (1, 10, 100))
    for noise in (0, 0.01):
        table["u"] = franke3d(points) + noise * np.random.default_rng(0).normal(size=len(points))
        jobs = (partial(transfer, table, QUERY, fields="u", parts=each) for each in ("rock", None))
        many, one = in_turns(*jobs, repeats=3)
        print(f"A table of 1,000 parts over one, noise {noise}: {spread(many / one)}")


def overlaps():
    source, target = holding(m.tetrahedra(16), smooth, True), m.tetrahedra(19, seed=1)
    jobs = [partial(transfer, source, target, cells=True, conserve=keep) for keep in (True, False)]
    jobs[0]()
    kept, plain = in_turns(*jobs, repeats=3)
    print(
        f"{source.n_cells:,} tetrahedra onto {target.n_cells:,}, conserved: {spread(kept)} s, "
        f"{spread(kept / plain)} times the plain transfer"
    )


def main():
    warnings.simplefilter("ignore")
    for section in (accuracy, speed, million, small_parts, overlaps):
        section()
