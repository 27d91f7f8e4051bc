"""Reading a stream of numbers, from text or bytes, that a format gives the counts of."""

from collections.abc import Sequence

import numpy as np

from fmt_core._reading.text.cells import MISSING_WORDS, number_in, plain_numbers
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.phrases import quoted


def _fault(predicate: str) -> Diagnostic:
    """What is wrong with a file. A reader may put a part of the file before `predicate` instead."""
    return Diagnostic("faulty-numbers", "it {predicate}", predicate=predicate)


CUT_SHORT = _fault("ends too soon, or a count in it is wrong; check that it is whole")


def numbers_of(words: Sequence[str], blanks: frozenset[str] = MISSING_WORDS) -> np.ndarray:
    if not words:
        return np.empty(0)
    if (plain := plain_numbers(list(words), blanks)) is not None:
        return plain
    # No solver groups its thousands, so a comma is a decimal mark.
    values = [np.nan if w in blanks else number_in(w.replace(",", "."), ".") for w in words]
    if faults := [
        w for w, value in zip(words, values, strict=True) if not isinstance(value, float)
    ]:
        raise ValueError(_fault(f"has {quoted(faults[0])} where a number should be; correct it"))
    return np.array(values)


def whole(values: np.ndarray) -> np.ndarray:
    if not (np.abs(values) < 2**53).all() or (values % 1).any():
        raise ValueError(
            _fault("has a fraction where a whole number should be; check that it is whole")
        )
    return values.astype(np.int64)


class Stream:
    """Numbers in order. Their `kind` is a NumPy code such as "i4", which only bytes need."""

    def __init__(self, source: np.ndarray | bytes, order: str = "<", at: int = 0) -> None:
        self._source, self._order, self.at = source, order, at

    def rows(self, count: int, *kinds: tuple[str, int]) -> list[np.ndarray]:
        """`count` records, as an array (count, width) for each (kind, width) of a record."""
        source, widths = self._source, [width for _, width in kinds]
        if min(count, *widths) < 0 or max(widths) > len(source) + 64:
            raise ValueError(CUT_SHORT)
        record = np.dtype([("", self._order + kind, (width,)) for kind, width in kinds])
        start = self.at
        self.at += count * (record.itemsize if isinstance(source, bytes) else sum(widths))
        if self.at > len(source):
            raise ValueError(CUT_SHORT)
        if isinstance(source, bytes):
            records = np.frombuffer(source, record, count, start)
            parts = [records[name] for name in record.names or ()]
        else:
            table = source[start : self.at].reshape(count, sum(widths))
            parts = np.split(table, np.cumsum(widths)[:-1], axis=1)
        with np.errstate(invalid="ignore"):
            return [
                part.astype(float) if kind[0] == "f" else whole(part)
                for (kind, _), part in zip(kinds, parts, strict=True)
            ]

    def integers(self, count: int, kind: str = "i4") -> list[int]:
        return list(self.rows(count, (kind, 1))[0].ravel().tolist())

    @property
    def left(self) -> int:
        return len(self._source) - self.at
