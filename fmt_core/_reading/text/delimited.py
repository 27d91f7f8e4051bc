"""A table of delimited text, from its layout, its header and its body."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fmt_core._reading.meaning.names import unit_of
from fmt_core._reading.tables.table import Table, unique_names
from fmt_core._reading.text.body import read_body, read_regular_body
from fmt_core._reading.text.cells import SPACES, Line, is_comment, is_number, split
from fmt_core._reading.text.header import Header, find_header
from fmt_core._reading.text.layout import Layout, find_layout
from fmt_core._system.diagnostic import Diagnostic, Doubt
from fmt_core._system.phrases import counted, listed, quoted


def read_delimited(data: bytes, blanks: frozenset[str], rest: Path | None = None) -> Table:
    """Given `rest`, `data` is only the start of that file, which must be a regular table."""
    layout = find_layout(data, blanks)
    header = find_header(layout)
    names = unique_names(header.names)
    table = (
        read_regular_body(rest, layout, names, blanks)
        if rest
        else read_body(data, layout, names, blanks)
    )
    if layout.delimiter == SPACES and header.line:
        table = _with_units_beside(table, header)
    columns = {
        name: column
        for given, (name, column) in zip(
            [*header.names, "time"], table.columns.items(), strict=False
        )
        if given or column.dtype.kind != "f" or not np.isnan(column).all()
    }
    notes = [header.note] if header.note else []
    if not header.line and (reason := _false_first_row(list(columns.values()))):
        columns = {name: column[1:] for name, column in columns.items()}
        notes.append(
            Diagnostic(
                "first-row-skipped",
                "Line {line} is not taken as a sample: it {reason}.",
                line=layout.first_line,
                reason=reason,
            )
        )
    notes += _preamble_notes(layout, header, len(next(iter(columns.values()), ())))
    meanings = _units_below(layout, header, names) | table.meanings
    is_titled = _may_be_title(layout, header)
    table = replace(table, columns=columns, meanings=meanings, titled=is_titled, stacked=True)
    return table.noting(*notes)


def _with_units_beside(table: Table, header: Header) -> Table:
    """Between spaces, "3.7 mm" is a column of numbers and a nameless one of units."""
    names = list(table.columns)
    for name, beside, given in zip(names, names[1:], header.names[1:], strict=False):
        words = table.columns[beside]
        if given or name not in table.numeric or not is_number(f"1 {words[0]}"):
            continue
        if words.dtype.kind == "O" and len(units := set(words.tolist())) == 1:
            table = replace(table, meanings=table.meanings | {name: f"{name} [{words[0]}]"})
        elif words.dtype.kind == "O" and all(is_number(f"1 {unit}") for unit in units):
            fault = f"{quoted(name)} mixes units ({listed(sorted(units))}); write it all in one"
            columns = table.columns | {name: table.columns[name].astype(object)}
            table = replace(table, columns=columns, faults=table.faults | {name: fault})
    return table


def _units_below(layout: Layout, header: Header, names: list[str]) -> dict[str, str]:
    """The names with their units, where those have a line of their own."""
    for line in layout.preamble[-3:] if header.line else ():
        units = [cell.strip("#%[]() ") for cell in split(line.text.lstrip("#% "), layout.delimiter)]
        if line.number > header.line and len(units) == len(names):
            pairs = zip(names, units, strict=True)
            return {n: f"{n} [{u}]" for n, u in pairs if u.strip("-=_") and not unit_of(n)}
    return {}


def _may_be_title(layout: Layout, header: Header) -> bool:
    """Whether the names read as a phrase, like "Magnetic field map 2"."""
    line = next((line for line in layout.preamble if line.number == header.line), None)
    if line is None or (layout.delimiter != SPACES and layout.delimiter in line.text):
        return False
    words = line.text.strip("#%!/ ").split(" ")
    if ":" in words or (layout.delimiter not in (SPACES, "\t") and is_comment(line.text)):
        return True
    return words == header.names and sum(len(w) > 2 and w.isalpha() for w in words) > len(words) / 2


def _false_first_row(columns: list[np.ndarray]) -> str | None:
    """Recognise a header that is made of numbers."""
    if len(columns) < 3 or len(columns[0]) < 3 or any(c.dtype.kind not in "iuf" for c in columns):
        return None
    first = [float(column[0]) for column in columns if not np.isnan(column[0])]
    if len(first) < 3 or not any((column[1:50] % 1 > 0).any() for column in columns):
        return None
    if len(first) >= len(columns) - 1 and first == list(range(len(first))):
        return "numbers the columns"
    whole = all(count >= 1 and count % 1 == 0 for count in first)
    if len(first) == 3 and whole and math.prod(first) == len(columns[0]) - 1:
        return "gives the lattice's size"
    return None


def _preamble_notes(layout: Layout, header: Header, n_rows: int) -> list[Diagnostic]:
    """Account for lines of numbers above the table, which could be rows that went wrong."""
    notes = []
    stray: list[Line] = []
    counts = False
    for line in layout.preamble:
        cells = [cell for cell in split(line.text, layout.delimiter) if cell]
        words = re.split(r"[\s,;]+", line.text.strip(" \t,;"))
        if not counts and len(words) == 3 and all(re.fullmatch("0*[1-9][0-9]*", w) for w in words):
            counts = True
            if (size := math.prod(int(word[:12]) for word in words)) != n_rows:
                kind = Diagnostic if header.line else Doubt
                notes.append(
                    kind(
                        "lattice-size-skipped",
                        "Line {line} ({text}) is skipped. As a lattice's size it would mean {size} "
                        "rows, but there are {count}.",
                        line=line.number,
                        text=quoted(line.text),
                        size=f"{size:,}",
                        count=f"{n_rows:,}",
                    )
                )
        elif not is_comment(line.text) and 2 * sum(map(is_number, cells)) > max(len(cells), 2):
            if line.number > header.line > 0:
                raise ValueError(
                    f"line {line.number} ({quoted(line.text)}) lies below the header but is not "
                    f"part of the table of {layout.width} columns that starts on line "
                    f"{layout.first_line}; correct or remove the lines between them"
                )
            if line.number != header.line:
                stray.append(line)
    if stray:
        kind = Diagnostic if header.line or len(stray) < 5 else Doubt
        notes.append(
            kind(
                "numbers-above-table",
                "Skipped {lines} of numbers above the table, from line {first}: {text}.",
                lines=counted(len(stray), "line"),
                first=stray[0].number,
                text=quoted(stray[0].text),
            )
        )
    if layout.first_line > (2 if header.line else 1):
        notes.append(
            Diagnostic("table-start", "The table starts on line {line}.", line=layout.first_line)
        )
    return notes
