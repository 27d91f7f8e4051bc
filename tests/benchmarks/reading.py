"""A million-row CSV, against `pandas.read_csv`: `python tests/benchmarks/reading.py`."""

import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from fmt_core import read_samples


def main():
    rng = np.random.default_rng(0)
    numbers = pd.DataFrame(rng.random((10**6, 4)), columns=["x", "y", "z", "value"])
    tables = {
        "17 digits": numbers,
        "6 digits": numbers.round(6),
        "labels and gaps": numbers.round(6).assign(
            value=numbers.value.round(6).mask(numbers.value < 0.05),
            hole=[f"DH{row // 100}" for row in range(len(numbers))],
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "samples.csv")
        for name, table in tables.items():
            table.to_csv(path, index=False)
            readers = [partial(read, path) for read in (read_samples, pd.read_csv)]
            times = [[timeit.timeit(read, number=1) for read in readers] for _ in range(5)]
            ours, theirs = np.min(times, axis=0)
            print(f"{name:16} {ours:.2f} s, pandas {theirs:.2f} s: {ours / theirs:.2f} times")


if __name__ == "__main__":
    main()
