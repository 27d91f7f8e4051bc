"""Giving new fields room among a target's own arrays."""

from collections.abc import Collection
from typing import Any

from fmt_core._reading.tables.table import unique_names
from fmt_core._system.phrases import quoted
from fmt_core._transfer.report import Report


def make_room(
    fields: dict[str, Any], own: Collection[str], fixed: Collection[str], report: Report
) -> tuple[dict[str, Any], dict[str, str]]:
    """The fields under names that are not `fixed`, and new names for any `own` in their way."""
    names = unique_names([*fixed, *fields])[len(fixed) :]
    for old, new in zip(fields, names, strict=True):
        if old != new:
            report.note(f"{quoted(old)} is written as {quoted(new)}.")
    clashes = [name for name in own if name in names]
    taken = list(dict.fromkeys([*map(str, own), *fixed, *names]))
    free = unique_names([*taken, *(f"{name} (target)" for name in clashes)])[len(taken) :]
    for old, new in zip(clashes, free, strict=True):
        report.note(f"The target's own {quoted(old)} is kept as {quoted(new)}.")
    return dict(zip(names, fields.values(), strict=True)), dict(zip(clashes, free, strict=True))
