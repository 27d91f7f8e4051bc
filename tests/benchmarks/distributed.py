"""A fit of twice the workers' memory, and one worker against two.

`python -m tests.benchmarks.distributed`. It needs about 20 GB of free disk, and half an hour.
"""

import time
from contextlib import contextmanager

import dask.array as da
import numpy as np
import psutil
from distributed import Client, LocalCluster

from fmt_core import distributed, franke3d
from fmt_core._distributed import fitting
from tests.benchmarks.measuring import compile_all, spread
from tests.core.cases import rms

WORKER_BYTES = 1250 * 10**6  # A worker holds 0.4 GB before it gets any sample.
CHUNK = 2**18
QUERY = np.random.default_rng(1).random((20_000, 3))
SETTINGS = {"tau": 1e-6, "samples_per_task": 2**19}


@contextmanager
def cluster(n_workers):
    with (
        LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            memory_limit=WORKER_BYTES,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs="ERROR",
        ) as local,
        Client(local) as client,
    ):
        for method in ("paper", "blended"):  # Each worker loads the compiled loops.
            run(client, 2**16, method, samples_per_task=2**14)
        yield client


def run(client, count, method, **settings):
    """The model, the seconds, the most that a worker held, and the rows that were shuffled."""
    points = da.random.default_rng(0).random((count, 3), chunks=(CHUNK, 3))
    values = points.map_blocks(franke3d, drop_axis=1, dtype=float)
    workers = [psutil.Process(nanny.pid) for nanny in client.cluster.workers.values()]
    peak, moved, plan_routes = [0], [0], fitting.plan_routes

    def watch(_):
        peak[0] = max(peak[0], *(worker.memory_info().rss for worker in workers))

    def counting(upper, *arguments, **named):
        routes, cells = plan_routes(upper, *arguments, **named), upper.tree.cells
        for cell, wishes in routes.wanted.items():
            low, high = cells.boxes[cell]
            for _, box, share in wishes:
                inside = (
                    1 if box is None else np.prod(np.ptp(box.clip(low, high), 0) / (high - low))
                )
                moved[0] += cells.n_samples[cell] * inside * share
        return routes

    fitting.plan_routes, start = counting, time.perf_counter()
    try:
        model = distributed.fit(
            points, values, method=method, progress=watch, **SETTINGS | settings
        )
    finally:
        fitting.plan_routes = plan_routes
    return model, time.perf_counter() - start, peak[0], moved[0]


def two_against_one(count, repeats):
    with cluster(1) as one, cluster(2) as two:
        for method in ("paper", "blended"):
            times = []
            for client in (one, two) * repeats:
                with client.as_current():
                    times.append(run(client, count, method)[1])
            alone, both = np.reshape(times, (repeats, 2)).T
            print(
                f"{method}, {count:,} samples: one worker {spread(alone)} s, two {spread(both)} s; "
                f"{spread(alone / both)} times as fast"
            )


def past_memory(count):
    with cluster(2) as client:
        for method in ("paper", "blended"):
            model, seconds, peak, moved = run(client, count, method)
            print(
                f"{method}, {count:,} samples ({32 * count / 1e9:.2g} GB) on two workers of "
                f"{WORKER_BYTES / 1e9} GB: {seconds:.0f} s, at most {peak / 1e9:.2f} GB in one, "
                f"{moved / count:.2f} rows shuffled a sample, a model of {model.nbytes / 1e6:.1f} "
                f"MB, RMS error {rms(model(QUERY) - franke3d(QUERY)):.1e}"
            )
            # Each eightfold adds a pass. Charging every stage for that errs on the slow side.
            passes = [2 + np.ceil(np.log(n / 2**19) / np.log(8)) for n in (1e11, count)]
            cost = 2 * seconds / count * passes[0] / passes[1]
            # A row travels with its draw and its task's number.
            print(
                f"  Estimate for 1e11 on 1,000 cores, if network and scheduler keep up: "
                f"{cost * 1e8 / 60:.0f} min and {48e11 * max(moved / count, 1) / 1e12:.1f} TB "
                f"shuffled. The model follows tau; a blended one has at least a "
                f"leaf a task: {1e11 / 2**18 * model.nbytes / model.n_nodes / 1e9:.1f} GB."
            )


def main():
    compile_all()  # Compiling would fill the workers' memory.
    two_against_one(3 * 2**20, repeats=3)
    past_memory(2 * 2 * WORKER_BYTES // 32)


if __name__ == "__main__":
    main()
