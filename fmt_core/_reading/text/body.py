"""Parsing a table's rows into columns, with pandas."""

import csv
import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fmt_core._reading.meaning.names import axis_of, without_unit
from fmt_core._reading.tables.table import Table
from fmt_core._reading.text.cells import (
    SPACES,
    decimal_marks,
    is_comment,
    is_number,
    number_in,
    plain_numbers,
    reads_either_way,
    undressed,
)
from fmt_core._reading.text.layout import Layout
from fmt_core._reading.text.plain import read_plain
from fmt_core._reading.text.rows import SEPARATOR, SUMMARY, sorted_rows
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.hush import hushed
from fmt_core._system.phrases import listed, quoted

_PIECE = 2**19


class IrregularError(Exception):
    """Not every line is a whole row."""


class _Parser:
    def __init__(self, layout: Layout, names: list[str], blanks: frozenset[str]) -> None:
        self.layout, self.names, self.blanks = layout, names, blanks
        self.marks = decimal_marks(row[index] for row in layout.rows for index in layout.numeric)
        self.labels = [
            index
            for index in range(layout.width)
            if index not in layout.numeric and any(row[index] not in blanks for row in layout.rows)
        ]

    def parse(
        self, file: BinaryIO | Path, line_numbers: Sequence[int] = (), **dialect: Any
    ) -> Table:
        import pandas as pd

        commas = self.marks == {","} and dialect["sep"] != ","
        texts = self.labels if commas or "," not in self.marks else range(len(self.names))
        # A long list of missing words, or skipping spaces, slows pandas by a third. Words that are
        # not on the list are still found below.
        words = {"", "NaN", "nan", "NA"} | self.blanks & {
            c for row in self.layout.rows for c in row
        }
        absent: Any = {i: [] if i in self.labels else list(words) for i in range(len(self.names))}
        with hushed(pd.errors.DtypeWarning):
            frame: Any = pd.read_csv(
                file,
                header=None,
                names=range(len(self.names)),
                decimal="," if commas else ".",
                dtype=dict.fromkeys(texts, object),
                keep_default_na=False,
                na_values=absent,
                skipinitialspace=self.layout.padded,
                **_exact_parser(),
                **dialect,
            )
        if not isinstance(frame.index, pd.RangeIndex):
            raise pd.errors.ParserError("the first row is too long")

        columns, faults, meanings = {}, {}, {}
        notes: list[Diagnostic] = []
        for index, name in enumerate(self.names):
            columns[name] = column = frame[index].to_numpy()
            if column.dtype.kind in "iuf" or index in self.labels:
                continue
            cells = [_text(cell) for cell in column.tolist()]
            if "," not in self.marks and (plain := plain_numbers(cells, self.blanks)) is not None:
                columns[name] = plain
                continue
            columns[name] = np.array(cells, object)
            cells, own_units = map(list, zip(*(undressed(cell) for cell in cells), strict=True))
            if fault := _unit_fault(name, cells, own_units, self.blanks):
                faults[name] = fault
                continue
            if unit := max(own_units):
                meanings[name] = f"{without_unit(name)} [{unit}]"
                notes.append(
                    Diagnostic(
                        "unit-in-cells",
                        "The cells of {name} give their unit, {unit}.",
                        name=quoted(name),
                        unit=unit,
                    )
                )
            decimal = self._decimal(name, cells, notes)
            values = [np.nan if c in self.blanks else number_in(c, decimal) for c in cells]
            if None not in values:
                columns[name] = np.array(values)
                continue
            row = values.index(None)
            where = f"line {line_numbers[row]}" if line_numbers else "a line"
            faults[name] = Diagnostic(
                "cell-not-a-number",
                "{where} has {cell} in {name}, which is not a number; correct it, or {remedy}",
                where=where,
                cell=quoted(cells[row]),
                name=quoted(name),
                remedy=remedies.PASS_AS_MISSING,
            )
        return Table(columns, tuple(notes), faults, meanings=meanings)

    def _decimal(self, name: str, cells: list[str], notes: list[Diagnostic]) -> str:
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
                notes.append(
                    Diagnostic(
                        "decimal-mark-chosen",
                        "In {name}, {cell} is read as {number}.",
                        name=quoted(name),
                        cell=cell,
                        number=f"{number_in(cell, decimal):g}",
                    )
                )
        return decimal


def _unit_fault(name: str, cells: list[str], units: list[str], blanks: frozenset[str]) -> str:
    """Units are never converted, so a column may have only one."""
    if not any(units):
        return ""
    found = {unit: cell for cell, unit in zip(cells, units, strict=True) if cell not in blanks}
    found = {unit: cell for unit, cell in found.items() if unit or is_number(cell)}
    if len(found) > 1:
        examples = listed(f"{cell} {unit}" for unit, cell in list(found.items())[:3])
        return f"{quoted(name)} mixes units, as in {examples}; write the whole column in one"
    if axis_of(name) and found.keys() & {"N", "W"}:
        return f"{quoted(name)} has points of the compass; write west and south as negative numbers"
    return ""


@cache
def _exact_parser() -> dict[str, Any]:
    """Older pandas rounds the last digits wrongly, unless it is told to take its time."""
    import pandas as pd

    hard = [repr(value) for value in np.geomspace(1e-4, 1e30, 200).tolist()]
    found = pd.read_csv(io.StringIO("\n".join(hard)), header=None)[0].tolist()
    return {} if found == list(map(float, hard)) else {"float_precision": "round_trip"}


def _text(cell: object) -> str:
    """pandas types a column in chunks, so a column of text may hold numbers too."""
    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.17e}"
    return str(cell).strip()


def _all_rows(table: Table, body: BinaryIO, layout: Layout) -> bool:
    """Whether pandas, which pads short lines and knows no comments, met only whole rows."""
    columns = list(table.columns.values())
    last = columns[-1]
    gaps = ((last == "") | (last != last) if last.dtype.kind == "O" else np.isnan(last)).any()
    if table.faults or (gaps and layout.delimiter == SPACES):
        return False

    delimiter = ord(layout.delimiter)
    found, n_delimiters, tail = set[bytes](), 0, b""
    while piece := body.read(_PIECE):
        found.update(mark for mark in (b"\0", b'"', b"#", b"%", b"!", b"/") if mark in piece)
        if gaps:
            n_delimiters += int(np.count_nonzero(np.frombuffer(piece, np.uint8) == delimiter))
        tail = (tail + piece[-4096:])[-4096:]
    if gaps and n_delimiters != len(last) * (len(columns) - 1):
        return False
    if b"\0" in found or any(map(SUMMARY.match, tail.decode(errors="ignore").splitlines())):
        return False
    for index, column in enumerate(columns):
        if column.dtype.kind == "O" and (b'"' in found or (found and index == 0)):
            labels = map(str, set(column.tolist()))
            if any("\n" in label or (index == 0 and is_comment(label)) for label in labels):
                return False
    return True


def read_regular_body(
    source: bytes | Path, layout: Layout, names: list[str], blanks: frozenset[str]
) -> Table:
    """Parse a table that is nothing but rows, in one call. Given a path, pandas uses every core."""
    import pandas as pd

    parser = _Parser(layout, names, blanks)
    sep = r"\s+" if layout.delimiter == SPACES else layout.delimiter
    with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
        preamble = [file.readline() for _ in range(layout.first_line - 1)]
        start = file.tell()
        try:
            if isinstance(source, Path) and not any(line.count(b'"') % 2 for line in preamble):
                table = parser.parse(source, sep=sep, skiprows=len(preamble), compression=None)
            else:
                table = parser.parse(file, sep=sep)
        except (pd.errors.ParserError, UnicodeError):
            raise IrregularError from None
        file.seek(start)
        if not _all_rows(table, file, layout):
            raise IrregularError
    return table


def read_body(data: bytes, layout: Layout, names: list[str], blanks: frozenset[str]) -> Table:
    """Parse any table: if need be, its lines are first sorted one by one."""
    if (plain := read_plain(data, layout, names, blanks)) is not None:
        return plain
    with suppress(IrregularError):
        return read_regular_body(data, layout, names, blanks)
    notes: list[Diagnostic] = []
    rows = sorted_rows(
        data.split(b"\n", layout.first_line - 1)[-1], layout, len(names), blanks, notes
    )
    if not rows.texts:
        raise ValueError("its lines do not form a table; put one sample on each line")
    file = io.BytesIO("\n".join(rows.texts).encode())
    table = _Parser(layout, names, blanks).parse(
        file, rows.line_numbers, sep=SEPARATOR, quoting=csv.QUOTE_NONE, lineterminator="\n"
    )
    if (times := rows.times(layout)) is not None and "time" not in table.columns:
        table = replace(table, columns=table.columns | {"time": times})
        notes.append(
            Diagnostic(
                "times-between-blocks",
                "The lines between its blocks of rows give a column of times.",
            )
        )
    return table.noting(*notes)
