import os
import signal
import time
from contextlib import contextmanager
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pandas as pd
import psutil
import pytest
import pyvista as pv
from distributed import Client, LocalCluster

from fmt_core import FitCancelled, FMTInterpolator, SamplingWarning, distributed, franke3d, transfer
from fmt_core._distributed import fitting, stalls
from fmt_viewer._cli import main
from tests.core.cases import rms

RNG = np.random.default_rng(0)
POINTS, QUERY = RNG.random((12_000, 3)), RNG.random((3000, 3))
CLUSTERED = np.r_[POINTS[:2000], 0.49 + 0.004 * RNG.normal(size=(28_000, 3))]
PAPER = {"method": "paper", "l_max": 4, "tau": 1e-5}


def lazy(array):
    return da.from_array(array, chunks=(len(array) // 3 + 1, *array.shape[1:]))


def fit(points, values, **settings):
    return distributed.fit(lazy(points), lazy(values), **{"samples_per_task": 2500} | settings)


@contextmanager
def local_client(n_workers, **options):
    loopback = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with (
        LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_kwargs={"dashboard": False},
            **loopback | options,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with local_client(2) as client:
        yield client


def test_workers_that_stay_paused_for_memory_end_the_fit_with_the_cause(monkeypatch):
    monkeypatch.setattr(stalls, "_CHECK_SECONDS", 0.1)
    monkeypatch.setattr(stalls, "_PATIENCE_SECONDS", 0.5)
    with (
        dask.config.set({"distributed.worker.memory.pause": 0.001}),
        local_client(1, memory_limit="2 GB", silence_logs="ERROR") as client,
    ):
        while not client.run_on_scheduler(stalls._stalled):
            time.sleep(0.05)
        with pytest.raises(MemoryError, match="paused 1 of its workers for lack of memory"):
            fit(POINTS, POINTS[:, 0])


@pytest.mark.parametrize("points", [POINTS, POINTS**2], ids=["uniform", "graded"])
def test_the_paper_s_method_gives_the_same_tree(client, points):
    values = np.c_[franke3d(points), 1j * points[:, 0] ** 6]
    ours, theirs = fit(points, values, **PAPER), FMTInterpolator(points, values, **PAPER)
    assert ours.n_nodes == theirs.n_nodes > 50 and ours.n_samples == len(points)
    assert np.array_equal(ours.leaves.bounds, theirs.leaves.bounds)
    assert np.array_equal(ours.leaves.n_samples, theirs.leaves.n_samples)
    assert ours.residual == pytest.approx(theirs.residual, rel=1e-6)
    assert np.abs(ours(QUERY) - theirs(QUERY)).max() < 1e-8


@pytest.mark.filterwarnings("ignore:The paper's method cannot")
def test_a_tight_cluster_gets_the_same_tree(client):
    """Far from the cluster, even the fit in memory changes with the samples' order."""
    points = CLUSTERED[::3]
    models = [by(points, franke3d(points), **PAPER) for by in (fit, FMTInterpolator)]
    assert np.array_equal(*(model.leaves.bounds for model in models))
    assert np.allclose(*(model(points) for model in models), atol=1e-4)


def test_the_paper_s_method_warns_of_samples_on_a_surface(client):
    points = np.c_[POINTS[:, :2], POINTS[:, 0] ** 2]
    with pytest.warns(SamplingWarning, match="cannot support"):
        fit(points, points[:, 1], **PAPER)


def test_the_blended_method_is_as_accurate_and_has_no_seam(client, tmp_path):
    ours, theirs = (by(POINTS, franke3d(POINTS), tau=1e-4) for by in (fit, FMTInterpolator))
    seam = np.c_[np.full(len(QUERY), sum(ours.bounds[:2]) / 2), QUERY[:, 1:]]
    for query in (QUERY, seam):
        assert rms(ours(query) - franke3d(query)) < 1.3 * rms(theirs(query) - franke3d(query))
    step = (1e-11, 0, 0)
    assert np.abs(ours(seam + step) - ours(seam - step)).max() < 1e-9
    assert np.abs(ours.gradient(seam + step) - ours.gradient(seam - step)).max() < 1e-6
    coarse = [rms(model.at_depth(0)(QUERY) - franke3d(QUERY)) for model in (ours, theirs)]
    assert coarse[0] < 1.5 * coarse[1]
    ours.save(tmp_path / "fit.fmt")
    assert np.array_equal(FMTInterpolator.load(tmp_path / "fit.fmt")(QUERY), ours(QUERY))


def test_a_stretched_mesh_is_as_accurate(client, tmp_path):
    def field(p):
        return np.tanh(p[:, 1] / 0.02) * np.cos(2 * p[:, 0] + p[:, 2])

    steps = np.linspace(0, 1, 14)
    points = np.stack(np.meshgrid(steps, np.geomspace(1e-4, 1, 24), steps), -1).reshape(-1, 3)
    query = np.c_[QUERY[:, 0], 1e-4 ** QUERY[:, 1], QUERY[:, 2]]
    bent, asked = (p + np.outer(0.1 * p[:, 2] ** 2, (1, 0, 0)) for p in (points, query))
    ours, theirs = (
        fit(bent, field(points), samples_per_task=4000),
        FMTInterpolator(bent, field(points)),
    )
    ours.save(tmp_path / "fit.fmt")
    found = FMTInterpolator.load(tmp_path / "fit.fmt")(asked)
    assert rms(found - field(query)) < 1.5 * rms(theirs(asked) - field(query))


def test_a_cluster_of_samples_overloads_no_task(client, monkeypatch):
    sizes, shuffled = [], fitting.shuffled

    def measured(*arguments):
        frames = shuffled(*arguments)
        sizes.extend(map(len, client.gather(client.compute(frames))))
        raise FitCancelled

    monkeypatch.setattr(fitting, "shuffled", measured)
    points = np.r_[
        CLUSTERED, CLUSTERED[2000:] + 1e-4, CLUSTERED[2000:] - 1e-4, CLUSTERED[2000:] * 1.001
    ]
    with pytest.raises(FitCancelled):
        fit(points, points[:, 0], samples_per_task=20_000)
    assert sum(sizes) >= len(points) > 100_000 and max(sizes) < 2.2 * 20_000


def test_log_period_and_two_coordinates(client):
    def field(p):
        return np.exp(4 * np.sin(2 * np.pi * p[:, 0]) * p[:, 1])

    points = POINTS[:3000, :2]
    model = fit(points, field(points), log=True, period=(1, None), l_max=5)
    query = QUERY[:, :2] + (3, 0)
    found = distributed.evaluate(model, lazy(query.reshape(100, 30, 2)))
    assert isinstance(found, da.Array) and found.shape == (100, 30)
    assert rms(found.compute().ravel() / field(query) - 1) < 1e-4


def test_unlike_chunks_of_unknown_size(client):
    points, values = lazy(POINTS[:900]), da.from_array(POINTS[:900, 0], chunks=200)
    model = distributed.fit(points[points[:, 0] < 0.7], values[values < 0.7], **PAPER)
    assert model([0.3, 0.5, 0.5]) == pytest.approx(0.3)


def test_evaluate_keeps_columns(client):
    model = FMTInterpolator(POINTS[:300], POINTS[:300, :2], l_max=1)
    found = distributed.evaluate(model, da.from_array(QUERY, chunks=(1000, 2)))
    assert found.shape == (3000, 2) and np.array_equal(found.compute(), model(QUERY))


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        (np.where(POINTS[:, 0] > 0.5, np.nan, 1), {}, "of values has NaN"),
        (np.ma.masked_less(POINTS[:, 0], 0.1), {}, "of values has masked entries"),
        (POINTS[1:, 0], {}, "11999 rows"),
        (POINTS[:, 0], {"exact": True}, "cannot be distributed"),
        (POINTS[:, 0], {"parts": POINTS[:, 0] > 0.5}, "parts cannot be had on Dask"),
        (POINTS[:, 0], {"sigma": 0.1}, "sigma cannot be had on Dask"),
    ],
)
def test_bad_input_is_named(client, values, settings, message):
    with pytest.raises(ValueError, match=message):
        fit(POINTS, values, **settings)


def test_lengths_are_converted_and_angles_wrap(client, tmp_path):
    source = pd.DataFrame(POINTS[:900], columns=["x [m]", "y [m]", "z [m]"])
    source.assign(T=POINTS[:900, 0], heading=350 * POINTS[:900, 1]).to_parquet(
        tmp_path / "a.parquet"
    )
    pd.DataFrame({"x [cm]": [40.0], "y [cm]": 50, "z [cm]": 50}).to_parquet(tmp_path / "b.parquet")
    paths, lines = [tmp_path / f"{name}.parquet" for name in "abc"], []
    transfer(*paths[:2], output=paths[2], scheduler=client, gradient=True, report=lines.append)
    assert np.allclose(pd.read_parquet(paths[2])[["T", "grad(T)[0]"]], [0.4, 0.01])
    assert "cm are converted" in "".join(lines) and "taken for an angle" in "".join(lines)
    assert np.allclose(pd.read_parquet(paths[2])["heading"], 175, atol=0.01)


def test_blanked_rows_and_marked_coordinates_are_no_samples(client, tmp_path):
    source = pd.DataFrame(POINTS[:200], columns=list("xyz")).assign(T=POINTS[:200, 0], iblank=1)
    source.loc[:40, ["T", "iblank"]], source.loc[41:43, "z"] = 0, -999
    paths = [tmp_path / f"{name}.parquet" for name in "abc"]
    source.to_parquet(paths[0])
    source.loc[:9, :"z"].to_parquet(paths[1])
    transfer(*paths[:2], output=paths[2], scheduler=client, fields="T", missing=-999, l_max=1)
    assert np.allclose(pd.read_parquet(paths[2])["T"], POINTS[:10, 0])


def test_the_command_reads_and_writes_partitioned_parquet(client, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    source = pd.DataFrame(POINTS[:900], columns=list("xyz")).assign(T=POINTS[:900] @ (1, 2, 3))
    source = source.assign(P=source.x.where(source.index % 3 > 0, -999), rock=source.index % 2)
    target = pd.DataFrame(np.r_[0.2 + QUERY[:59] / 2, [[9, 9, 9]]], columns=list("xyz"))
    for name, table in (("source", source), ("target", target.assign(T=1))):
        Path(f"{name}.parquet").mkdir()
        for number, rows in enumerate(np.split(np.arange(len(table)), 3)):
            table.iloc[rows].to_parquet(f"{name}.parquet/part.{number}.parquet", index=False)
    command = ["transfer", "source.parquet", "-o", "out.parquet", "--missing", "-999", "--mask"]
    command += ["--scheduler", client.scheduler.address]
    assert main([*command, "target.parquet"]) == 0
    out, written = capsys.readouterr().out, pd.read_parquet("out.parquet")
    assert "do not cover 1 of 60" in out and "'rock'" in out
    assert len(list(Path("out.parquet").iterdir())) == 3 and (written["T (target)"] == 1).all()
    assert np.allclose(written["T"][:59], target[:59] @ (1, 2, 3)) and np.isnan(written["T"][59])
    assert np.allclose(written.P[:59], target.x[:59])
    assert main([*command, "--lattice", "3"]) == 1
    assert main([*command, "--lattice", "3", "--field", "T", "--overwrite"]) == 0
    assert len(pd.read_parquet("out.parquet")) == 27 and len(list(Path().iterdir())) == 3


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("a.parquet", {"parts": "rock"}, "parts cannot be had on Dask"),
        ("a.vti", {}, "for a mesh's cells and parts leave out `scheduler`"),
        (pv.Sphere(), {}, "a mesh's cells and parts cannot be used"),
    ],
)
def test_cells_and_parts_are_refused(client, tmp_path, monkeypatch, source, options, message):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(POINTS[:9], columns=list("xyz")).assign(rock=1).to_parquet("a.parquet")
    pv.ImageData(dimensions=(3, 3, 3)).save("a.vti")
    with pytest.raises(ValueError, match=message):
        transfer(source, lattice=3, output="out.parquet", scheduler=client, **options)


def test_a_fit_of_noise_warns(client):
    with pytest.warns(SamplingWarning, match="no better than the mean"):
        fit(POINTS[:3000], np.random.default_rng(0).normal(size=3000), l_max=2)


def test_a_worker_killed_in_the_middle_changes_nothing(client):
    """Last, as the cluster is a worker short for a while afterwards."""
    pids = list(client.run(os.getpid).values())
    for process in (psutil.Process(), *map(psutil.Process, pids)):
        listening = [c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"]
        assert set(listening) == {"127.0.0.1"}
    fractions = []
    whole = fit(POINTS, franke3d(POINTS), progress=fractions.append, **PAPER)
    assert fractions == sorted(fractions) and fractions[-1] == 1

    def kill(fraction):
        shuffling = client.cluster.scheduler.plugins["shuffle"].active_shuffles
        if len(pids) == 2 and (shuffling or fraction > 0.3):
            os.kill(pids.pop(), signal.SIGKILL)

    again = fit(POINTS, franke3d(POINTS), progress=kill, **PAPER)
    assert len(pids) == 1 and np.array_equal(again(QUERY), whole(QUERY))
