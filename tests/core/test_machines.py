"""Other people's machines: threads, embedding programs, control groups and addresses."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import fsspec
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from distributed import Client, LocalCluster
from scipy.io import savemat

from fmt_core import read_samples, transfer
from fmt_core._system import limits
from fmt_core._system.hush import hushed
from fmt_viewer._cli import main

POINTS = np.random.default_rng(0).random((200, 3))
TABLE = pd.DataFrame(POINTS, columns=list("xyz")).assign(T=POINTS @ (1, 2, 3))


def test_a_hushed_thread_silences_no_other_and_nothing_afterwards():
    inside, leave = threading.Barrier(3), threading.Event()

    def work():
        with hushed():
            warnings.warn("hushed", stacklevel=1)
            inside.wait()
            leave.wait()

    with warnings.catch_warnings(record=True) as heard, ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("always")
        jobs = [pool.submit(work) for _ in range(2)]
        inside.wait()
        warnings.warn("meanwhile", stacklevel=1)
        leave.set()
        assert [job.result() for job in jobs] == [None, None]
        warnings.warn("afterwards", stacklevel=1)
    assert [str(each.message) for each in heard] == ["meanwhile", "afterwards"]


@pytest.mark.parametrize("frozen", [False, True])
def test_files_are_read_in_a_program_that_embeds_python(tmp_path, monkeypatch, frozen):
    pv.Sphere().save(tmp_path / "a.stl")
    savemat(
        tmp_path / "a.mat", {name: TABLE[name].to_numpy() for name in TABLE}, do_compression=False
    )
    monkeypatch.setattr(sys, "executable", str(tmp_path / "solver"))
    monkeypatch.setattr(sys, "frozen", frozen, raising=False)
    assert len(read_samples(tmp_path / "a.stl").points) == pv.Sphere().n_points
    assert read_samples(tmp_path / "a.mat").fields["T"] == pytest.approx(TABLE["T"])


def test_with_numba_disabled_the_error_says_so():
    code = "import fmt_core as f, numpy as n; f.FMTInterpolator(n.random.rand(50, 3), range(50))"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert b"RuntimeError: NUMBA_DISABLE_JIT is set" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")
@pytest.mark.parametrize(
    ("member", "folder", "limit", "statistic"),
    [
        ("0:", "", "memory.max", "anon"),
        ("4:memory", "memory", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_limit_on_a_group_above_ours_counts(
    tmp_path, monkeypatch, member, folder, limit, statistic
):
    (job := tmp_path / folder / "slurm" / "job_7").joinpath("step_0").mkdir(parents=True)
    (job / limit).write_text("5000000\n")
    (job / "memory.stat").write_text(f"file 3000000\n{statistic} 1000000\n")
    (job / "step_0" / limit).write_text("max\n")
    (tmp_path / "own").write_text(f"{member}:/slurm/job_7/step_0\n")
    monkeypatch.setattr(limits, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(limits, "_MEMBERSHIP", tmp_path / "own")
    assert limits.available_memory() == 4_000_000


@pytest.fixture
def store():
    yield (system := fsspec.filesystem("memory"))
    system.store.clear()


def test_a_source_and_a_target_are_read_at_addresses(store, tmp_path, capsys):
    store.pipe_file("/bucket/a.csv", TABLE.to_csv(index=False).encode())
    address = "memory://bucket/a.csv"
    assert transfer(address, POINTS[:3])["T"] == pytest.approx(TABLE["T"][:3])
    assert main(["transfer", address, address, "-o", str(tmp_path / "b.csv")]) == 0
    assert main(["inspect", address]) == 0 and "200" in capsys.readouterr().out
    with pytest.raises(FileNotFoundError, match="memory://bucket/absent"):
        read_samples("memory://bucket/absent.csv")
    with pytest.raises(ValueError, match="only a result by `scheduler`"):
        transfer(address, lattice=3, output="memory://bucket/b.csv")


@pytest.fixture(scope="module")
def client():
    """Its workers are threads, which share a store in memory."""
    options = {"processes": False, "n_workers": 1, "protocol": "tcp://", "host": "127.0.0.1"}
    loopback = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with LocalCluster(**options | loopback) as cluster, Client(cluster) as client:
        yield client


def test_dask_reads_and_writes_at_addresses_in_the_targets_order(store, client):
    store.pipe_file("/bucket/a.parquet", TABLE.to_parquet())
    for number in range(12):
        rows = TABLE.iloc[10 * number : 10 * number + 10, :3]
        store.pipe_file(f"/bucket/t.parquet/part.{number}.parquet", rows.to_parquet(index=False))
    for overwrite in (False, True):
        transfer(
            *(f"memory://bucket/{name}.parquet" for name in "at"),
            output="memory://bucket/out.parquet",
            overwrite=overwrite,
            scheduler=client,
            l_max=1,
        )
    written = pd.read_parquet("memory://bucket/out.parquet")
    assert written["T"].tolist() == pytest.approx(TABLE["T"][:120])
    assert len(store.ls("/bucket")) == 3


@pytest.mark.parametrize("in_folders", [False, True])
def test_dask_takes_one_step_of_many(tmp_path, client, in_folders):
    for step in range(20):
        folder = tmp_path / "a.parquet" / (f"time={step / 10}" * in_folders)
        folder.mkdir(parents=True, exist_ok=True)
        clock = {} if in_folders else {"time": np.float32(step / 10)}
        TABLE.assign(T=TABLE["T"] + step, **clock).to_parquet(folder / f"{step}.parquet")
    settings = {"lattice": 2, "output": tmp_path / "b.parquet", "scheduler": client, "l_max": 1}
    with pytest.raises(ValueError, match="several values"):
        transfer(tmp_path / "a.parquet", **settings)
    with pytest.raises(ValueError, match="no row has 'time' = 7"):
        transfer(tmp_path / "a.parquet", time=7, **settings)
    transfer(tmp_path / "a.parquet", time=0.3, **settings)
    written = pd.read_parquet(tmp_path / "b.parquet")
    assert written["T"].tolist() == pytest.approx(written[list("xyz")] @ (1, 2, 3) + 3, abs=0.02)
