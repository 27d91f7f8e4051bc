"""Excel workbooks. A sheet is searched for its table just as a text file is."""

import csv
import io
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from fmt_core._reading.files.source import File, Series, single
from fmt_core._reading.files.unpacking import check_unpacked
from fmt_core._reading.meaning.names import count_axes
from fmt_core._reading.tables.table import NoTableError
from fmt_core._reading.text.reader import read_text
from fmt_core._system.diagnostic import Diagnostic, as_diagnostic, refusal
from fmt_core._system.hush import hushed
from fmt_core._system.phrases import listed, quoted


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # Exact, and never mistaken for grouped thousands.
    return "" if value is None else " ".join(str(value).split())


def _sheet_text(sheet: Any, limit: int) -> bytes:
    sheet.reset_dimensions()
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    rows, size = [], 0
    for row in sheet.iter_rows(values_only=True):
        rows.append([_cell_text(value) for value in row])
        size += 64 + 8 * len(row) + sum(map(len, rows[-1]))
        if len(rows) % 256 == 0:
            check_unpacked(size, limit)
    width = max(map(len, rows), default=0)
    check_unpacked(size + width * len(rows), limit)
    if width == 1:  # A text file that was pasted into one column.
        return "\n".join("".join(row) for row in rows).encode()
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode()


def _sheets(path: Path, limit: int) -> dict[str, bytes]:
    import openpyxl

    try:
        with path.open("rb") as file, hushed():  # About styles and extensions.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            with closing(book):
                sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
                return {sheet.title: _sheet_text(sheet, limit // len(sheets)) for sheet in sheets}
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise ValueError(f"the workbook is damaged ({error}); save it again") from None


def read(file: File) -> Series:
    """The first table with named coordinates, or else the first table."""
    sheets = _sheets(file.path, file.limit)
    tables = {}
    for title, text in sheets.items():
        try:
            tables[title] = read_text(text, file.request.missing.words)
        except NoTableError:
            continue
        except ValueError as error:
            if not tables:
                raise refusal(
                    "in-sheet",
                    "in sheet {title}, {fault}",
                    title=quoted(title),
                    fault=as_diagnostic(error),
                ) from None
    if not tables:
        raise ValueError(
            "no sheet has rows of three or more numbers; if they are formulas, open the workbook "
            "and save it, so that their values are stored"
        )
    title = max(tables, key=lambda title: count_axes(list(tables[title].columns)))
    table = tables[title]
    if others := [other for other, text in sheets.items() if other != title and text]:
        note = Diagnostic(
            "sheet-chosen",
            "Read sheet {title}, and not {others}; move a sheet first to read it.",
            title=quoted(title),
            others=listed(others),
        )
        table = replace(table, notes=(note, *table.notes))
    return single(table)
