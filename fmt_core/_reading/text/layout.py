"""Finding the table in a text file by its structure: many lines that split alike into numbers."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from fmt_core._reading.meaning.names import count_axes
from fmt_core._reading.tables.table import NoTableError
from fmt_core._reading.text.cells import (
    MAX_COLUMNS,
    SPACES,
    Line,
    commented_names,
    is_comment,
    is_number,
    lines_of,
    split,
)
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.phrases import quoted

# In order of preference, where several explain as many lines.
_DELIMITERS = ("\t", ";", "|", ",", SPACES)
_WINDOWS = (200, 2_000, 20_000)
MAX_WINDOW_BYTES = 2**21
_SURE_ROWS = 100
_MAX_STRAY_ROWS = 3
_LEAST_NUMBERS = 3


@dataclass(frozen=True)
class Layout:
    """`preamble` is every line above the table, and `rows` are the cells of its first rows."""

    delimiter: str
    width: int
    numeric: tuple[int, ...]
    first_line: int
    preamble: list[Line]
    rows: list[list[str]]
    #: Whether spaces follow the delimiter.
    padded: bool


def _is_row(cells: list[str], least: int = _LEAST_NUMBERS) -> bool:
    others = [cell for cell in cells if not is_number(cell)]
    # A cell of several numbers shows that this is not the only delimiter.
    if any(len(parts := re.split(r"[\s;]+", c)) > 1 and all(map(is_number, parts)) for c in others):
        return False
    return len(cells) - len(others) >= least and count_axes(others[:50]) < 2


def _rows_by(
    lines: list[Line], delimiter: str, least: int = _LEAST_NUMBERS
) -> dict[int, list[str]]:
    """The lines, by index, that split into rows of the commonest width."""
    rows = {
        index: cells
        for index, line in enumerate(lines)
        if (delimiter == SPACES or delimiter in line.text)
        and not is_comment(line.text)
        and _is_row(cells := split(line.text, delimiter), least)
    }
    weights: Counter[int] = Counter()
    for cells in rows.values():
        # Lists of cells' corners can outnumber the samples, but they hold only whole numbers.
        weights[len(cells)] += 1 if all(cell.isdigit() for cell in cells if cell) else 20
    width = max(weights, key=lambda width: (weights[width], width), default=0)
    return {index: cells for index, cells in rows.items() if len(cells) == width}


def _window(data: bytes, size: int) -> list[Line]:
    lines, length = [], 0
    for line in islice(lines_of(data), size):
        if len(line.text) > 50 * MAX_COLUMNS:
            raise ValueError(
                f"line {line.number} is too long for a table; put each sample on a line"
            )
        lines.append(line)
        length += len(line.text)
        if length > MAX_WINDOW_BYTES:
            break
    return lines


def find_layout(data: bytes, blanks: frozenset[str]) -> Layout:
    for size in _WINDOWS:
        lines = _window(data, size)
        found = {delimiter: _rows_by(lines, delimiter) for delimiter in _DELIMITERS}
        delimiter = _best_delimiter(found)
        rows = found[delimiter]
        if len(rows) >= _SURE_ROWS or len(lines) < size:
            break
    if not rows and any(
        count_axes(re.split(r"[\t,;|#% ]+", x.text[:200])) == 2 for x in lines[:200]
    ):
        found = {delimiter: _rows_by(lines, delimiter, 2) for delimiter in _DELIMITERS}
        delimiter = _best_delimiter(found)  # The points of a plane, with no field.
        rows = found[delimiter]
    if not rows:
        texts = [line for line in lines if line.text.strip()]
        if not texts:
            raise NoTableError(
                Diagnostic(
                    "empty-file",
                    "it is empty; {remedy}",
                    remedy=remedies.pass_instead("a table of coordinates and values"),
                )
            )
        raise NoTableError(
            Diagnostic(
                "no-table",
                "no line holds three or more numbers (line {line} is {text}); {remedy}",
                line=texts[-1].number,
                text=quoted(texts[-1].text),
                remedy=remedies.pass_instead("a table with x, y, z and a value on each line"),
            )
        )

    columns = list(zip(*rows.values(), strict=True))
    if len(columns) > MAX_COLUMNS:
        raise ValueError(f"it has more than {MAX_COLUMNS:,} columns; put each sample on a line")
    numeric = tuple(
        index
        for index, cells in enumerate(columns)
        if 2 * sum(map(is_number, cells)) >= max(sum(cell not in blanks for cell in cells), 1)
    )
    start = _first_row(lines, rows, delimiter, numeric, blanks)
    first_rows = [cells for index, cells in rows.items() if index >= start]
    padded = delimiter != SPACES and any(f"{delimiter} " in lines[index].text for index in rows)
    return Layout(
        delimiter, len(columns), numeric, lines[start].number, lines[:start], first_rows, padded
    )


def _best_delimiter(found: dict[str, dict[int, list[str]]]) -> str:
    """Spaces must explain clearly more lines, for they also split the titles and labels."""
    marked = max(_DELIMITERS[:-1], key=lambda delimiter: len(found[delimiter]))
    spaced = found[SPACES]
    if found[marked] and len(found[marked]) >= len(spaced) - (marked != "\t") * _MAX_STRAY_ROWS:
        return marked
    return SPACES if spaced else marked


def _first_row(
    lines: list[Line],
    rows: dict[int, list[str]],
    delimiter: str,
    numeric: tuple[int, ...],
    blanks: frozenset[str],
) -> int:
    """Skip a few lines of numbers among the titles, but never a row for being faulty."""

    def is_text(index: int) -> bool:
        text = lines[index].text
        cells = split(text, delimiter)
        words = [cells[i] for i in numeric if i < len(cells) and not is_number(cells[i])]
        words = [word for word in words if word not in blanks]
        few = sum(map(is_number, cells)) < 2
        return not is_comment(text) and (
            len(words) > 1 or (bool(words) and (few or "=" in text or ":" in text))
        )

    runs: list[list[int]] = [[]]
    for index in range(min(rows), max(rows) + 1):
        text = lines[index].text
        if is_text(index) or (is_comment(text) and commented_names(text)):
            runs.append([])
        elif index in rows:
            runs[-1].append(index)
    longest = max(map(len, runs))
    start = next(
        (run[0] for run in runs if len(run) > min(_MAX_STRAY_ROWS, longest - 1)), min(rows)
    )

    # Rows with empty or faulty cells have too few numbers to have been counted.
    width = len(rows[start])
    while start and not is_text(start - 1) and not is_comment(lines[start - 1].text):
        cells = split(lines[start - 1].text, delimiter)
        if len(cells) != width or not any(map(is_number, cells)):
            break
        start -= 1
    # Between delimiters, rows may also leave off their last cells.
    for above in range(start - 1, -1, -1) if delimiter != SPACES else ():
        cells = split(lines[above].text, delimiter)
        if count_axes(cells[:50]) == 3:
            return above + 1
        if not _is_row(cells) or is_comment(lines[above].text):
            break
    return start
