"""The public reader."""

import os
from collections.abc import Collection
from numbers import Integral
from pathlib import Path

from fmt_core._files.reading.coordinates import Columns
from fmt_core._files.reading.formats import naming, read_table
from fmt_core._files.reading.missing import Missing, MissingValues
from fmt_core._files.reading.samples import Samples
from fmt_core._files.reading.selection import select_samples
from fmt_core._files.reading.unpacking import check_unpacked


def read_samples(
    path: str | os.PathLike[str],
    coords: Columns | None = None,
    fields: Columns | None = None,
    missing: MissingValues | None = None,
) -> Samples:
    """Read scattered samples from a text table, xlsx, npy, npz, or any mesh that PyVista reads.

    Parameters
    ----------
    path : path-like
    coords : sequence of str or int, optional
        The three coordinate columns, or two for a plane. By default they are found by name, or else
        are the first three numeric columns.
    fields : str or sequence of str or int, optional
        The fields to keep; by default, all. "V[0]" is a component and "|V|" a magnitude.
    missing : float, str or sequence of them, optional
        What marks a missing value, besides an empty cell, NaN, infinity and words like "N/A".

    Returns
    -------
    Samples
        Its `notes` say what was chosen, skipped and dropped.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message names the line and the remedy.

    Notes
    -----
    A column's name may be given in any case and without its unit. An integer is an index from 0.
    """
    return read_within(Path(path).expanduser(), coords, fields, missing, None)


def read_within(
    path: Path,
    coords: Columns | None,
    fields: Columns | None,
    missing: MissingValues | None,
    limit: int | None,
) -> Samples:
    """`read_samples`, for a file that may unpack to at most `limit` bytes."""
    marks = Missing.of(missing)
    _checked_columns("coords", coords)
    wanted = _checked_columns("fields", fields)
    with naming(path):
        table = read_table(path, [str(name) for name in wanted], marks.words, limit)
        check_unpacked(8 * sum(column.size for column in table.columns.values()), limit)
        return select_samples(table, coords, fields, marks)


def _checked_columns(name: str, columns: object) -> list[object]:
    if columns is None or isinstance(columns, str):
        return [] if columns is None else [columns]
    if not (
        isinstance(columns, Collection) and all(isinstance(c, str | Integral) for c in columns)
    ):
        raise ValueError(
            f"{name} is {columns!r}; pass names of columns, or a list of their indices"
        )
    return list(columns)
