"""Text tables: `layout` finds the rows, `header` their names, and `body` parses them."""

from dataclasses import replace

from fmt_core._reading.table import Table
from fmt_core._reading.text.cells import MISSING_WORDS
from fmt_core._reading.text.delimited import read_delimited
from fmt_core._reading.text.encoding import as_utf8
from fmt_core._reading.text.tecplot import is_tecplot, read_tecplot


def read_text(data: bytes, missing_words: tuple[str, ...] = ()) -> Table:
    notes: list[str] = []
    data = as_utf8(data, notes)
    read = read_tecplot if is_tecplot(data) else read_delimited
    table = read(data, MISSING_WORDS.union(missing_words))
    return replace(table, notes=(*notes, *table.notes))
