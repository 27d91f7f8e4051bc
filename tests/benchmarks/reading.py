"""A million-row CSV, against `pandas.read_csv`: `python tests/benchmarks/reading.py`."""

import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from fmt_core import read_samples

REPEATS = 5


def tables():
    """Each with its name, and whether it has a header."""
    rng = np.random.default_rng(0)
    numbers = pd.DataFrame(rng.random((10**6, 4)), columns=["x", "y", "z", "value"])
    short = numbers.round(6)
    yield "17 digits", numbers, True
    yield "6 digits", short, True
    yield "no names", short, False
    holes = [f"DH{row // 100}" for row in range(len(short))]
    yield (
        "labels and gaps",
        short.assign(value=short.value.mask(short.value < 0.05), hole=holes),
        True,
    )
    times = pd.concat(
        short[: 10**5].assign(time=step, value=short.value + step) for step in range(10)
    )
    yield "ten times", times, True
    yield "longitudes", short.set_axis(["lon", "lat", "depth", "value"], axis=1), True


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "samples.csv")
        for name, table, has_header in tables():
            table.to_csv(path, index=False, header=has_header)
            readers = [partial(read, path) for read in (read_samples, pd.read_csv)]
            times = [[timeit.timeit(read, number=1) for read in readers] for _ in range(REPEATS)]
            ours, theirs = np.transpose(times)
            ratios = ours / theirs
            print(
                f"{name:16} {np.median(ours):.2f} s, pandas {np.median(theirs):.2f} s: "
                f"{np.median(ratios):.2f} times ({ratios.min():.2f} to {ratios.max():.2f})"
            )


if __name__ == "__main__":
    main()
