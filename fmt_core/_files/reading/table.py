"""What every format's reader returns: named columns, before any is chosen as a coordinate."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np


class NoTableError(ValueError):
    """There is no table here at all, as opposed to a faulty one."""


@dataclass(frozen=True)
class Table:
    """Columns of one length, each of numbers (N,) or (N, k), or of text.

    `faults` says, for a column that is text only because of some cells, which cell is the first.
    `points` is set where the format itself says where the samples are.
    """

    columns: dict[str, np.ndarray]
    notes: tuple[str, ...] = ()
    faults: dict[str, str] = field(default_factory=dict)
    points: np.ndarray | None = None

    @property
    def numeric(self) -> dict[str, np.ndarray]:
        return {name: array for name, array in self.columns.items() if array.dtype.kind in "iufc"}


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


def counts_up(column: np.ndarray) -> bool:
    """Whether `column` numbers its rows."""
    if column.ndim != 1 or len(column) < 3 or column.dtype.kind not in "iuf":
        return False
    return bool(column[0] % 1 == 0 and (np.diff(column) == 1).all())


def quoted(text: str) -> str:
    """A user's text, short enough for a one-line message."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[str]) -> str:
    shown = [quoted(name) for name in names]
    return ", ".join(shown[:20]) + (f" and {len(shown) - 20} more" if len(shown) > 20 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
