"""Finding the columns' names among the lines above a table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from fmt_core._reading.meaning.names import axis_of, count_axes, is_prose
from fmt_core._reading.text.cells import SPACES, Line, is_comment, is_number, split
from fmt_core._reading.text.layout import Layout
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.phrases import quoted

_LEAD = re.compile(
    r"^\s*(?:[#%!]+|//)?[ ]*(?:(?:columns?|fields|variables|format|names)\s*[:=]|item: atoms)?",
    re.I,
)
_ENCLOSED = r"\"[^\"]*\"|\[[^\[\]]*\]|\([^()]*\)|<[^<>]*>"
_NUMBERED = re.compile(r"[\s#%!]*(?:col(?:umn)?\.?\s*)?([0-9]{1,5})[\s:.)=-]+(\S.*)", re.I)
# A word that belongs to the name before it: a unit, or a parameter as in "T (K) @ t=0".
_SUFFIX = re.compile(r"[\[(@/]|[^=\s]+=|[0-9]+:$")
_NEAR = 4
_SEARCHED = 100
_UNNAMED = Diagnostic("columns-numbered", "No line names the columns, so they are numbered.")


@dataclass(frozen=True)
class Header:
    """`names` has "" for each column that is not named. `line` is where they end, or 0."""

    names: list[str]
    line: int
    note: Diagnostic | None = None


def find_header(layout: Layout) -> Header:
    lines = [line for line in layout.preamble if re.search(r"\w", line.text)]
    return (
        _listed_names(lines, layout.width)
        or _header_line(lines[-_SEARCHED:], layout)
        or _partial_header(lines[-_NEAR:], layout)
        or Header([""] * layout.width, 0, _UNNAMED)
    )


def _listed_names(lines: list[Line], width: int) -> Header | None:
    """One name a line: after a count of them, or each after its own number."""
    if len(lines) > width and re.split(r"[\s,;]+", lines[-width - 1].text.strip())[0] == str(width):
        names = [line.text.strip(' \t,;"') for line in lines[-width:]]
        if not all(_NUMBERED.fullmatch(name) for name in names):
            return Header(names, lines[-1].number)
    names = []
    for line in lines:
        numbered = _NUMBERED.fullmatch(line.text.rstrip())
        if numbered and not is_number(numbered[2].split()[0]):
            names = [] if numbered[1] == "1" else names
            if int(numbered[1]) == len(names) + 1:
                names.append(numbered[2])
            if len(names) == width:
                return Header(names, line.number)
    return None


def _pieces(text: str, separator: str) -> list[str]:
    """Split at the pattern `separator`, but not inside quotes or brackets."""
    pieces, start = [], 0
    for match in re.finditer(f"{_ENCLOSED}|({separator})", text):
        if match[1]:
            pieces.append(text[start : match.start()])
            start = match.end()
    pieces = [piece.strip() for piece in (*pieces, text[start:])]
    return [re.sub(r"""^(["'])(.*)\1$""", r"\2", piece) for piece in pieces if piece]


def splittings(text: str, delimiter: str) -> Iterator[list[str]]:
    """Ways to cut a line into names. A header need not use its table's delimiter."""
    if delimiter != SPACES and not is_comment(text):
        yield split(text, delimiter)
    text = _LEAD.sub("", text, count=1)
    if delimiter != SPACES:
        yield split(text, delimiter)
    for separator in ("\t", ";", r"\|", ",", r"\s{2,}|\t"):
        names = _pieces(text, separator)
        yield names
        if names and (vector := re.search(r"<([^<>]+,[^<>]+)>", names[-1])):
            yield [*names[:-1], *vector[1].split(",")]
    words = _pieces(text, r"\s+" if "@" in text else r"[\s,]+")
    glued: list[str] = []
    for word in words:
        ends_parameter = glued and re.search(r"@.*=\S+$", glued[-1]) and is_number(f"1 {word}")
        if glued and (_SUFFIX.match(word) or (ends_parameter and len(word) > 1)):
            glued[-1] += f" {word}"
        else:
            glued.append(word)
    yield glued
    if not count_axes(glued):
        yield words


def _fitted(names: list[str], layout: Layout) -> list[str] | None:
    """`names` placed over the table's columns, if there are as many."""
    width = layout.width
    if sum(bool(name) and not is_number(name) for name in names) < 2:
        return None
    while len(names) > width and not names[-1]:
        names = names[:-1]
    if len(names) == width:
        return names
    filled = [index for index in range(width) if any(row[index] for row in layout.rows)]
    if len(names) == len(filled):
        placed = dict(zip(filled, names, strict=True))
        return [placed.get(index, "") for index in range(width)]
    units = [i for i in range(1, width) if i not in layout.numeric and i - 1 in layout.numeric]
    units = [index for index in units if is_number(f"1 {layout.rows[0][index]}")]
    if layout.delimiter == SPACES and len(names) == width - len(units):  # As in "3.7 mm".
        placed = dict(zip(sorted(set(range(width)) - set(units)), names, strict=True))
        return [placed.get(index, "") for index in range(width)]
    first = [row[0] for row in layout.rows]
    numbers_rows = len(first) > 2 and first in (
        [str(start + i) for i in range(len(first))] for start in (0, 1)
    )
    if len(names) == width - 1 and axis_of(names[0]) and (numbers_rows or 0 not in layout.numeric):
        return ["", *names]  # R gives its row names no heading.
    return None


def _header_line(lines: list[Line], layout: Layout) -> Header | None:
    """The nearest line that fits, unless one just above it is better: the nearest may be units."""
    found = []
    for distance, line in enumerate(reversed(lines)):
        options = [_fitted(names, layout) for names in splittings(line.text, layout.delimiter)]
        own = [] if layout.delimiter == SPACES else split(line.text, layout.delimiter)
        if fits := [names for names in options if names and (names == own or not is_prose(names))]:
            names = max(fits, key=count_axes)
            if distance < _NEAR or count_axes(names) == 3:
                found.append((distance, Header(names, line.number)))

    def merit(header: Header) -> tuple[int, bool]:
        names = [name for name in header.names if name]
        units = len(set(names)) < len(names) or all(name[0] in "[(" for name in names)
        return count_axes(names), not units

    near = [header for distance, header in found if distance < found[0][0] + _NEAR]
    best = max(near, key=merit, default=None)
    if best and not merit(best)[0] and any(_names_axes(line, layout) for line in lines[-1:]):
        return None
    return best


def _names_axes(line: Line, layout: Layout) -> list[str] | None:
    """The line's names, if three of them in a row are coordinates."""
    for names in splittings(line.text, layout.delimiter):
        if any(count_axes(names[start : start + 3]) == 3 for start in range(len(names))):
            return names
    return None


def _partial_header(lines: list[Line], layout: Layout) -> Header | None:
    """A line that names the coordinates, but more or fewer columns than the table has."""
    width, delimiter = layout.width, layout.delimiter
    for line in reversed(lines):
        if not (names := _names_axes(line, layout)):
            continue
        mismatch = f"line {line.number} has {len(names)} names but the rows have {width} values"
        strict = delimiter != SPACES and names == split(line.text, delimiter)
        if strict and len(names) > width:
            return Header(names, line.number)  # Rows may leave off their empty last cells.
        if strict:
            commas = "quote any decimal commas, or " if delimiter == "," else ""
            raise ValueError(f"{mismatch}; {commas}give each column one name")
        if count_axes(names[:3]) == 3:
            if width == 4 and len(names) > 4:
                return Header([*names[:3], " ".join(names[3:])], line.number)
            if len(names) == 4 and width in (6, 9, 12) and " " not in names[3]:
                parts = [f"{names[3]}[{index}]" for index in range(width - 3)]
                return Header(names[:3] + parts, line.number)  # A vector or a tensor.
            note = Diagnostic(
                "only-coordinates-named",
                "Only the coordinates are named, because {mismatch}.",
                mismatch=mismatch,
            )
            return Header(names[:3] + [""] * (width - 3), line.number, note)
        if not is_comment(line.text) and line is lines[-1] and len(names) < 2 * width:
            raise ValueError(
                f"{mismatch} ({quoted(line.text)}); give each column one name, in quotes if it "
                "has spaces"
            )
    return None
