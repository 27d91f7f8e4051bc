"""Reading the target of a transfer, of which every row is kept, in order."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fmt_core._data.axes import Axes
from fmt_core._data.systems import CoordinateSystem
from fmt_core._reading.errors import ReadError
from fmt_core._reading.files.source import Mesh, Request
from fmt_core._reading.meaning.angles import checked_system
from fmt_core._reading.meaning.coordinates import Columns, choose_coordinates
from fmt_core._reading.opening.sources import is_upload, opened
from fmt_core._reading.opening.upload import confined
from fmt_core._reading.reader import checked_columns, previewing
from fmt_core._reading.selection import coordinate_system
from fmt_core._reading.tables.mesh import checked_blocks, rows_of
from fmt_core._reading.tables.table import Table
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic, Doubt, refusal


@dataclass(frozen=True)
class Places:
    """`points` (M, 3) are NaN in a row that has none. `columns` are the target's own arrays.

    The rows are a table's, or those of `mesh` block by block, or run through `dims` in C order.
    """

    points: np.ndarray
    hidden: np.ndarray
    columns: dict[str, np.ndarray]
    coords: tuple[str, ...]
    system: CoordinateSystem
    mesh: Any
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    notes: tuple[Diagnostic, ...]
    doubts: tuple[Diagnostic, ...]
    axes: Axes
    states_unit: bool


def read_places(
    source: Any, coords: Columns | None = None, system: str | None = None, at_cells: bool = False
) -> Places:
    """Where the rows of any source are, at its first time."""
    request = Request(checked_columns("coords", coords), is_target=True)
    read = partial(_places, coords, checked_system(system), at_cells)
    places: Places = confined(source, read, request) if is_upload(source) else read(source, request)
    return places


def _table_of(content: Table | Mesh, at_cells: bool, request: Request) -> Table:
    if isinstance(content, Table):
        table = content.centred if at_cells and not content.at_cells else content
        if table is None:
            raise refusal(
                "no-cells",
                "it has no cells; {remedy}",
                remedy=remedies.pass_instead("a mesh, or transfer to its points"),
            )
        return table
    if request.coords:
        raise ReadError(
            Diagnostic(
                "mesh-has-coordinates",
                "a mesh has its own coordinates; leave out the target's coords",
            ),
            "coords",
        )
    table = rows_of(checked_blocks(content, request), at_cells)
    if at_cells and not len(table.hidden if table.hidden is not None else ()):
        raise ValueError("it has no cells; transfer to its points")
    if content.labels is not None and not at_cells:
        content.data.point_data["node"] = content.labels
        table = replace(table, columns={"node": content.labels} | table.columns)
    return replace(table, mesh=content.data, notes=content.notes)


@np.errstate(all="ignore")
def _places(
    coords: Columns | None, system: str | None, at_cells: bool, source: Any, request: Request
) -> Places:
    with opened(source, request) as series:
        table, notes = _table_of(series.read(0), at_cells, request), list[Diagnostic]()
        with previewing(table):
            chosen, points = choose_coordinates(table, coords, notes)
        if not len(points):
            raise refusal(
                "no-points",
                "it holds no points; {remedy}",
                remedy=remedies.pass_instead("a file with at least one"),
            )
        notes += table.notes
        if len(series.times) > 1:
            notes.append(
                Diagnostic(
                    "first-step-of-target",
                    "The target's points are those of its first {noun}.",
                    noun=series.noun,
                )
            )
        known = points[np.isfinite(points).all(axis=1)]
        meaning, axes, states_unit = coordinate_system(table, chosen, known, system, notes)
    return Places(
        points,
        np.zeros(len(points), bool) if table.hidden is None else table.hidden,
        table.columns,
        chosen,
        meaning,
        table.mesh,
        tuple(table.sizes),
        tuple(table.sizes.values()),
        tuple(notes),
        tuple(note for note in notes if isinstance(note, Doubt)),
        axes,
        states_unit,
    )
