"""The paper's own experiments: its headline, its sweep, and its largest grid."""

import tempfile
from functools import partial
from pathlib import Path

from fmt_core import FMTInterpolator, franke3d
from fmt_viewer import convergence_study
from fmt_viewer._sources.sampling import draw_samples
from tests.benchmarks.measuring import compile_all, spread, with_peak
from tests.core.cases import CUBE


def run(power, order, tau):
    compile_all(["paper"])
    draw = draw_samples(franke3d, count=8**power)
    fit = partial(
        FMTInterpolator, draw.points, draw.values, order, tau, method="paper", bounds=CUBE
    )
    models, seconds, peaks = zip(*(with_peak(fit) for _ in range(3)), strict=True)
    size, (e_rms, e_max) = draw.points.nbytes + draw.values.nbytes, draw.errors(models[0])
    print(
        f"8^{power} samples, L = {order}, tau = {tau:g}: {models[0].n_nodes:,} nodes, "
        f"E_rms {e_rms:.1e}, E_max {e_max:.1e}, {spread(seconds)} s; the process peaked at "
        f"{max(peaks) / 1e9:.2f} GB, {max(peaks) / size:.2f} times the input",
        flush=True,
    )


def headline():
    for settings in ((7, 16, 1e-11), (8, 12, 1e-10), (8, 12, 1e-12)):
        run(*settings)


def main(folder):
    headline()
    with tempfile.TemporaryDirectory() as scratch:
        table = convergence_study(n_samples=[8**k for k in range(4, 9)], directory=scratch)
        for plot in Path(scratch).glob("*.png"):
            (folder / plot.name).write_bytes(plot.read_bytes())
    columns = ["l_max", "tau", "n_samples", "n_nodes", "e_rms", "e_max", "fit_seconds"]
    print(table[columns].to_string(index=False, float_format="{:.2g}".format))


def largest():
    """Needs 9 GB of free memory."""
    run(9, 12, 1e-10)
