"""Parsing a table's rows into columns, with pandas."""

import csv
import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from fmt_core._reading.table import Table, quoted
from fmt_core._reading.text.cells import (
    SPACES,
    decimal_marks,
    is_comment,
    number_in,
    reads_either_way,
)
from fmt_core._reading.text.layout import Layout
from fmt_core._reading.text.rows import SEPARATOR, SUMMARY, sorted_rows


class _Parser:
    def __init__(self, layout: Layout, names: list[str], blanks: frozenset[str]) -> None:
        self.layout, self.names, self.blanks = layout, names, blanks
        self.cells = [row[index] for row in layout.rows for index in layout.numeric]
        self.marks = decimal_marks(self.cells)
        self.labels = [
            index
            for index in range(layout.width)
            if index not in layout.numeric and any(row[index] not in blanks for row in layout.rows)
        ]

    def parse(self, file: io.BytesIO, line_numbers: Sequence[int] = (), **dialect: Any) -> Table:
        import pandas as pd

        commas = self.marks == {","} and dialect["sep"] != ","
        texts = self.labels if commas or "," not in self.marks else range(len(self.names))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame = pd.read_csv(
                file,
                header=None,
                names=range(len(self.names)),
                decimal="," if commas else ".",
                dtype=dict.fromkeys(texts, object),
                keep_default_na=False,
                na_values={
                    i: [""] if i in self.labels else list(self.blanks)
                    for i in range(len(self.names))
                },
                skipinitialspace=True,
                **dialect,
            )
        if not isinstance(frame.index, pd.RangeIndex):
            raise pd.errors.ParserError("the first row is too long")

        columns, faults = {}, {}
        notes: list[str] = []
        for index, name in enumerate(self.names):
            columns[name] = column = frame[index].to_numpy()
            if column.dtype.kind in "iuf":
                continue
            cells = [_text(cell) for cell in column.tolist()]
            columns[name] = np.array(cells, object)
            if index in self.labels:
                continue
            decimal = self._decimal(name, cells, notes)
            values = [np.nan if c in self.blanks else number_in(c, decimal) for c in cells]
            if None not in values:
                columns[name] = np.array(values)
                continue
            row = values.index(None)
            where = f"line {line_numbers[row]}" if line_numbers else "a line"
            faults[name] = (
                f"{where} has {quoted(cells[row])} in {quoted(name)}, which is not a number; "
                "correct it, or pass it as missing"
            )
        return Table(columns, tuple(notes), faults)

    def _decimal(self, name: str, cells: list[str], notes: list[str]) -> str:
        """The decimal mark for cells like "1,234": the column's own, or else the table's."""
        doubtful = {m: c for m in ".," for c in reversed(cells) if reads_either_way(c, m)}
        if not doubtful:
            return "."
        marks = decimal_marks(cells) or self.marks
        if not marks and len(doubtful) == 1 and ("." in doubtful or self.layout.delimiter == ";"):
            marks = set(doubtful)
        if len(marks) != 1:
            raise ValueError(
                f"{quoted(max(doubtful.values(), key=lambda cell: ',' in cell))} in {quoted(name)} "
                "could be a decimal or grouped thousands; save the numbers with decimal points and "
                "no thousands separator"
            )
        (decimal,) = marks
        for mark, cell in doubtful.items():
            if mark != decimal or (mark == "," and not self.marks):
                notes.append(f"In {quoted(name)}, {cell} is read as {number_in(cell, decimal):g}.")
        return decimal


def _text(cell: object) -> str:
    """pandas types a column in chunks, so a column of text may hold numbers too."""
    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.17e}"
    return str(cell).strip()


def _all_rows(table: Table, body: bytes, start: int, layout: Layout) -> bool:
    """Whether pandas, which pads short lines and knows no comments, met only whole rows."""
    columns = list(table.columns.values())
    if table.faults or any(
        SUMMARY.match(line.decode(errors="ignore"))
        for line in body[max(start, len(body) - 4096) :].splitlines()
    ):
        return False
    for index, column in enumerate(columns):
        if column.dtype.kind == "O":
            labels = set(column.tolist())
            if any("\n" in label or (index == 0 and is_comment(label)) for label in labels):
                return False
    last = columns[-1]
    if not (last == "" if last.dtype.kind == "O" else np.isnan(last)).any():
        return True
    if layout.delimiter == SPACES or np.isnan(columns[layout.numeric[0]]).any():
        return False
    return body.count(layout.delimiter.encode(), start) == len(last) * (len(columns) - 1)


def read_body(data: bytes, layout: Layout, names: list[str], blanks: frozenset[str]) -> Table:
    """Most tables are nothing but rows, and are parsed in one call. The others are sorted first."""
    import pandas as pd

    parser, file = _Parser(layout, names, blanks), io.BytesIO(data)
    for _ in range(layout.first_line - 1):
        file.readline()
    start = file.tell()
    try:
        table = parser.parse(file, sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter)
        if _all_rows(table, data, start, layout):
            return table
    except pd.errors.ParserError:
        pass

    notes: list[str] = []
    rows = sorted_rows(data[start:], layout, len(names), blanks, notes)
    if not rows.texts:
        raise ValueError("its lines do not form a table; put one sample on each line")
    file = io.BytesIO("\n".join(rows.texts).encode())
    table = parser.parse(
        file, rows.line_numbers, sep=SEPARATOR, quoting=csv.QUOTE_NONE, lineterminator="\n"
    )
    return Table(table.columns, (*notes, *table.notes), table.faults)
