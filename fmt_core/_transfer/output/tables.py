"""Writing columns as CSV, npz, Parquet or NetCDF."""

import csv
import io
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fmt_core._reading.samples import components
from fmt_core._reading.tables.table import unique_names
from fmt_core._reading.text.cells import is_number
from fmt_core._system.workers import spans

_CELLS_AT_ONCE = 2**17


def _as_text(cell: object) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe keeps it text."""
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    formula = text.lstrip().startswith(("=", "+", "-", "@")) and not is_number(text)
    return f"'{text}" if formula else text


def _flat(arrays: dict[str, np.ndarray]) -> tuple[list[str], list[np.ndarray]]:
    pairs = [pair for name, array in arrays.items() for pair in components(name, array).items()]
    return unique_names(name for name, _ in pairs), [column for _, column in pairs]


def write_csv(
    path: Path, arrays: dict[str, np.ndarray], progress: Callable[[float], object]
) -> None:
    """Numbers keep every digit, and a missing one is an empty cell."""
    names, columns = _flat(arrays)

    def cells(column: np.ndarray) -> list[object]:
        if column.dtype.kind in "Mm":
            column = column.astype(str)
        if column.dtype.kind not in "iuf":
            return [None if c is None or c != c else _as_text(c) for c in column.tolist()]
        return [None if cell != cell else cell for cell in column.tolist()]

    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_as_text, names))
        for rows in spans(0, len(columns[0]), 1 + _CELLS_AT_ONCE // len(columns)):
            writer.writerows(zip(*(cells(column[rows]) for column in columns), strict=True))
            progress(rows.stop / len(columns[0]))


def write_npz(path: Path, arrays: dict[str, np.ndarray]) -> None:
    """Unlike `np.savez`, this takes any name, such as "file", and never pickles."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                plain = array.astype(str) if array.dtype.kind == "O" else array
                np.lib.format.write_array(member, plain, allow_pickle=False)


def write_parquet(
    path: Path, arrays: dict[str, np.ndarray], progress: Callable[[float], object]
) -> None:
    """A column for each component. Whole numbers keep their type, with nulls where missing."""
    import pyarrow as pa
    from pyarrow import parquet

    def converted(column: np.ndarray) -> Any:
        if column.dtype.kind in "OSU":
            return pa.array([None if c is None or c != c else str(c) for c in column.tolist()])
        return pa.array(column, from_pandas=True)

    names, columns = _flat(arrays)
    with path.open("wb") as file:
        parquet.write_table(pa.table(list(map(converted, columns)), names), file)
    progress(1.0)


def write_netcdf(path: Path, dataset: Any) -> None:
    """HDF5 writes to memory and Python to the disk, so that a full disk is an ordinary error."""
    names = [str(name) for name in dataset.variables]
    # A slash would start a group.
    legal = unique_names(name.replace("/", "∕") for name in names)
    dataset = dataset.rename(
        {old: new for old, new in zip(names, legal, strict=True) if old != new}
    )
    for name, variable in list(dataset.variables.items()):
        if variable.dtype.kind == "O" and name not in dataset.dims:
            dataset[name] = variable.astype(str)
    # The attribute that marks coordinates is a list that spaces divide.
    dataset = dataset.reset_coords(
        [name for name in dataset.coords if " " in str(name) and name not in dataset.dims]
    )
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    contents = io.BytesIO()
    # Given a buffer, older releases of `to_netcdf` write NetCDF 3, whatever the engine.
    with h5netcdf.File(contents, "w") as file:
        dataset.dump_to_store(H5NetCDFStore(file, mode="w"))
    path.write_bytes(contents.getbuffer())
