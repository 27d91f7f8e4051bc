"""The frame of some samples, and the domain of one of their fields."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fmt_core._cells.from_vtk import meshed
from fmt_core._cells.grids import grid_with_gaps, in_one_turn
from fmt_core._cells.support import cells_holding
from fmt_core._data.domain import Domain, FoundCells
from fmt_core._data.frame import Frame
from fmt_core._data.transform import ROUND
from fmt_core._describing.materials import Materials, materials_of
from fmt_core._reading.samples import Samples
from fmt_core._reading.tables.layout import Layout
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.fit_options import FitOptions
from fmt_core._system.phrases import counted, listed


def own_frame(samples: Samples) -> Frame:
    """The frame that the points of `samples` were read in."""
    own = samples._unmapped or samples
    return Frame(own.system, own.coords, own._axes, states_unit=own._states_unit)


def frame_of(samples: Samples, options: FitOptions) -> Frame:
    """The frame in which `samples` are fitted.

    Cylindrical and spherical samples are fitted in their true shape, unless a period is given.
    Longitudes and latitudes are fitted as they are, and go round once in a turn of longitude.
    Axisymmetric samples are fitted in their plane.
    """
    frame, period = own_frame(samples).with_unit(options.units), options.period
    is_unrolled = frame.system.name in ROUND and period is None
    if frame.revolved is None and (is_unrolled or samples._unmapped is not None):
        frame = frame.as_true_shape()
    if frame.is_geographic and not (period and period[0]):
        period = (*(frame.system.period or ())[:1], *(period or ())[1:])
    return frame.with_period(period)


def points_in(frame: Frame, samples: Samples) -> np.ndarray:
    """All the points of `samples`, in the frame of their fit."""
    if not frame.in_true_shape:
        return (samples._unmapped or samples).points
    return samples.system.to_cartesian(samples.points)


def domain_of(samples: Samples, known: np.ndarray, frame: Frame, parts: Any) -> Domain:
    """The domain of a field that is `known` at some of the `samples`.

    `parts` is the option of that name. For cell data, `samples` are those at the cells' centres.
    """
    own, points = samples._unmapped or samples, points_in(frame, samples)
    is_whole = bool(known.all())
    rows = slice(None) if is_whole else known
    layout = samples._cells_layout()
    materials = materials_of(samples, layout, parts)
    is_named = materials is not None and not (isinstance(parts, str) and parts == "auto")
    is_flat_space = not (frame.is_curved or frame.in_true_shape)
    find_cells = partial(
        _find_cells, own, points[rows], known, frame, layout, materials, is_named=is_named
    )
    return Domain(
        frame,
        points[rows],
        parts=materials.of_samples[rows] if materials is not None and is_named else None,
        own_points=own.points[rows] if frame.in_true_shape else None,
        missing_points=points[~known],
        mesh=own.mesh if is_flat_space else None,
        at_cells=samples.at_cells,
        is_whole_grid=is_flat_space
        and is_whole
        and materials is None
        and layout is not None
        and layout.is_whole_grid
        and not samples.at_cells,
        find_cells=find_cells,
    )


def _find_cells(
    own: Samples,
    points: np.ndarray,
    known: np.ndarray,
    frame: Frame,
    layout: Layout | None,
    materials: Materials | None,
    is_named: bool,
) -> FoundCells:
    """The cells that hold `points`, which are the `known` ones of the samples `own`."""
    on_cells, notes = _cells_holding(own, points, known, frame, layout, materials)
    if materials is not None and materials.names and (on_cells is not None or is_named):
        taken = Diagnostic(
            "labels-mark-parts",
            "The labels in {names} mark parts, which are not blended.",
            names=listed(materials.names),
        )
        notes = (taken, *notes)
    return on_cells, notes


def _cells_holding(
    own: Samples,
    points: np.ndarray,
    known: np.ndarray,
    frame: Frame,
    layout: Layout | None,
    materials: Materials | None,
) -> FoundCells:
    notes = []
    if layout is not None:
        mesh, rows, shown = meshed(layout.blocks), layout.rows, ~layout.hidden_cells()
    elif not known.all() and (
        grid := grid_with_gaps(own.points, own.system.period or (), own._shape)
    ):
        mesh, rows, shown = grid, np.arange(len(known)), np.ones(len(grid.cells), bool)
        notes.append(
            Diagnostic(
                "grid-with-gaps",
                "The samples make a grid, whose cells with a missing value are not covered.",
            )
        )
    else:
        return None, ()
    cells = mesh.cells
    if frame.is_curved:
        turn = np.array([length or 0.0 for length in frame.system.period or ()])
        nodes = in_one_turn(cells.points, int(turn.argmax()), turn.max())
        cells = replace(cells.changed(points=nodes), turn=turn)
    elif frame.in_true_shape:
        cells = cells.changed(points=frame.system.to_cartesian(cells.points))
    numbers = np.where(known, np.cumsum(known) - 1, -1)
    found = cells_holding(
        points,
        replace(mesh, cells=cells),
        np.where(rows >= 0, numbers[rows], -1),
        shown,
        layout is not None and layout.at_cells,
        None if materials is None else materials.of_cells,
        None if materials is None else materials.of_samples[known],
    )
    if found is None:
        text = "Most samples are in no whole cell, so they are fitted as bare points."
        return None, (Diagnostic("no-whole-cells", text),)
    if n_lone := int((found.cover.dimensions == 0).sum()):
        notes.append(
            Diagnostic(
                "lone-samples",
                "{samples} in no whole cell only stand for their own places.",
                samples=counted(n_lone, "sample"),
            )
        )
    return found, tuple(notes)
