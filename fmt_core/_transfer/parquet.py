"""A transfer whose source, and perhaps whose target, is partitioned Parquet."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd

from fmt_core._distributed.evaluation import on_one_thread
from fmt_core._distributed.graphs import Runner, shared
from fmt_core._interpolator import FMTInterpolator
from fmt_core._reading.meaning.systems import CoordinateSystem
from fmt_core._reading.samples import components
from fmt_core._reading.tables.table import counted, listed
from fmt_core._saved import write_model
from fmt_core._transfer.options import Options
from fmt_core._transfer.output.folders import check_folder, whole_folder, write_part
from fmt_core._transfer.parquet_source import (
    fit_parquet_source,
    opened,
    points_of,
    preview_of,
    read_parquet_source,
)
from fmt_core._transfer.passage import Passage
from fmt_core._transfer.report import Estimate, Report, name_of
from fmt_core._transfer.source import Source
from fmt_core._transfer.target import Lattice, Target, lattice_of, places_of, query_of, read_target

_LATTICE_ROWS = 2**20


@contextmanager
def connected(scheduler: Any) -> Iterator[None]:
    """Make a client current: the caller's, one for an address, or that of a new local cluster."""
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        if isinstance(scheduler, str) and scheduler == "local":
            scheduler = stack.enter_context(
                LocalCluster(
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    worker_dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    threads_per_worker=1,
                    silence_logs="CRITICAL",
                )
            )
        if not isinstance(scheduler, Client):
            try:
                scheduler = stack.enter_context(Client(scheduler, timeout=10))
            except OSError:
                raise ValueError(
                    f"no Dask scheduler answers at {scheduler}; start one, or pass local"
                ) from None
        stack.enter_context(scheduler.as_current())
        yield


def _lattice_rows(lattice: Lattice, start: int, stop: int) -> pd.DataFrame:
    index = np.unravel_index(np.arange(start, stop), lattice.shape, order="F")
    along = zip("xyz", lattice.origin, lattice.spacing, index, strict=True)
    return pd.DataFrame({axis: origin + spacing * steps for axis, origin, spacing, steps in along})


@dataclass(frozen=True)
class _Job:
    """What writing any part of the result needs, besides the models."""

    source: Source
    coords: tuple[str, ...]
    system: CoordinateSystem
    passage: Passage
    folder: Path | str
    n_parts: int
    gradient: bool
    error: bool
    mask: bool


def _write_part(
    frame: pd.DataFrame, number: int, job: _Job, *models: FMTInterpolator
) -> tuple[int, int, dict[str, float]]:
    """Returns how many rows there are, how many are covered, and each field's Σ error² at those."""
    target = Target(points_of(frame, job.coords), {}, system=job.system, passage=job.passage)
    query = query_of(target, job.source)
    covers = [model.covers(query) for model in models]
    covered, new, squares = np.all(covers, axis=0), dict[str, np.ndarray](), dict[str, float]()
    for model, reached in zip(models, covers, strict=True):
        names, asked = (
            model.names or (),
            np.where(reached[:, None], query, np.nan) if job.mask else query,
        )
        answers: dict[str, Any] = {"{}": model}
        answers |= {"grad({})": model.gradient} if job.gradient else {}
        answers |= {"error({})": model.error} if job.error else {}
        for form, answer in answers.items():
            found = answer(asked) if len(names) > 1 else answer(asked)[:, None]
            for index, name in enumerate(names):
                own = found[:, index]
                if own.ndim > 1:
                    own = job.passage.gradients(own, places_of(target, job.source))
                new |= components(form.format(name), own)
        some = query[covered][:: 1 + len(query) // 2000]
        means = (model.error(some) ** 2).sum(axis=0) / max(len(some), 1)
        squares |= dict(zip(names, np.atleast_1d(means) * covered.sum(), strict=True))
    frame = frame.rename(columns={name: f"{name} (target)" for name in new})
    write_part(frame.assign(**new), job.folder, number, job.n_parts)
    return len(frame), int(covered.sum()), squares


def transfer_parquet(
    path: Any, target: Any, scheduler: Any, output: Any, options: Options, report: Report
) -> None:
    asked = {
        "`cells`": options.cells,
        "`conserve`": options.conserve,
        "a series": options.is_series,
        "`angles`": any(options.angles.values()),
        "`sigma`": options.sigma is not None,
    }
    for what in filter(asked.get, asked):
        raise ValueError(f"{what} cannot be had with `scheduler`; leave one of them out")
    if options.parts not in (None, "auto"):
        raise ValueError("`parts` cannot be had with `scheduler`; transfer each part by itself")
    if output is None:
        raise ValueError("with `scheduler` the result is written; pass `output`")
    check_folder(output, options.overwrite)
    places = None if target is None else opened(target, "target")
    if places is None:
        lattice_of(options.lattice, (0, 1) * 3 if options.bounds is None else options.bounds)
    opened(path, "source")
    with connected(scheduler):
        frame, source = read_parquet_source(path, options, report)
        coords, system, passage = tuple("xyz"), CoordinateSystem(), Passage()
        if places is not None:
            preview = preview_of(places, Runner(options.stage("Reading")))
            heard: list[str] = []
            seen = read_target(preview, source, options, Report(heard.append))
            if not set(seen.coords) <= set(places.columns):
                raise ValueError(
                    f"{name_of(target)} needs a column for each coordinate; see `target_coords`"
                )
            coords, system, passage = seen.coords, seen.system, seen.passage
            parts = places.to_delayed()
            report.note(f"The target's coordinates are {listed(coords)}.")
            report.note(
                *(line.strip() for line in heard if line.startswith("  The ") and "source" in line)
            )
            report.warn(*(line.split(": ", 1)[1] for line in heard if line.startswith("  Warning")))
        models = fit_parquet_source(frame, source, options)
        report.say(f"{name_of(path)}: {counted(max(m.n_samples for m in models), 'sample')}")
        report.warn(*(doubt for model in models for doubt in model.warnings))
        if places is None:
            bounds = np.array([model.bounds for model in models])
            box = np.where(np.arange(6) % 2, bounds.max(axis=0), bounds.min(axis=0))
            lattice = lattice_of(options.lattice, box if options.bounds is None else options.bounds)
            total, rows = int(np.prod(lattice.shape, dtype=object)), dask.delayed(_lattice_rows)
            parts = [
                rows(lattice, n, min(n + _LATTICE_ROWS, total))
                for n in range(0, total, _LATTICE_ROWS)
            ]
        with whole_folder(output) as folder:
            flags = options.gradient, options.error, options.mask
            job = shared(_Job(source, coords, system, passage, folder, len(parts), *flags))
            common = job, *map(on_one_thread, models)
            tasks = [dask.delayed(_write_part)(part, n, *common) for n, part in enumerate(parts)]
            counts, covers, squares = zip(
                *Runner(options.stage("Writing")).run(tasks, 1.0), strict=True
            )
    if options.save_model:
        write_model(options.save_model, replace(models[0]._model, meaning=source.meaning))
    how = "The RMS is the model's own estimate, at the targets that it covers."
    means = {
        name: sum(part[name] for part in squares) / (sum(covers) or np.nan) for name in source.order
    }
    report.estimates(Estimate(name, mean**0.5, how) for name, mean in means.items())
    report.coverage(sum(counts) - sum(covers), sum(counts), options.mask)
