"""What every format's reader returns: named columns, before any is chosen as a coordinate."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fmt_core._reading.tables.layout import Layout
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.phrases import quoted


class NoTableError(ValueError):
    """There is no table here at all, as opposed to a faulty one."""


@dataclass(frozen=True)
class Table:
    """Columns of one length, each of numbers (N,) or (N, k), or of text."""

    columns: dict[str, np.ndarray]
    notes: tuple[Diagnostic, ...] = ()
    #: For a column that is text only because of some cells, which cell is the first.
    faults: dict[str, str] = field(default_factory=dict)
    #: Where the samples are, or else which columns say so, if the format itself tells.
    points: np.ndarray | None = None
    coords: tuple[str, ...] = ()
    #: What the source says of a column besides its name: "lev" may mean "depth [m]".
    meanings: dict[str, str] = field(default_factory=dict)
    #: The file's own columns in order, each with the field or part of one that it became.
    aliases: dict[str, str] = field(default_factory=dict)
    #: The stored type of a column that had to become floats.
    dtypes: dict[str, np.dtype] = field(default_factory=dict)
    #: Whether the names may be the words of a title, which happen to be as many as the columns.
    titled: bool = False
    #: Whether the rows may be several data sets, one below another.
    stacked: bool = False
    #: Rows that are blanked, and so hold no sample.
    hidden: np.ndarray | None = None
    #: The PyVista data set whose points, or cells, the rows are.
    mesh: Any = None
    at_cells: bool = False
    layout: Layout | None = None
    #: Gives the layout, where that has to wait for the coordinate columns to be chosen.
    layout_at: Callable[[tuple[str, ...]], Layout | None] | None = None
    #: The cells' own values of those columns that are averaged onto the points here.
    centred: "Table | None" = None
    #: The dimensions of the labelled array that the rows run through, in C order.
    sizes: dict[str, int] = field(default_factory=dict)

    @property
    def numeric(self) -> dict[str, np.ndarray]:
        return {name: array for name, array in self.columns.items() if array.dtype.kind in "iufc"}

    def meaning(self, name: str) -> str:
        return self.meanings.get(name, name)

    def noting(self, *notes: Diagnostic) -> "Table":
        return replace(self, notes=(*notes, *self.notes))


def unique_names(names: Iterable[str]) -> list[str]:
    """Printable names, with "column 4" for a blank and "T (2)" for a second "T"."""
    unique: dict[str, None] = {}
    copies: Counter[str] = Counter()
    for number, raw in enumerate(names, 1):
        name = re.sub(r"[\x00-\x1f\x7f-\x9f\ufeff]+", " ", raw).strip() or f"column {number}"
        candidate = name
        while candidate in unique:
            copies[name] += 1
            candidate = f"{name} ({copies[name] + 1})"
        unique[candidate] = None
    return list(unique)


def is_unnamed(name: str) -> bool:
    """Whether `name` is one that `unique_names` gives to a column that has none."""
    return name.startswith("column ")


def counts_up(column: np.ndarray) -> bool:
    """Whether `column` numbers its rows."""
    if column.ndim != 1 or len(column) < 3 or column.dtype.kind not in "iuf":
        return False
    return bool(column[0] % 1 == 0 and (np.diff(column) == 1).all())


def joined(parts: list[dict[str, np.ndarray]], sizes: list[int]) -> dict[str, np.ndarray]:
    """Each array over all parts, with NaN in those that lack it."""
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        shapes = {part[name].shape[1:] for part in parts if name in part}
        if len(shapes) > 1:
            raise ValueError(f"{quoted(name)} differs in shape between blocks; save one block")
        (shape,) = shapes
        is_text = any(part[name].dtype.kind == "O" for part in parts if name in part)
        absent = np.array("", object) if is_text else np.float32("nan")
        columns[name] = np.concatenate(
            [
                part[name] if name in part else np.broadcast_to(absent, (size, *shape))
                for part, size in zip(parts, sizes, strict=True)
            ]
        )
    return columns
