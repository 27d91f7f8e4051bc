"""Reading a short table of bare numbers, which takes less time than importing pandas."""

import re

import numpy as np

from fmt_core._reading.tables.table import Table
from fmt_core._reading.text.cells import SPACES
from fmt_core._reading.text.layout import Layout

_MAX_BYTES = 2**20
_FRACTIONAL = re.compile("[.eE]")


def read_plain(
    data: bytes, layout: Layout, names: list[str], blanks: frozenset[str]
) -> Table | None:
    """The table as `read_body` would give it, or None if it is long or holds anything else."""
    if len(data) > _MAX_BYTES:
        return None
    body = data.split(b"\n", layout.first_line - 1)[-1].replace(b"\r\n", b"\n")
    if body.translate(None, b"0123456789.eE+- \n" + layout.delimiter.encode()):
        return None
    delimiter = None if layout.delimiter == SPACES else layout.delimiter
    rows = [line.split(delimiter) for line in body.decode().split("\n") if line]
    if set(map(len, rows)) != {len(names)} or len(layout.numeric) != len(names):
        return None
    columns = {}
    for name, cells in zip(names, zip(*rows, strict=True), strict=True):
        if not blanks.isdisjoint(map(str.strip, cells)):
            return None
        kind = float if _FRACTIONAL.search("".join(cells)) else int
        try:
            columns[name] = np.array(list(map(kind, cells)), kind)
        except (ValueError, OverflowError):
            return None
    return Table(columns)
