"""pandas's DataFrames, and Parquet files by way of them."""

import json
from importlib.util import find_spec
from typing import Any

import numpy as np

from fmt_core._reading.backends.geoparquet import with_points
from fmt_core._reading.errors import ReadError, library_faults, not_installed
from fmt_core._reading.files.source import File, Request, Series, single
from fmt_core._reading.files.unpacking import check_unpacked
from fmt_core._reading.meaning.names import count_axes
from fmt_core._reading.tables.table import Table, unique_names
from fmt_core._reading.text.cells import MAX_COLUMNS, MISSING_WORDS, number_in
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.phrases import quoted


def is_parquet(file: File) -> bool:
    return file.start.startswith(b"PAR1") and not file.is_packed and b"\0" in file.start


def read_parquet(file: File) -> Series:
    if not find_spec("pyarrow"):
        raise not_installed("Parquet", "pyarrow", "parquet")
    import pyarrow.parquet as pq

    with library_faults("Parquet"), file.path.open("rb") as stream:
        parquet = pq.ParquetFile(stream)
        about = parquet.metadata
        groups = [about.row_group(index) for index in range(about.num_row_groups)]
        chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
        if any(chunk.file_path for chunk in chunks):
            raise ReadError(
                Diagnostic(
                    "parquet-index",
                    "it only refers to other Parquet files; {remedy}",
                    remedy=remedies.pass_one_of("those"),
                )
            )
        file.require_room(max(sum(chunk.num_values for chunk in chunks), about.num_rows))
        check_unpacked(sum(chunk.total_uncompressed_size for chunk in chunks), file.limit)
        frame, geo = parquet.read().to_pandas(), (about.metadata or {}).get(b"geo")
        if geo and count_axes(list(map(str, frame.columns))) < 2:
            frame = with_points(frame, json.loads(geo))
    return single(table_of_frame(frame, file.request))


def table_of_frame(frame: Any, request: Request) -> Table:
    """An index counts as columns if it has names."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if frame.shape[1] > MAX_COLUMNS:
        raise ValueError(f"it has more than {MAX_COLUMNS:,} columns; put each sample in a row")
    index = frame.index
    found = [
        (name, index.get_level_values(level))
        for level, name in enumerate(index.names)
        if name is not None and name not in frame.columns
    ]
    found += list(frame.items())
    names = [
        " ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name, _ in found
    ]
    blanks = MISSING_WORDS.union(request.missing.words)
    columns, dtypes = {}, {}
    faults: dict[str, str] = {}
    for name, (_, values) in zip(unique_names(names), found, strict=True):
        if stored := getattr(values.dtype, "numpy_dtype", None):
            dtypes[name] = stored
        columns[name], fault = _column(values, blanks)
        if fault is not None:
            faults[name] = Diagnostic(
                "value-not-a-number",
                "{name} has {value}, which is not a number; correct it, or {remedy}",
                name=quoted(name),
                value=quoted(fault),
                remedy=remedies.PASS_AS_MISSING,
            )
    return Table(columns, faults=faults, dtypes=dtypes, stacked=True)


def iso_dates(dates: np.ndarray) -> np.ndarray:
    """As text, all in the coarsest unit that loses nothing."""
    exact = (u for u in ("D", "s") if np.array_equal(dates.astype(f"M8[{u}]"), dates, True))
    return np.datetime_as_string(dates.astype(f"M8[{next(exact, 'us')}]"))


def _column(values: Any, blanks: frozenset[str]) -> tuple[np.ndarray, str | None]:
    """Numbers if it holds numbers, and else text, with the first cell that spoils the numbers."""
    kind, gaps = values.dtype.kind, np.asarray(values.isna())
    if kind in "biufc":
        if gaps.any() and kind != "c":
            return values.to_numpy(float, na_value=np.nan), None
        array = values.to_numpy(getattr(values.dtype, "numpy_dtype", None))
        return array.astype(np.uint8) if kind == "b" else array, None
    if kind in "Mm":
        array = values.to_numpy()
        text = iso_dates(array) if array.dtype.kind == "M" else values.astype(str)
        return np.where(gaps, "", np.asarray(text, object)), None
    cells = np.asarray(values, object)
    known = cells[~gaps]
    if len(known) and isinstance(known[0], np.ndarray | list | tuple):
        try:
            vectors = np.array(known.tolist(), float).reshape(len(known), -1)
        except (ValueError, TypeError):
            return np.full(len(cells), "", object), None
        array = np.full((len(cells), vectors.shape[1]), np.nan)
        array[~gaps] = vectors
        return array, None

    import pandas as pd

    codes, labels = pd.factorize(np.array([str(cell).strip() for cell in known], object))
    numbers = [np.nan if label in blanks else number_in(label, ".") for label in labels]
    # "1,234" in a DataFrame could be either number, so it is none.
    numbers = [None if "," in label else each for label, each in zip(labels, numbers, strict=True)]
    array = np.full(len(cells), "", object)
    array[~gaps] = labels[codes]
    if None not in numbers:
        found = np.array([*numbers, np.nan])
        rows = np.full(len(cells), -1)
        rows[~gaps] = codes
        return found[rows], None
    is_number = np.array([each is not None and each == each for each in numbers])[codes]
    return array, labels[numbers.index(None)] if is_number.mean() > 0.5 else None
