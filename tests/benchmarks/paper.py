"""The paper's own experiments: its headline, its sweep, and its largest grid."""

import tempfile
from pathlib import Path

from fmt_core import FMTInterpolator, franke3d
from fmt_viewer import convergence_study
from fmt_viewer._sampling import draw_samples
from tests.benchmarks.measuring import compile_all, with_peak
from tests.core.cases import CUBE


def run(power, order, tau):
    compile_all(["paper"])
    draw = draw_samples(franke3d, count=8**power)
    model, seconds, peak = with_peak(
        lambda: FMTInterpolator(draw.points, draw.values, order, tau, method="paper", bounds=CUBE)
    )
    size, (e_rms, e_max) = draw.points.nbytes + draw.values.nbytes, draw.errors(model)
    print(
        f"8^{power} samples, L = {order}, tau = {tau:g}: {model.n_nodes:,} nodes, "
        f"E_rms {e_rms:.1e}, E_max {e_max:.1e}, {seconds:.1f} s; the process peaked at "
        f"{peak / 1e9:.2f} GB, {peak / size:.2f} times the input",
        flush=True,
    )


def main(folder):
    run(7, 16, 1e-11)
    with tempfile.TemporaryDirectory() as scratch:
        table = convergence_study(n_samples=[8**k for k in range(4, 9)], directory=scratch)
        for plot in Path(scratch).glob("*.png"):
            (folder / plot.name).write_bytes(plot.read_bytes())
    columns = ["l_max", "tau", "n_samples", "n_nodes", "e_rms", "e_max", "fit_seconds"]
    print(table[columns].to_string(index=False, float_format="{:.2g}".format))


def largest():
    """Needs 9 GB of free memory."""
    run(9, 12, 1e-10)
