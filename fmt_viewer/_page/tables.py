"""Tables to download: the values along the line, and the places to measure next."""

import csv
import io
from typing import Any

import numpy as np

from fmt_viewer._page.desk import Desk
from fmt_viewer._page.downloads import hand_over
from fmt_viewer._results.result import Result
from fmt_viewer._scene.colours import Palette
from fmt_viewer._sources.dataset import coordinate_names


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts as a formula does."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def line_table(result: Result) -> str:
    """CSV. A value is left out where the picture hides it, as no samples cover it."""
    profile = result.profile
    assert profile is not None
    values = profile.values.tolist()
    if isinstance(labels := result.scale, Palette):
        values = [_as_text(labels.names[n]) for n in np.searchsorted(labels.values, values)]
    hidden = ~profile.covered & (result.settings.hide_uncovered or profile.native is not None)
    columns = [("distance", profile.distance.tolist())]
    columns += zip(result.axis_names, profile.points.T.tolist(), strict=True)
    for name, found in (
        (result.field_name, values),
        ("estimated error", profile.estimated),
        ("native function", profile.native),
    ):
        if found is not None:
            columns.append((name, np.where(hidden, "", np.array(found, object)).tolist()))
    columns.append(("covered", profile.covered.astype(int).tolist()))
    return _csv(columns)


def next_table(result: Result) -> str:
    """CSV, best first, in the source's own coordinates."""
    found, table = result.next_samples, result.table
    assert found is not None and table is not None
    own = table.system.from_cartesian(found.points)
    places = zip(coordinate_names(table), own.T.tolist(), strict=False)
    ranks = list(range(1, len(found.points) + 1))
    return _csv([("number", ranks), *places, ("estimated error", found.errors.tolist())])


def _csv(columns: list[tuple[str, list[Any]]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_as_text(name) for name, _ in columns)
    writer.writerows(zip(*(column for _, column in columns), strict=True))
    return text.getvalue()


def send_line_table(desk: Desk) -> None:
    if desk.last_final is None or desk.last_final.profile is None:
        raise ValueError("There is no line to download; draw one under Probe.")
    hand_over(desk, "line.csv", line_table(desk.last_final).encode())


def send_next_table(desk: Desk) -> None:
    if desk.last_final is None or desk.last_final.next_samples is None:
        raise ValueError("No places are marked; choose how many under Error.")
    hand_over(desk, "next-samples.csv", next_table(desk.last_final).encode())
