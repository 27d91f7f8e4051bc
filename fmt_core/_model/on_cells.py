"""Fitting a field with all that its source knows: its cells, its parts and its true shape."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fmt_core._cells.cells import Cells, Found
from fmt_core._cells.field import CellField, Fitting, full_grid
from fmt_core._cells.from_vtk import grid_cells
from fmt_core._cells.joining import rounding_of
from fmt_core._cells.support import OnCells, Support
from fmt_core._compiled.cell_values import VALUES
from fmt_core._input.settings import Settings, checked_settings
from fmt_core._input.sigma import checked_sigma
from fmt_core._methods.blended.mesh.arrangement import Grid
from fmt_core._model.fitting import fit_model, plan_fit
from fmt_core._model.in_parts import fit_in_parts
from fmt_core._model.model import Model
from fmt_core._model.poles import with_caps
from fmt_core._model.space import Space
from fmt_core._model.summary import summary_tree
from fmt_core._reading.tables.table import counted
from fmt_core._system import head_start
from fmt_core._system.serial_blas import serial_blas
from fmt_core._system.workers import Progress, Workers
from fmt_core._tree.fit import Fit
from fmt_core._tree.units import Units, enclosing, to_units

MIDSIDE = (
    "Every midside node holds zero where the corners do not, as solvers leave stresses, so the "
    "corners alone are used."
)


def settings_for(support: Support, given: dict[str, Any]) -> dict[str, Any]:
    """Longitudes and latitudes are fitted in degrees, with a period."""
    # Two numbers suit samples in a plane, which are fitted at z = 0.
    for name, third in (("scale", [1.0]), ("period", [None]), ("bounds", [0.0, 0.0])):
        if hasattr(given.get(name), "__len__") and len(given[name]) == 2 * len(third):
            given = given | {name: (*given[name], *third)}
    if support.system.name != "geographic":
        return given
    wanted = (name for name in ("period", "scale") if given.get(name) is None)
    return given | {name: getattr(support.system, name) for name in wanted}


def in_units(cells: Cells, units: Units) -> Cells:
    return Cells(
        cells.arrays._replace(points=units.points_in(cells.points)), cells.turn / units.length
    )


@dataclass(frozen=True)
class Placed:
    """A support's cells in the units of a fit. A plain lattice is one cell, and has its `grid`."""

    units: Units
    cells: Cells
    cover: Cells
    centres: np.ndarray | None = None
    grid: Grid | None = None


def _box_of(points: np.ndarray) -> np.ndarray:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _units(box: np.ndarray, settings: Settings) -> Units:
    return Units(box, settings.scale, np.zeros((2, 1)), (), False)


def _corners(support: Support, units: Units, l_max: int) -> tuple[Cells, Grid] | None:
    if not support.whole_grid or not (grid := full_grid(units.points_in(support.points), l_max)):
        return None
    corners = grid.order[np.ix_(*(np.unique([0, n - 1]) for n in grid.order.shape))]
    box = grid_cells(
        support.points[corners.ravel()], np.arange(corners.size).reshape(corners.shape)
    )
    return in_units(box.cells, units), grid


def placed(
    support: Support, settings: Settings, units: Units | None = None, whole: bool = True
) -> Placed | None:
    """None if the samples have no cells. Only if `whole` may a lattice be one cell."""
    box = enclosing(_box_of(support.points), settings.box)
    own = units or _units(box, settings)
    if whole and (lattice := _corners(support, own, settings.order)):
        return Placed(own, lattice[0], lattice[0], None, lattice[1])
    if (on := support.on_cells) is None:
        return None
    if settings.box is None:
        box = _box_of(on.cover.points)
    units = units or _units(box, settings)
    cells = in_units(on.cells, units)
    cover = cells if on.cover is on.cells else in_units(on.cover, units)
    centres = units.points_in(support.points[on.rows]) if on.at_cells else None
    if centres is not None and cells.turn.any():
        centres[:, 0] -= cells.turn[0] * np.round((centres - cells.middles)[:, 0] / cells.turn[0])
    return Placed(units, cells, cover, centres)


def fit_source(
    support: Support,
    values: np.ndarray,
    names: Sequence[str],
    given: dict[str, Any],
    progress: Progress | None,
    on_level: Callable[[Model], object] | None = None,
) -> Model:
    """`values` are those at the support's points, and `names` are their columns'."""
    settings = replace(checked_settings(**settings_for(support, given)), names=tuple(names))
    sigma = checked_sigma(support.deviations, len(values), settings)
    place, doubts, notes = placed(support, settings), tuple[str, ...](), support.notes
    on = None if place is None or place.grid else support.on_cells
    with serial_blas(), Workers(settings.workers, progress) as workers:
        workers.report()
        if place is not None:
            rounding = rounding_of(support.points if on is None else on.cells.points)
            fitting = Fitting(
                settings.order,
                settings.tau,
                support.parts is None,
                float((rounding / place.units.length).max()),
                workers,
            )
            if (
                on is not None
                and (filled := _with_midsides(on, place.cells, values, fitting)) is not None
            ):
                values, doubts = filled, (MIDSIDE,)
            if settings.method == "blended" and given.get("max_depth") is None and sigma is None:
                model = _on_cells(support, place, values, settings, fitting)
                model = with_caps(model, support, values, sigma, settings)
                workers.report(1.0)
                return _told(model, doubts, (*notes, *_parts_note(model)))
    if support.labels is None:
        model = fit_model(support.points, values, settings, progress, on_level, sigma)
    else:
        model = fit_in_parts(support.points, values, support.labels, settings, progress, sigma)
    if place is not None:
        cause = "the paper's method" if settings.method == "paper" else "a limit on the depth"
        cause = cause if sigma is None else "each sample's own uncertainty"
        notes = (f"With {cause}, the cells only say what is covered.",)
        if on is not None and support.labels is None and on.cells.pieces.any():
            doubts += (f"With {cause}, the mesh's separate pieces or materials are blended.",)
        cover = placed(support, settings, model.fit.units)
        model = replace(model, cover=None if cover is None else cover.cover)
    return _told(with_caps(model, support, values, sigma, settings), doubts, notes)


def _told(model: Model, doubts: tuple[str, ...], notes: tuple[str, ...]) -> Model:
    return replace(
        model, fit=replace(model.fit, warnings=(*model.fit.warnings, *doubts)), notes=notes
    )


def _parts_note(model: Model) -> tuple[str, ...]:
    assert model.field is not None
    cells = model.field.cells
    count = len(np.unique(model.field.parts[cells.dimensions == cells.dimension]))
    if count == 1:
        return ("The source's own cells are used, as one part.",)
    return (
        f"The source's own cells are used, as {counted(count, 'part')}: what is apart, differs "
        "where it touches, or has another label is not blended.",
    )


def _as_fitted(values: np.ndarray) -> np.ndarray:
    """Real columns, of which a complex one makes two."""
    kind = complex if values.dtype.kind == "c" else float
    return np.ascontiguousarray(values, kind).reshape(len(values), -1).view(float)


def _on_cells(
    support: Support, place: Placed, values: np.ndarray, settings: Settings, fitting: Fitting
) -> Model:
    period, box = settings.period, place.units.box
    plan = plan_fit(support.points, values, replace(settings, period=0 * period, exact=False))
    values = plan.samples_in(support.points, values)[1]
    points = support.points.clip(*box)  # A longitude may be in another turn than its cell.
    samples = to_units(points, values, replace(settings, box=box), fitting.workers)
    field = None
    if place.grid is not None:
        field = fitting.on_lattice(place.cells, place.grid, _as_fitted(values))
        place = place if field else placed(support, settings, whole=False) or place
    if field is None:
        on = support.on_cells
        assert on is not None
        if settings.workers != 1:
            head_start.start("cells")
        field = fitting.on_cells(place.cells, place.centres, on.labels, _as_fitted(values)[on.rows])
        head_start.finish("cells", fitting.workers.report)
    units, (places, errors) = samples.units, field.site_errors()
    errors = np.minimum(errors / np.where(units.half_range > 0, units.half_range, np.inf), 2.0)
    sites = places if field.patched and len(places) == len(points) else samples.rows[:, :3]
    tree = summary_tree(units.root, sites, places, errors, samples.tau, settings.max_depth)
    fit = Fit(units, tree, settings.tau, samples.tau, samples.rows[:1, :3].copy(), len(points), ())
    space = Space(3, box, period, period)
    model = replace(plan, space=space).model_of(fit, len(points))
    return replace(model, exact=settings.exact, field=field, cover=place.cover)


def _with_midsides(
    on: OnCells, cells: Cells, values: np.ndarray, fitting: Fitting
) -> np.ndarray | None:
    """`values`, with any zeros that a solver left at midside nodes filled in; or else None."""
    if on.at_cells or not on.mesh.n_corners[cells.arrays.form].any():
        return None
    corners, old = on.mesh.with_corners_only(cells, np.ones(len(cells), bool)).selected(
        np.arange(len(cells))
    )
    columns, pieces = _as_fitted(values).copy(), cells.pieces
    is_corner = np.zeros(len(pieces), bool)
    is_corner[old] = True
    left = np.zeros((len(pieces), columns.shape[1]), bool)
    for field, column in enumerate(columns.T):
        held = column[on.rows] != 0
        mostly_held = np.bincount(pieces, is_corner * (held - 0.5)) > 0
        left[:, field] = (
            ~is_corner & (mostly_held & (np.bincount(pieces, held & ~is_corner) == 0))[pieces]
        )
    if not left.any():
        return None
    fields, nodes = np.flatnonzero(left.any(axis=0)), np.flatnonzero(left.any(axis=1))
    owners = np.empty(len(pieces), np.int64)
    owners[cells.arrays.nodes] = cells.spread(np.arange(len(cells)))
    labels = None if on.labels is None else on.labels[old]
    field_of_corners: CellField = replace(fitting, lattices=False).on_cells(
        corners, None, labels, columns[on.rows[old]][:, fields]
    )
    at = cells.points[nodes]
    found = Found(at, owners[nodes], at, np.zeros(len(at)), np.ones(len(at), bool))
    for each in field_of_corners.patched:
        filled = field_of_corners.in_cells(each, found, VALUES)[:, :, 0]
        for column, own in zip(each.columns, filled.T, strict=True):
            rows, known = left[nodes, fields[column]], columns[on.rows[old], fields[column]]
            own = (own * field_of_corners.sizes[column]).clip(0.0 if known.min() >= 0 else -np.inf)
            columns[on.rows[nodes[rows]], fields[column]] = own[rows]
    return columns.view(complex if values.dtype.kind == "c" else float).reshape(values.shape)
