"""A transfer whose source, and perhaps whose target, is partitioned Parquet."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from fmt_core._distributed.evaluation import on_one_thread
from fmt_core._distributed.fitting import fit_chunks
from fmt_core._distributed.graphs import Runner
from fmt_core._input.settings import checked_settings
from fmt_core._interpolator import FMTInterpolator
from fmt_core._reading import read_steps
from fmt_core._reading.meaning.missing import Missing
from fmt_core._reading.meaning.systems import CoordinateSystem
from fmt_core._reading.samples import components
from fmt_core._reading.tables.table import counted, listed, quoted
from fmt_core._saved import write_model
from fmt_core._system.addresses import existing, is_address
from fmt_core._transfer.options import Options
from fmt_core._transfer.output.folders import check_folder, whole_folder, write_part
from fmt_core._transfer.passage import Passage
from fmt_core._transfer.report import Estimate, Report, name_of
from fmt_core._transfer.source import Source, source_of_samples
from fmt_core._transfer.target import Lattice, Target, lattice_of, places_of, query_of, read_target

_TIME = re.compile(r"t|(?i:time|step|time.?step|date|datetime)(\s*[\[(].*)?")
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


def _opened(path: Any, role: str) -> Any:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(
            f"with `scheduler` the {role} is a Parquet file or folder, and a mesh's cells and "
            "parts cannot be used; pass such a path, or leave out `scheduler`"
        )
    if is_address(path):
        existing(str(path))
    else:
        path = Path(path).expanduser().resolve(strict=True)
    try:
        frame = dd.read_parquet(path, index=False)
    except (ValueError, OSError):
        frame = pd.DataFrame()
    if not len(frame.columns):
        raise ValueError(
            f"{name_of(path)} is not Parquet, which `scheduler` needs; convert it, or for a mesh's "
            "cells and parts leave out `scheduler`"
        )
    return frame


def _some_rows(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.sample(min(len(frame), 2000), random_state=0).sort_index()


def _evenly(parts: list[Any]) -> list[Any]:
    return parts[:: -(-len(parts) // 16)]


def _preview(frame: Any, runner: Runner) -> pd.DataFrame:
    """Rows from all over, from which the columns' meanings are told."""
    parts = frame.to_delayed()
    some = runner.run([dask.delayed(_some_rows)(part) for part in _evenly(parts)], 1.0)
    if not all(map(len, some)):  # As when one time is chosen, and each part holds one.
        counts = runner.run([dask.delayed(len)(part) for part in parts], 1.0)
        if parts := [part for part, count in zip(parts, counts, strict=True) if count]:
            some = runner.run([dask.delayed(_some_rows)(part) for part in _evenly(parts)], 1.0)
    return pd.concat(some, ignore_index=True)


def _numbers(frame: pd.DataFrame, names: Any) -> np.ndarray:
    return np.column_stack([frame[name].to_numpy(float, na_value=np.nan) for name in names])


def _points(frame: pd.DataFrame, coords: tuple[str, ...]) -> np.ndarray:
    return np.pad(_numbers(frame, coords), ((0, 0), (0, 3 - len(coords))))


def _known(frame: pd.DataFrame, names: list[str], missing: Missing) -> np.ndarray:
    values = _numbers(frame, names)
    return np.isfinite(values) & ~missing.found_in(values)


def _gaps(frame: pd.DataFrame, names: list[str], missing: Missing) -> np.ndarray:
    return (~_known(frame, names, missing)).sum(axis=0)


def _samples(
    frame: pd.DataFrame, source: Source, names: list[str], missing: Missing
) -> tuple[np.ndarray, np.ndarray]:
    points, values = _points(frame, source.coords), _numbers(frame, names)
    kept = np.isfinite(points).all(axis=1) & _known(frame, names, missing).all(axis=1)
    points = source.system.to_cartesian(points[kept]) if source.unrolled else points[kept]
    return points, values[kept] if len(names) > 1 else values[kept, 0]


def _times(column: pd.Series) -> pd.Series:
    """Folders like time=0.5 give text, and single precision stands for its shortest decimal."""
    codes, labels = pd.factorize(column)
    numbers = pd.to_numeric(
        np.asarray(labels, column.dtype if column.dtype == "f4" else object).astype(str),
        errors="coerce",
    )
    return pd.Series(np.append(numbers, np.nan)[codes], column.index)


def _at_time(frame: Any, clock: str, time: float) -> Any:
    times = frame[clock].map_partitions(_times, meta=(None, float))
    if time not in (held := np.unique(times.map_partitions(pd.Series.drop_duplicates).compute())):
        known = listed([f"{each:.12g}" for each in held])
        raise ValueError(f"no row has {quoted(clock)} = {time:g}; pass one of {known}")
    return frame[times == time].drop(columns=clock)


def _read(path: Any, options: Options, report: Report) -> tuple[Any, Source]:
    frame = _opened(path, "source")
    clocks = [name for name in frame.columns if _TIME.fullmatch(name)]
    if options.time is not None:
        if not clocks or not re.fullmatch(r"[-+.\deE]+", str(options.time)):
            raise ValueError(
                "with `scheduler`, `time` is a number in a column named time; pass one"
            )
        frame = _at_time(frame, clocks[0], float(options.time))
    elif (
        clocks
        and frame[clocks[0]].astype(str).nunique_approx().compute() > 1.5
        and clocks[0] not in (options.fields or ())
    ):
        raise ValueError(
            f"{quoted(clocks[0])} has several values; choose one with `time`, "
            "or name it in `fields` if it is a field"
        )
    preview = _preview(frame, Runner(options.stage("Reading")))
    steps = read_steps(preview, options.coords, options.fields, options.missing, options.system)
    samples = next(steps)
    if len(samples.times) > 1:
        raise ValueError(f"{name_of(path)} holds several data sets; save one of them by itself")
    report.note(*(note for note in samples.notes if note.startswith("Coordinates")))
    report.warn(*samples.doubts)
    source = source_of_samples(samples, options, Report(lambda line: None))
    if wrapping := [n for each in source.groups for n in each.names if n not in each.columns]:
        report.warn(
            f"With `scheduler`, {listed(wrapping)} can only be fitted as plain numbers, which is "
            "wrong where an angle wraps, and near an axis or a pole."
        )
    report.warn(
        *(doubt for doubt in samples._suspicion(source.order) if doubt not in samples.doubts)
    )
    labels = [name for group in source.groups for name in group.labels]
    unfit = [name for name in source.order if name in labels or name not in frame.columns]
    if unfit and options.fields is not None:
        raise ValueError(
            f"`scheduler` carries only columns of amounts, and not {listed(unfit)}; see `labels`"
        )
    # A field may be empty in the preview and not elsewhere, so every number is accounted for.
    order = [name for name in source.order if name not in unfit]
    others = [name for name in frame.columns if name not in (*order, *source.coords)]
    if others and options.fields is None:
        report.tell(f"Left out, as labels, identifiers or empty columns: {listed(others)}.")
    if not order or not set(source.coords) <= set(frame.columns) or len(source.coords) < 2:
        raise ValueError(f"{name_of(path)} needs a column for each coordinate, and one for a field")
    return frame[[*source.coords, *order]], replace(source, order=order, groups=[])


def _fitted(frame: Any, source: Source, options: Options) -> list[FMTInterpolator]:
    """The fields that are nowhere missing share a model, and each of the others has its own."""
    parts, missing = frame.to_delayed(), Missing.of(options.missing)
    counts = [dask.delayed(_gaps)(part, source.order, missing) for part in parts]
    gaps = np.sum(Runner(options.stage("Reading")).run(counts, 1.0), axis=0)
    groups = [[name] for name, count in zip(source.order, gaps, strict=True) if count]
    groups += [[name for name, count in zip(source.order, gaps, strict=True) if not count]]
    groups, models = [names for names in groups if names], []
    if options.save_model and len(groups) > 1:
        raise ValueError(f"{listed(groups[0])} has gaps, so it needs its own model; see `fields`")
    common = dask.delayed(source, traverse=False)
    for number, names in enumerate(groups):
        chunks = [
            tuple(dask.delayed(_samples, nout=2)(part, common, names, missing)) for part in parts
        ]
        progress = options.stage("Fitting", number, len(groups))
        models.append(fit_chunks(chunks, checked_settings(**source.settings), None, progress))
        models[-1].names = names
    return models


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
    target = Target(_points(frame, job.coords), {}, system=job.system, passage=job.passage)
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
    for name in ("cells", "conserve", "is_series"):
        if getattr(options, name):
            what = "a series" if name == "is_series" else f"`{name}`"
            raise ValueError(f"{what} cannot be had with `scheduler`; leave one of them out")
    if any(options.angles.values()):
        raise ValueError("`angles` cannot be had with `scheduler`; leave one of them out")
    if options.sigma is not None:
        raise ValueError("`sigma` cannot be had with `scheduler`; leave one of them out")
    if options.parts not in (None, "auto"):
        raise ValueError("`parts` cannot be had with `scheduler`; transfer each part by itself")
    if output is None:
        raise ValueError("with `scheduler` the result is written; pass `output`")
    check_folder(output, options.overwrite)
    places = None if target is None else _opened(target, "target")
    if places is None:
        lattice_of(options.lattice, (0, 1) * 3 if options.bounds is None else options.bounds)
    _opened(path, "source")
    with connected(scheduler):
        frame, source = _read(path, options, report)
        coords, system, passage = tuple("xyz"), CoordinateSystem(), Passage()
        if places is not None:
            preview = _preview(places, Runner(options.stage("Reading")))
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
        models = _fitted(frame, source, options)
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
            job = dask.delayed(
                _Job(source, coords, system, passage, folder, len(parts), *flags), traverse=False
            )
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
