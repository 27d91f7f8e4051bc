"""Reading and fitting partitioned Parquet, which is never held whole."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from fmt_core._distributed.fitting import fit_chunks
from fmt_core._distributed.graphs import Runner, shared
from fmt_core._input.settings import checked_settings
from fmt_core._interpolator import FMTInterpolator
from fmt_core._reading import read_steps
from fmt_core._reading.meaning.missing import BLANKING, Missing
from fmt_core._reading.meaning.names import letters_of
from fmt_core._reading.tables.table import listed, quoted
from fmt_core._system.addresses import existing, is_address
from fmt_core._transfer.options import Options
from fmt_core._transfer.report import Report, name_of
from fmt_core._transfer.source import Source, source_of_samples

_TIME = re.compile(r"t|(?i:time|step|time.?step|date|datetime)(\s*[\[(].*)?")


def opened(path: Any, role: str) -> Any:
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


def preview_of(frame: Any, runner: Runner) -> pd.DataFrame:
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


def points_of(frame: pd.DataFrame, coords: tuple[str, ...]) -> np.ndarray:
    return np.pad(_numbers(frame, coords), ((0, 0), (0, 3 - len(coords))))


def _known(frame: pd.DataFrame, names: list[str], missing: Missing) -> np.ndarray:
    values = _numbers(frame, names)
    return np.isfinite(values) & ~missing.found_in(values)


def _gaps(frame: pd.DataFrame, names: list[str], missing: Missing) -> np.ndarray:
    return (~_known(frame, names, missing)).sum(axis=0)


def _samples(
    frame: pd.DataFrame, source: Source, names: list[str], missing: Missing
) -> tuple[np.ndarray, np.ndarray]:
    points, values = points_of(frame, source.coords), _numbers(frame, names)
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


def _extremes(frame: pd.DataFrame, coords: tuple[str, ...], missing: Missing) -> np.ndarray:
    """The least and the greatest (2, n) of each coordinate, besides any marks for missing data."""
    known = np.where(_known(frame, list(coords), missing), _numbers(frame, coords), np.nan)
    return np.array([pick.reduce(known, initial=np.nan) for pick in (np.fmin, np.fmax)])


def _placed_rows(frame: pd.DataFrame, marks: dict[str, Missing]) -> pd.DataFrame:
    absent = np.zeros(len(frame), bool)
    for name, missing in marks.items():
        absent |= missing.found_in(_numbers(frame, [name])[:, 0])
    for name in frame.columns:
        if (is_blanked := BLANKING.get(letters_of(name))) and frame[name].dtype.kind in "biuf":
            absent |= is_blanked(_numbers(frame, [name])[:, 0])
    return frame[~absent]


def _without_unplaced(frame: Any, coords: tuple[str, ...], options: Options) -> Any:
    """As in memory, a row is no sample if it is blanked, or has a mark in a coordinate."""
    missing, marks = Missing.of(options.missing), {}
    if missing.numbers:
        parts = frame[list(coords)].to_delayed()
        tasks = [dask.delayed(_extremes)(part, coords, missing) for part in parts]
        ends = np.vstack(Runner(options.stage("Reading")).run(tasks, 1.0))
        marks = dict(zip(coords, map(missing.in_coordinate, ends.T), strict=True))
    if not (marks or any(letters_of(name) in BLANKING for name in frame.columns)):
        return frame
    return frame.map_partitions(partial(_placed_rows, marks=marks))


def read_parquet_source(path: Any, options: Options, report: Report) -> tuple[Any, Source]:
    frame = opened(path, "source")
    wanted = [options.fields] if isinstance(options.fields, str) else options.fields or ()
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
        and clocks[0] not in wanted
    ):
        raise ValueError(
            f"{quoted(clocks[0])} has several values; choose one with `time`, "
            "or name it in `fields` if it is a field"
        )
    preview = preview_of(frame, Runner(options.stage("Reading")))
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
    frame = _without_unplaced(frame, source.coords, options)
    return frame[[*source.coords, *order]], replace(source, order=order, groups=[])


def fit_parquet_source(frame: Any, source: Source, options: Options) -> list[FMTInterpolator]:
    """The fields that are nowhere missing share a model, and each of the others has its own."""
    parts, missing = frame.to_delayed(), Missing.of(options.missing)
    counts = [dask.delayed(_gaps)(part, source.order, missing) for part in parts]
    gaps = np.sum(Runner(options.stage("Reading")).run(counts, 1.0), axis=0)
    groups = [[name] for name, count in zip(source.order, gaps, strict=True) if count]
    groups += [[name for name, count in zip(source.order, gaps, strict=True) if not count]]
    groups, models = [names for names in groups if names], []
    if options.save_model and len(groups) > 1:
        raise ValueError(f"{listed(groups[0])} has gaps, so it needs its own model; see `fields`")
    common = shared(source)
    for number, names in enumerate(groups):
        chunks = [
            tuple(dask.delayed(_samples, nout=2)(part, common, names, missing)) for part in parts
        ]
        progress = options.stage("Fitting", number, len(groups))
        models.append(fit_chunks(chunks, checked_settings(**source.settings), None, progress))
        models[-1].names = names
    return models
