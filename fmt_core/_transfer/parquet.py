"""A transfer whose source, and perhaps whose target, is partitioned Parquet."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd

from fmt_core._cells.placing import box_of
from fmt_core._data.frame import Frame
from fmt_core._data.transform import FrameTransform
from fmt_core._distributed.evaluation import on_one_thread
from fmt_core._distributed.graphs import Runner, shared
from fmt_core._interpolator import FMTInterpolator
from fmt_core._model.model import Model
from fmt_core._reading.samples import components
from fmt_core._saved import write_model
from fmt_core._system.diagnostic import named, refusal
from fmt_core._system.phrases import counted
from fmt_core._system.workers import spans
from fmt_core._transfer.carrying.carrier import Carrier, load_to_save
from fmt_core._transfer.carrying.estimates import OWN_ESTIMATE, own_estimates
from fmt_core._transfer.options import Options
from fmt_core._transfer.output.folders import check_folder, whole_folder, write_part
from fmt_core._transfer.parquet_fitting import fit_fields
from fmt_core._transfer.parquet_source import opened, points_of, preview_of, read_parquet_source
from fmt_core._transfer.report import Estimate, Report, name_of
from fmt_core._transfer.source import Load, Source, in_order
from fmt_core._transfer.target import Lattice, Target, lattice_of, read_target

# In each part of the result, the error is estimated at about this many of the covered rows.
_MOST_JUDGED = 2000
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
    """What writing any part of the result needs, besides the models.

    `source` has no loads, and `target` is the frame of the target's columns.
    """

    source: Source
    target: Frame
    transform: FrameTransform
    options: Options
    folder: Path | str
    n_parts: int


def _write_part(
    frame: pd.DataFrame, number: int, job: _Job, *fits: FMTInterpolator
) -> tuple[int, int, dict[str, float]]:
    """Carry the fields to one part of the target, just as a transfer in memory would.

    Returns how many rows there are, how many are covered, and each field's Σ error² at those.
    """
    loads = [Load(None, each._model) for each in fits]
    by_name = {column.name: column for load in loads for column in load.form.columns}
    columns = tuple(by_name[column.name] for column in job.source.columns)
    source = replace(job.source, loads=loads, columns=columns)
    target = Target(points_of(frame, job.target.names), {}, job.target, transform=job.transform)
    carrier = Carrier(source, target, job.options, Report(lambda line: None))
    new = {
        name: _nullable(column)
        for field, values in carrier.carry(source).items()
        for name, column in components(field, values).items()
    }
    frame = frame.rename(columns={name: f"{name} (target)" for name in new})
    write_part(frame.assign(**new), job.folder, number, job.n_parts)
    covered, squares = carrier.covered_query, {}
    for model in (each._model for each in fits if not each._model.decoding.has_labels):
        for estimate in own_estimates(model, covered, 1, _MOST_JUDGED):
            squares[estimate.name] = len(covered) * estimate.rms**2
    return len(frame), len(covered), squares


def _nullable(column: np.ndarray) -> Any:
    """Labels get a type that can be missing, so that every part has the same one."""
    if column.dtype.kind not in "biu":
        return pd.array(column, "string") if column.dtype.kind == "O" else column
    kind = pd.arrays.BooleanArray if column.dtype == bool else pd.arrays.IntegerArray
    return kind(np.ma.filled(column, 0), np.ma.getmaskarray(column))


def _as_table(model: Model) -> Model:
    """The model with each column as a field by itself, as the columns of its source were."""
    columns = [replace(each, array=each.name, index=None, part="") for each in model.form.columns]
    return replace(model, form=replace(model.form, columns=tuple(columns)))


def _refuse_unmet(output: Any, options: Options) -> None:
    """What a transfer on Dask cannot do, whatever its fit is."""
    asked = {
        named("cells"): options.cells,
        named("conserve"): options.conserve,
        "a series": options.is_series,
    }
    for what in filter(asked.get, asked):
        raise refusal(
            "not-on-dask", "{what} cannot be had with `scheduler`; leave one of them out", what=what
        )
    if output is None:
        raise refusal("no-output", "with `scheduler` the result is written; pass `output`")
    check_folder(output, options.overwrite)


def transfer_parquet(
    path: Any, target: Any, scheduler: Any, output: Any, options: Options, report: Report
) -> None:
    """`transfer`, from and to partitioned Parquet."""
    _refuse_unmet(output, options)
    places = None if target is None else opened(target, "target")
    if places is None:
        lattice_of(options.lattice, (0, 1) * 3 if options.bounds is None else options.bounds)
    opened(path, "source")
    with connected(scheduler):
        frame, source, fields = read_parquet_source(path, options, report)
        if places is not None:
            preview = preview_of(places, Runner(options.stage("Reading")))
            seen = read_target(preview, source, options, report)
            if not set(seen.coords) <= set(places.columns):
                raise refusal(
                    "target-lacks-columns",
                    "{name} needs a column for each coordinate; see `target_coords`",
                    name=name_of(target),
                )
            parts = places.to_delayed()
        models = fit_fields(frame, source.frame, fields, options, report)
        loads = [Load(None, model) for model in models]
        source = replace(source, columns=tuple(in_order(loads)))
        saved = models[load_to_save(loads, report)] if options.save_model else None
        count = max(model.record.n_samples for model in models)
        report.say(f"{name_of(path)}: {counted(count, 'sample')}")
        report.warn(*(doubt for model in models for doubt in model.record.warnings))
        if places is None:
            seen, parts = _lattice_over(source, models, options, report)
        with whole_folder(output) as folder:
            on_workers = replace(
                options, progress=None, save_model=None, fit=replace(options.fit, workers=1)
            )
            job = shared(_Job(source, seen.frame, seen.transform, on_workers, folder, len(parts)))
            fits = [on_one_thread(FMTInterpolator._of(_as_table(model))) for model in models]
            tasks = [dask.delayed(_write_part)(part, n, job, *fits) for n, part in enumerate(parts)]
            counts, covers, squares = zip(
                *Runner(options.stage("Writing")).run(tasks, 1.0), strict=True
            )
    if options.save_model and saved is not None:
        write_model(options.save_model, saved)
    names = [column.name for column in source.columns if column.name in squares[0]]
    means = {name: sum(part[name] for part in squares) / (sum(covers) or np.nan) for name in names}
    report.estimates(Estimate(name, mean**0.5, OWN_ESTIMATE) for name, mean in means.items())
    report.coverage(sum(counts) - sum(covers), sum(counts), options.mask)


def _lattice_over(
    source: Source, models: list[Model], options: Options, report: Report
) -> tuple[Target, list[Any]]:
    """The corners of the lattice as a target, which has its transform; and its lazy parts."""
    corners = np.vstack([model.interpolant.box for model in models])
    bounds = box_of(corners).T.ravel() if options.bounds is None else options.bounds
    lattice = lattice_of(options.lattice, bounds)
    few = replace(options, lattice=np.minimum(lattice.shape, 2), bounds=bounds)
    total, rows = int(np.prod(lattice.shape, dtype=object)), dask.delayed(_lattice_rows)
    parts = [rows(lattice, some.start, some.stop) for some in spans(0, total, _LATTICE_ROWS)]
    return read_target(None, source, few, report), parts
