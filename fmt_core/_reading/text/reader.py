"""Choosing the way to read a text."""

import codecs
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from fmt_core._reading.files.unpacking import COMPRESSIONS, check_room, file_bytes
from fmt_core._reading.tables.table import Table
from fmt_core._reading.text.body import IrregularError
from fmt_core._reading.text.cells import MISSING_WORDS
from fmt_core._reading.text.delimited import read_delimited
from fmt_core._reading.text.encoding import as_utf8
from fmt_core._reading.text.layout import MAX_WINDOW_BYTES
from fmt_core._system.diagnostic import Diagnostic


def read_text(data: bytes, missing_words: tuple[str, ...]) -> Table:
    notes: list[Diagnostic] = []
    data = as_utf8(data, notes)
    table = read_delimited(data, MISSING_WORDS.union(missing_words))
    return replace(table, notes=(*notes, *table.notes))


def read_text_file(path: Path, limit: int, missing_words: tuple[str, ...]) -> Table:
    """A large file that needs no decoding is left on disk for pandas, which is twice as fast."""
    size = path.stat().st_size
    check_room(size)
    if size > MAX_WINDOW_BYTES and path.suffix.lower() not in COMPRESSIONS:
        with path.open("rb") as file:
            start = file.read(MAX_WINDOW_BYTES).removeprefix(codecs.BOM_UTF8)
        start = start[: start.rfind(b"\n") + 1]
        with suppress(IrregularError, ValueError):
            if as_utf8(start, []) == start:
                return read_delimited(start, MISSING_WORDS.union(missing_words), path)
    return read_text(file_bytes(path, limit), missing_words)
