"""Writing columns as CSV or npz."""

import csv
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fmt_core._files.reading.samples import components
from fmt_core._files.reading.table import unique_names
from fmt_core._files.reading.text.cells import is_number
from fmt_core._system.workers import spans

_CELLS_AT_ONCE = 2**17


def _as_text(cell: object) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe keeps it text."""
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    formula = text.lstrip().startswith(("=", "+", "-", "@")) and not is_number(text)
    return f"'{text}" if formula else text


def write_csv(
    path: Path, arrays: dict[str, np.ndarray], progress: Callable[[float], object]
) -> None:
    """Numbers keep every digit, and a missing one is an empty cell."""
    pairs = [pair for name, array in arrays.items() for pair in components(name, array).items()]
    names, columns = unique_names(name for name, _ in pairs), [column for _, column in pairs]

    def cells(column: np.ndarray) -> list[object]:
        if column.dtype.kind not in "iuf":
            return [_as_text(cell) for cell in column.tolist()]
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
