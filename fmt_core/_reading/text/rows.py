"""Sorting a table's lines one by one into rows and the rest, for files that are not all rows."""

import re
from dataclasses import dataclass

import numpy as np

from fmt_core._reading.files.unpacking import check_room
from fmt_core._reading.meaning.names import count_axes
from fmt_core._reading.text.cells import (
    SPACES,
    Line,
    commented_names,
    is_comment,
    is_number,
    lines_of,
    split,
    time_in,
)
from fmt_core._reading.text.layout import Layout
from fmt_core._system.diagnostic import Diagnostic, Doubt
from fmt_core._system.phrases import counted, quoted

#: Joins the cells of a sorted row. It is ASCII's unit separator, which no cell holds.
SEPARATOR = "\x1f"
_FRACTIONS = re.compile(r"[0-9]\.[0-9]")
SUMMARY = re.compile(
    r'[\s",;]*(?:grand |sub)?(?:totals?|sum|summe|mean|average|m(?:in|ax)(?:imum)?)\b:?"?'
    r"(?:[,;\t]| +[-0-9]|$)",
    re.I,
)


@dataclass(frozen=True)
class Rows:
    texts: list[str]
    line_numbers: list[int]
    #: The lines between them.
    others: list[Line]

    def times(self, layout: Layout) -> np.ndarray | None:
        """Each row's time, if each block of rows follows a line that gives one, or its size."""
        lines = sorted([*layout.preamble, *self.others], key=lambda line: line.number)
        marks = {line.number: time for line in lines if (time := time_in(line.text)) is not None}
        counts = [line for line in lines if line.text.strip().isdecimal()]
        sizes = np.diff(np.searchsorted(self.line_numbers, [*(c.number for c in counts), np.inf]))
        if not marks and [line.text.strip() for line in counts] == list(map(str, sizes)):
            marks = {line.number: frame for frame, line in enumerate(counts)}  # An XYZ trajectory.
        latest = np.searchsorted(list(marks), self.line_numbers) - 1
        if not marks or latest[0] < 0:
            return None
        times = np.array(list(marks.values()))[latest]
        return times if np.ptp(times) else None


def _plain_row(layout: Layout) -> re.Pattern[str]:
    """Matches most rows at once, so that few lines need a closer look."""
    spaced = layout.delimiter == SPACES
    number = r"[-+]?[0-9][0-9.]*+(?:[eEdD][-+]?[0-9]++)?"
    label = r"\w[\w.-]*+" if spaced else r"(?:\w[\w. -]*+)?"
    cells = [number if index in layout.numeric else label for index in range(layout.width)]
    between = r"[ \t]++" if spaced else f" *+{re.escape(layout.delimiter)} *+"
    return re.compile(f" *+{between.join(cells)} *+")


def _second_table(header: Line) -> ValueError:
    return ValueError(
        f"line {header.number} ({quoted(header.text)}) starts a second table with other names; "
        "keep one table in each file"
    )


class _Sorter:
    """Text interrupts the table. What follows it may be more of the table, or something else."""

    def __init__(self, layout: Layout, width: int, blanks: frozenset[str]) -> None:
        self.layout, self.width, self.blanks = layout, width, blanks
        self.titles = {line.text.strip() for line in layout.preamble}
        self.headers = [commented_names(line.text) for line in layout.preamble]
        self.fractional = any(
            not row[index].isdigit() for row in layout.rows for index in layout.numeric
        )
        self.rows = Rows([], [], [])
        self.gap: list[Line] = []
        self.skipped: list[Line] = []
        self.comments: list[Line] = []
        self.short: list[Line] = []

    def take(self, line: Line, cells: list[str]) -> None:
        self.skipped += self.gap
        self.gap = []
        self.rows.texts.append(SEPARATOR.join(cells))
        self.rows.line_numbers.append(line.number)

    def sort(self, line: Line) -> None:
        if is_comment(line.text):
            names = commented_names(line.text)
            if len(names) == self.width and names not in self.headers:
                raise _second_table(line)
            self.comments.append(line)
            return
        cells = split(line.text.replace(SEPARATOR, " "), self.layout.delimiter)
        while len(cells) > self.width and not cells[-1]:
            cells.pop()
        if not any(cells) or line.text.strip() in self.titles:
            self.rows.others.append(line)
            return
        values = [cells[index] for index in self.layout.numeric if index < len(cells)]
        words = [cell for cell in values if cell not in self.blanks and not is_number(cell)]
        numbers = sum(map(is_number, values))
        empty = len(cells) == self.width and not words
        is_row = (numbers > min(len(words), 1) or empty) and count_axes(words) < 2
        if SUMMARY.match(line.text) or not is_row or (self.gap and not self._resumes(line, cells)):
            self.gap.append(line)
        else:
            self._check_width(line, cells)
            self.take(line, cells + [""] * (self.width - len(cells)))

    def _resumes(self, line: Line, cells: list[str]) -> bool:
        if self.fractional and all(cell.isdigit() for cell in cells if cell):
            return False  # The corners of a mesh's cells.
        if len(cells) != self.width:
            return False
        for text in (self.gap[-1], self.gap[0]):
            names = split(text.text, self.layout.delimiter)
            if count_axes(names) > 1 or (
                len(names) == self.width
                and all(names)
                and len(self.gap) < 3
                and self.layout.delimiter != SPACES
                and not any(map(is_number, names))
            ):
                raise _second_table(text)
        return True

    def _remedy(self, cells: list[str]) -> str:
        numbers = sum(map(is_number, cells))
        if abs(len(cells) - self.width) > 2 or len(self.rows.texts) < 2 or self.skipped:
            return "its lines may not be one table, so export one sample a line, as CSV"
        if len(cells) < self.width:
            return "write NaN for a missing value, or remove the line if it is no sample"
        if numbers > len(self.layout.numeric):
            return "remove the extra values, or the line if it is no sample"
        return "quote text that holds the delimiter"

    def _check_width(self, line: Line, cells: list[str]) -> None:
        if len(cells) == self.width:
            return
        spaced = self.layout.delimiter == SPACES
        if len(cells) > self.width or (spaced and len(cells) <= max(self.layout.numeric)):
            raise ValueError(
                f"line {line.number} has {counted(len(cells), 'value')} where {self.width} are "
                f"expected ({quoted(line.text)}); {self._remedy(cells)}"
            )
        self.short.append(line)


def sorted_rows(
    body: bytes, layout: Layout, width: int, blanks: frozenset[str], notes: list[Diagnostic]
) -> Rows:
    check_room(len(body) + 60 * body.count(b"\n"))
    sorter, plain = _Sorter(layout, width, blanks), _plain_row(layout)
    delimiter = None if layout.delimiter == SPACES else layout.delimiter
    for line in lines_of(body, layout.first_line):
        text = line.text
        if (
            not sorter.gap
            and width == layout.width
            and plain.fullmatch(text)
            and not SUMMARY.match(text)
        ):
            sorter.take(line, text.split(delimiter))
        else:
            sorter.sort(line)
    sorter.rows.others.extend([*sorter.comments, *sorter.skipped])
    for lines, code, what in (
        (sorter.comments, "comments-skipped", "Skipped {lines} of comment inside the table"),
        (
            sorter.skipped,
            "lines-skipped",
            "Skipped {lines} inside the table, for not being rows of it",
        ),
        (sorter.gap, "lines-after-table", "Skipped {lines} after the table"),
        (
            sorter.short,
            "short-rows",
            "Took the last values as missing in {lines} with too few cells",
        ),
    ):
        if lines:
            # Many lines of numbers that are no rows are the mark of another format.
            numeric = sum(_FRACTIONS.search(line.text) is not None for line in lines)
            lost = lines is not sorter.comments and numeric > max(len(sorter.rows.texts) / 5, 5)
            kind = Doubt if lost and lines is not sorter.short else Diagnostic
            notes.append(
                kind(
                    code,
                    what + ", from line {first}: {text}.",
                    lines=counted(len(lines), "line"),
                    first=lines[0].number,
                    text=quoted(lines[0].text),
                )
            )
    return sorter.rows
