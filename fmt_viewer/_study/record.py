"""A study's rows as a CSV file, which is whole after every run."""

import csv
from collections.abc import Iterable
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from fmt_core._system.atomic import atomic_path
from fmt_viewer._study.sweep import Row

_TYPES: dict[str, Any] = {column.name: column.type for column in fields(Row)}


def write_rows(path: Path, rows: Iterable[Row]) -> None:
    with atomic_path(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([list(_TYPES), *map(astuple, rows)])


def read_rows(path: Path) -> list[Row]:
    if not path.exists():
        return []
    with path.open(newline="", encoding="utf-8-sig") as file:
        reader = csv.reader(file)
        try:
            if next(reader, list(_TYPES)) != list(_TYPES):
                raise ValueError("its columns differ")
            return [_row(cells) for cells in reader if any(cells)]
        except (ValueError, csv.Error):
            raise ValueError(
                f"line {reader.line_num} of {path} is not as a study writes it; "
                "correct or move that file, or choose another folder"
            ) from None


def _row(cells: list[str]) -> Row:
    pairs = zip(_TYPES.values(), cells, strict=True)
    return Row(*(kind(cell or "nan" if kind is float else cell) for kind, cell in pairs))
