"""Aligned text for the terminal."""

from collections.abc import Iterable, Sequence


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first column is aligned left, and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        print("  " + "   ".join([first.ljust(widths[0]), *cells]).rstrip())


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"  {note}")
