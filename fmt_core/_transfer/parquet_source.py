"""Reading partitioned Parquet, which is never held whole."""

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

from fmt_core._data.field import Field
from fmt_core._describing.description import describe
from fmt_core._distributed.graphs import Runner
from fmt_core._reading.meaning.missing import BLANKING, Missing
from fmt_core._reading.meaning.names import letters_of
from fmt_core._system.addresses import existing, is_address
from fmt_core._system.diagnostic import Diagnostic, as_diagnostic, refusal
from fmt_core._system.phrases import listed, quoted
from fmt_core._transfer.options import Options
from fmt_core._transfer.report import Report, name_of
from fmt_core._transfer.source import Source, names_to_carry, report_description, steps_of

_TIME = re.compile(r"t|(?i:time|step|time.?step|date|datetime)(\s*[\[(].*)?")


def opened(path: Any, role: str) -> Any:
    if not isinstance(path, str | os.PathLike):
        raise refusal(
            "cells-on-dask",
            "with `scheduler` the {role} is a Parquet file or folder, and a mesh's cells and "
            "parts cannot be used; pass such a path, or leave out `scheduler`",
            role=role,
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
        raise refusal(
            "not-parquet",
            "{name} is not Parquet, which `scheduler` needs; convert it, or for a mesh's cells "
            "and parts leave out `scheduler`",
            name=name_of(path),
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


def numbers_of(frame: pd.DataFrame, names: Any) -> np.ndarray:
    return np.column_stack([frame[name].to_numpy(float, na_value=np.nan) for name in names])


def points_of(frame: pd.DataFrame, coords: tuple[str, ...]) -> np.ndarray:
    return np.pad(numbers_of(frame, coords), ((0, 0), (0, 3 - len(coords))))


def known_in(frame: pd.DataFrame, names: list[str], missing: Missing) -> np.ndarray:
    values = numbers_of(frame, names)
    return np.isfinite(values) & ~missing.found_in(values)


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
    known = np.where(known_in(frame, list(coords), missing), numbers_of(frame, coords), np.nan)
    return np.array([pick.reduce(known, initial=np.nan) for pick in (np.fmin, np.fmax)])


def _placed_rows(frame: pd.DataFrame, marks: dict[str, Missing]) -> pd.DataFrame:
    absent = np.zeros(len(frame), bool)
    for name, missing in marks.items():
        absent |= missing.found_in(numbers_of(frame, [name])[:, 0])
    for name in frame.columns:
        if (is_blanked := BLANKING.get(letters_of(name))) and frame[name].dtype.kind in "biuf":
            absent |= is_blanked(numbers_of(frame, [name])[:, 0])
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


def read_parquet_source(
    path: Any, options: Options, report: Report
) -> tuple[Any, Source, list[Field]]:
    """The rows that are samples, where they are, and their fields.

    What the columns mean is told from a preview, so the fields have only the preview's values.
    """
    frame = opened(path, "source")
    wanted = [options.fields] if isinstance(options.fields, str) else options.fields or ()
    clocks = [name for name in frame.columns if _TIME.fullmatch(name)]
    if options.time is not None:
        if not clocks or not re.fullmatch(r"[-+.\deE]+", str(options.time)):
            raise refusal(
                "no-time-column",
                "with `scheduler`, `time` is a number in a column named time; pass one",
            )
        frame = _at_time(frame, clocks[0], float(options.time))
    elif (
        clocks
        and frame[clocks[0]].astype(str).nunique_approx().compute() > 1.5
        and clocks[0] not in wanted
    ):
        raise refusal(
            "several-times",
            "{name} has several values; choose one with `time`, or name it in `fields` if it is a "
            "field",
            name=quoted(clocks[0]),
        )
    preview = preview_of(frame, Runner(options.stage("Reading")))
    # Read as a series, the preview gives no warnings of its own.
    samples, chosen = next(steps_of(preview, replace(options, time="all")))
    if len(samples.times) > 1:
        raise ValueError(f"{name_of(path)} holds several data sets; save one of them by itself")
    notes = map(as_diagnostic, samples.notes)
    report.note(*(note for note in notes if note.code == "coordinates-chosen"))
    report.warn(*samples.doubts)
    names = names_to_carry(samples, chosen, options, Report(lambda line: None))
    if (derived := [name for name in names if name not in frame.columns]) and chosen is not None:
        raise refusal(
            "not-a-column",
            "`scheduler` carries only the table's own columns, and not {names}",
            names=listed(derived),
        )
    names, coords = [name for name in names if name not in derived], samples.coords
    if not names or not set(coords) <= set(frame.columns) or len(coords) < 2:
        raise ValueError(f"{name_of(path)} needs a column for each coordinate, and one for a field")
    # A field may be empty in the preview and not elsewhere, so every column is accounted for.
    others = [name for name in frame.columns if name not in (*names, *coords)]
    if others and chosen is None:
        template = "Left out, as identifiers or empty columns: {names}."
        report.tell(Diagnostic("columns-left-out", template, names=listed(others)))
    description = describe(samples, names, options.fit)
    report_description(description, samples, report)
    fields = [each for group in description.groups for each in group.fields]
    source = Source.of_samples(samples, description.frame)
    return _without_unplaced(frame, coords, options), source, fields
