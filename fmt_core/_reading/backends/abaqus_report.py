"""Abaqus's field output reports: a table for each part at each frame, each with a footer."""

import re
from collections.abc import Iterator

import numpy as np

from fmt_core._reading.backends.words import numbers_of, whole
from fmt_core._reading.files.source import File, Series, series_of
from fmt_core._reading.meaning.names import count_axes
from fmt_core._reading.tables.table import Table, joined, unique_names
from fmt_core._reading.text.cells import MISSING_WORDS
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.phrases import counted

Columns = dict[str, np.ndarray]

_RULE = re.compile(r"\s*-{20,}\s*")
_ROW = re.compile(r"\s*[0-9]+\s")
_LABELS = ("Node Label", "Element Label", "Int Pt")


def recognises(file: File) -> bool:
    return "Field Output Report" in file.head[:1000] and "-" * 20 in file.head


def _words(line: str) -> list[re.Match[str]]:
    return list(re.finditer(r"@Loc [0-9]+|(?:Node|Element) Label|Int Pt|\S+", line))


def _over_columns(line: str, ends: list[int]) -> list[re.Match[str]]:
    """Names are set flush right over their columns, and may have spaces, as "S.Max. Prin" has."""
    cuts = zip([0, *ends], [*ends[:-1], len(line)], strict=False)
    found = [re.compile(r"\S(?:.*\S)?").search(line, start, stop) for start, stop in cuts]
    splits_word = any(line[end - 1 : end + 1].isalnum() and line[end:] for end in ends[:-1])
    return [each for each in found if each] if not splits_word else []


def _names(heading: list[str], row: str) -> list[str]:
    """A name may go on in the line below, where it ends in the same place."""
    ends = [word.end() for word in re.finditer(r"\S+", row)]
    width, (first, *rest) = len(ends), map(_words, heading or [""])
    if len(first) > width:
        first = _over_columns(heading[0], ends) or first
    if len(first) != width:
        raise ValueError(
            f"this Abaqus report has {width} columns under {len(first)} names; write it again "
            "with no limit on the page's width"
        )
    names = [word[0] for word in first]
    for words in rest:
        for index, word in enumerate(words):
            nearest = int(np.argmin([abs(top.end() - word.end()) for top in first]))
            if not word[0].startswith("@Loc"):
                names[index if len(words) == width else nearest] += f" {word[0]}"
    return unique_names(names)


def _tables(text: str, blanks: frozenset[str]) -> Iterator[tuple[str, str, Columns]]:
    """Each table, with its frame and its part."""
    lines, about = text.split("\n"), {"Step": "", "Frame": "", "part": ""}
    for number, line in enumerate(lines):
        if found := re.match(
            r"\s*(Step|Frame): *(.*)|Field Output reported .* for \w+: (.*)", line
        ):
            about[found[1] or "part"] = " ".join((found[2] or found[3] or "").split())
        elif _RULE.fullmatch(line):
            top = end = number
            while top > max(number - 3, 0) and lines[top - 1].strip() and ":" not in lines[top - 1]:
                top -= 1
            while end + 1 < len(lines) and _ROW.match(lines[end + 1]):
                end += 1
            if not (rows := [row.split() for row in lines[number + 1 : end + 1]]):
                continue
            names = _names(lines[top:number], lines[number + 1])
            for offset, row in enumerate(rows, number + 2):
                if len(row) != len(names):
                    raise ValueError(
                        f"line {offset} has {counted(len(row), 'value')} where {len(names)} are "
                        "expected; check that the report is whole"
                    )
            values = numbers_of([word for row in rows for word in row], blanks)
            columns = dict(zip(names, values.reshape(len(rows), -1).T, strict=True))
            columns |= {name: whole(columns[name]) for name in _LABELS if name in columns}
            yield ", ".join(filter(None, (about["Step"], about["Frame"]))), about["part"], columns


def read(file: File) -> Series:
    frames: dict[str, list[tuple[str, Columns]]] = {}
    blanks = MISSING_WORDS.union(file.request.missing.words, ["NoValue"])
    for frame, part, columns in _tables(file.text(), blanks):
        label = next(iter(columns))
        for other, known in frames.setdefault(frame, []):
            same_rows = other == part and np.array_equal(known.get(label, ()), columns[label])
            shared = known.keys() & columns.keys()
            if same_rows and all(np.array_equal(known[n], columns[n], True) for n in shared):
                known |= columns  # A wide table goes on below.
                break
        else:
            frames[frame].append((part, columns))
    if not frames:
        raise ValueError("this Abaqus report holds no table; write it with the tabular data")

    def at(position: int) -> Table:
        parts = [columns for _, columns in list(frames.values())[position]]
        columns = joined(parts, [len(next(iter(part.values()))) for part in parts])
        if count_axes(list(columns)) < 2 and not file.request.coords:
            raise ValueError("this Abaqus report has no coordinates; write it with COORD as well")
        return Table(
            columns,
            (Diagnostic("tables-joined", "Joined {count} tables.", count=len(parts)),)
            if parts[1:]
            else (),
        )

    return series_of(at, list(frames) if len(frames) > 1 else [], "frame")
