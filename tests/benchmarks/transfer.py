"""Start-up, weights, series and conservation: `python -m tests.benchmarks.transfer`."""

import compileall
import os
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pyvista as pv
import xarray as xr

from fmt_core import FMTInterpolator, franke3d, interpolation_matrix, transfer
from tests.benchmarks.measuring import in_turns, spread
from tests.core.cases import rms
from tests.real_files import FOLDER

ROOT = Path(__file__).parents[2]


def start_up(folder, source, *flags):
    def imports():
        subprocess.run(
            [sys.executable, "-c", "import numba, pandas, scipy.interpolate"], check=True
        )

    def command(cache):
        words = ["transfer", source, *flags, "--lattice", "20", "--overwrite"]
        subprocess.run(
            [sys.executable, "-m", "fmt_viewer", *words, "-o", folder / "out.csv"],
            env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
            stdout=subprocess.DEVNULL,
            check=True,
        )

    for package in ("fmt_core", "fmt_viewer"):  # As pip does on installing, and did for the others.
        compileall.compile_dir(ROOT / package, quiet=2, rx=re.compile("node_modules"))
    caches = [folder / f"cache-{source.stem}-{number}" for number in range(5)]
    empty = iter(caches)
    first, *bare = in_turns(lambda: command(next(empty)), imports, imports, imports, repeats=5)
    bare = np.median(bare, axis=0)
    print(f"First, {source.name}: {spread(first)} s, {spread(first / bare)} times the imports")
    later, bare = in_turns(lambda: command(caches[0]), imports, repeats=9)
    print(f"Later: {spread(later)} s, {spread(later / bare)} times the imports")


def weights():
    points, query = np.random.default_rng(0).random((2, 20_000, 3))
    values, matrix = franke3d(points), interpolation_matrix(points, query)
    fitted = FMTInterpolator(points, values)(query)
    setup, step, fit = in_turns(
        lambda: interpolation_matrix(points, query),
        lambda: matrix @ values,
        lambda: FMTInterpolator(points, values)(query),
    )
    errors = [rms(found - franke3d(query)) for found in (matrix @ values, fitted)]
    print(f"Franke, 20,000 samples and queries: RMS {errors[0]:.2g}, and by a fit {errors[1]:.2g}")
    print(f"  weights {spread(setup)} s; a product {spread(1e3 * step)} ms; a fit {spread(fit)} s")


def series(folder):
    points, query = np.random.default_rng(0).random((2, 20_000, 3))
    times = np.arange(100) / 100
    values = [franke3d(points + 0.2 * time) for time in times]
    coords = {axis: ("point", column) for axis, column in zip("xyz", points.T, strict=True)}
    source = xr.Dataset({"T": (("time", "point"), values)}, coords | {"time": times})
    source.to_netcdf(folder / "series.nc", engine="h5netcdf")

    def carry(time, **options):
        options |= {"output": folder / "out.nc", "overwrite": True, "report": lambda line: None}
        transfer(folder / "series.nc", query, time=time, **options)

    carry(0)
    every, one = in_turns(lambda: carry("all", method="weights"), lambda: carry(0))
    print(
        f"100 steps of 20,000 by weights: {spread(every)} s, "
        f"or {spread(every / one)} single transfers"
    )


def conservation():
    def cube(count):
        return pv.ImageData(dimensions=(count,) * 3, spacing=(1 / (count - 1),) * 3).triangulate()

    source, target = cube(31), cube(24)
    source["T"] = franke3d(source.points)
    jobs = [lambda keep=keep: transfer(source, target, conserve=keep) for keep in (False, True)]
    total = source.integrate_data()["T"][0]
    for name, job in zip(("Interpolated", "Conserved"), jobs, strict=True):
        result = job()
        lost = result.integrate_data()["T"][0] / total - 1
        error = rms(result["T"] - franke3d(target.points))
        print(f"{name}, 31³ to 24³: integral off by {lost:.1e}, RMS error {error:.1e}")
    plain, kept = in_turns(*jobs, repeats=3)
    print(f"  {spread(plain)} s, and conserved {spread(kept)} s")


def main():
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder), ROOT / "assets/coils.csv")
        if (disk := FOLDER / "disk_out_ref.ex2").exists():
            start_up(Path(folder), disk, "--field", "Temp")
        weights()
        series(Path(folder))
        conservation()


if __name__ == "__main__":
    main()
