"""Where fields are carried to: a table of points, a mesh or a regular lattice."""

import math
import os
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fmt_core._data.axes import Axes
from fmt_core._data.frame import Frame
from fmt_core._data.systems import CoordinateSystem
from fmt_core._data.transform import (
    ROUND,
    FrameTransform,
    is_fitted_round,
    revolving,
    transform_between,
)
from fmt_core._input.scattered import checked_query
from fmt_core._reading import Places, Samples, read_places
from fmt_core._reading.meaning.angles import checked_system, system_of
from fmt_core._reading.meaning.lengths import axes_of
from fmt_core._reading.tables.table import is_unnamed
from fmt_core._system.arguments import checked_box, whole_number
from fmt_core._system.diagnostic import Diagnostic, Doubt, refusal
from fmt_core._system.limits import require_memory
from fmt_core._system.phrases import counted, listed
from fmt_core._transfer.options import Options
from fmt_core._transfer.report import Report, name_of
from fmt_core._transfer.source import Source

_XYZ = ("x", "y", "z")
_ARRAYS = (np.ndarray, list, tuple)


@dataclass(frozen=True)
class Lattice:
    shape: tuple[int, ...]
    origin: tuple[float, ...]
    spacing: tuple[float, ...]


@dataclass(frozen=True)
class Target:
    """`columns` are all that the target already has at `points`, with `coords` among them.

    `mesh` is a PyVista data set, whose cells' centres are the points if `at_cells`. The rows run
    through `sizes` in C order, where the target is an array with named dimensions.
    """

    points: np.ndarray
    columns: dict[str, np.ndarray]
    frame: Frame = Frame(names=_XYZ)  # noqa: RUF009 (it is frozen)
    hidden: np.ndarray | None = None
    mesh: Any = None
    at_cells: bool = False
    lattice: Lattice | None = None
    sizes: dict[str, int] = field(default_factory=dict)
    given: Any = None  # the caller's path or object
    transform: FrameTransform = field(default_factory=FrameTransform)  # into the source's frame

    @property
    def coords(self) -> tuple[str, ...]:
        return self.frame.names

    @property
    def true_points(self) -> np.ndarray:
        system = self.frame.system
        return system.to_cartesian(self.points) if system.name in ROUND else self.points

    def query(self, source: Frame) -> np.ndarray:
        """The points in the frame of the `source`. They are NaN where no value is wanted."""
        query = np.asarray(self.transform.points(self.points), float)
        if source.n_dims == 2:
            query = np.pad(query[:, :2], ((0, 0), (0, 1)))
        if self.hidden is not None and self.hidden.any():
            query = np.where(self.hidden[:, None], np.nan, query)
        return query


def _xyz(points: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(_XYZ, points.T, strict=True))


def read_target(given: Any, source: Source, options: Options, report: Report) -> Target:
    """The target that the caller has `given`, or with None the lattice, set against the source."""
    if given is None:
        return _lattice_over(source, options, report)
    if isinstance(given, _ARRAYS):
        target = _of_array(given, source, options, report)
    elif isinstance(given, Samples):
        target = _of_samples(given, options, report)
    else:
        target = _of_file_or_object(given, source, options, report)
    target = replace(target, given=given)
    target = set_against(
        target, source, options.target_units, options.target_system is None, report
    )
    if options.gradient and target.transform.mapped is not None:
        report.tell(f"Gradients are along the fit's axes: {listed(source.frame.system.axes)}.")
    if unplaced := int((~np.isfinite(target.points).all(axis=1)).sum()):
        report.note(f"No value is given to {counted(unplaced, 'row')} with a missing coordinate.")
    if target.hidden is not None and target.hidden.any():
        report.note(f"No value is given to {counted(int(target.hidden.sum()), 'blanked row')}.")
    return target


def _lattice_over(source: Source, options: Options, report: Report) -> Target:
    frame = source.frame
    box = source.box if frame.revolved is None else frame.revolved._revolved(source.box)
    if frame.in_true_shape and source.given.system.name in ROUND:
        report.note("The lattice is Cartesian, around the samples' true shape.")
    target = lattice_target(
        options.lattice, box.T.ravel() if options.bounds is None else options.bounds
    )
    if options.target_system not in (None, "cartesian"):
        report.ignoring(
            "target_system", Diagnostic("for-a-target", "it is for a target, and not for `lattice`")
        )
    # A lattice is in the source's own units, so all that can be needed is to revolve the source.
    revolved, told = revolving(target.frame, target.points, frame, is_solid=False)
    report.pass_on(*told)
    return replace(target, transform=FrameTransform(revolved=revolved))


def set_against(
    target: Target, source: Source, unit: str | None, guesses_system: bool, report: Report
) -> Target:
    """`target`, with its transform into the frame of the `source`.

    `unit` is the caller's for the target's lengths. `guesses_system` is false if the caller has
    said what the target's coordinates are.
    """
    frame = target.frame
    if guesses_system:
        frame = replace(frame, system=_system_beside(frame, source))
    if isinstance(target.given, _ARRAYS):
        is_solid = source.frame.revolved is not None and np.shape(target.given)[-1] == 3
    else:
        is_solid = target.mesh is None and not frame.system.flat
    transform, told = transform_between(
        frame.with_unit(unit), target.points, source.frame, source.box, is_solid
    )
    report.pass_on(*told)
    ours, theirs = source.frame.names[2:], () if frame.system.flat else frame.names[2:]
    is_stated = all(axes.units[2] and axes.rising[2] for axes in (source.frame.axes, frame.axes))
    are_geographic = source.frame.system.name == frame.system.name == "geographic"
    if are_geographic and ours != theirs and not is_stated and transform.factors[2] == 1:
        report.warn(
            Doubt(
                "vertical-assumed",
                "The target's vertical ({theirs}) is taken to be the source's ({ours}), in the "
                "same unit and direction.",
                theirs=listed(theirs) or "none",
                ours=listed(ours) or "none",
            )
        )
    return replace(target, frame=frame, transform=transform)


def _system_beside(target: Frame, source: Source) -> CoordinateSystem:
    """Columns with the source's names mean the same: few angles cannot show their own unit."""
    theirs = target.system
    if target.names == source.given.names:
        ours = source.given.system
    elif target.names == source.frame.names and theirs.name == source.frame.system.name:
        ours = source.frame.system  # The source is a model, or is in its true shape.
    else:
        return theirs
    return theirs if target.states_unit and (theirs._factors_to(ours) != 1).any() else ours


def _of_array(given: Any, source: Source, options: Options, report: Report) -> Target:
    """Unless `target_system` says otherwise, the columns are the source's."""
    if options.target_coords is not None:
        report.ignoring("target_coords", "put the array's columns in order")
    width = 2 if np.shape(given)[-1:] == (2,) else 3
    points = checked_query(given, width)
    sizes = {f"dim_{axis}": size for axis, size in enumerate(points.shape[:-1])}
    points = np.pad(points.reshape(-1, width), ((0, 0), (0, 3 - width)))
    names = source.given.names if source.given.names[2:] else _XYZ
    system = source.frame.system if is_fitted_round(source.frame) else source.given.system
    axes = Axes()
    if (asked := checked_system(options.target_system)) not in (None, system.name):
        names, known, notes = _XYZ, points[np.isfinite(points).all(axis=1)], list[Diagnostic]()
        system = system_of(names[:width], known, asked, notes)
        axes = axes_of(names[:width], known, system, told=True)
        report.warn(*(note for note in notes if isinstance(note, Doubt)))
    columns = dict(zip(names, points.T, strict=True))
    return Target(points, columns, Frame(system, names, axes), sizes=sizes)


def _of_samples(given: Samples, options: Options, report: Report) -> Target:
    if options.cells:
        raise refusal(
            "option-misplaced", "`cells` is for a mesh; pass the mesh itself as the target"
        )
    if options.target_coords is not None:
        report.ignoring("target_coords", "pass it to read_samples, as coords")
    if options.target_system not in (None, given.system.name):
        report.ignoring("target_system", "pass it to read_samples, as system")
    names = given.coords if len(given.coords) > 1 else _XYZ
    places = dict(zip(names, given.points.T, strict=False))
    frame = Frame(given.system, names, given._axes, states_unit=given._states_unit)
    return Target(given.points, places | given.fields | given.texts | places, frame)


def _of_file_or_object(given: Any, source: Source, options: Options, report: Report) -> Target:
    system = options.target_system or ("cartesian" if options.system == "cartesian" else None)
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    places = read_places(given, options.target_coords, system, options.cells)
    if not options.on_dask:  # There, only a few of the rows are read here.
        report.say(f"{name_of(given)}: {counted(len(places.points), 'target')}")
    is_alike = places.coords == source.given.names and system is None and not places.states_unit
    if is_alike and source.given.system.name != "cartesian":
        report.note(f"Coordinates are {listed(places.coords)}, which mean what the source's do.")
    else:
        for note in (note for note in places.notes if note not in places.doubts):
            report.say(Diagnostic("report-note", "  {note}", note=note))
        report.warn(*places.doubts)
    return of_places(places, options.cells)


def of_places(places: Places, at_cells: bool) -> Target:
    """The target that was read as `places`. Coordinates that have no names get x, y and z."""
    columns, coords, points = places.columns, places.coords, places.points
    if len(coords) < 2 or is_unnamed(coords[0]):
        others = {name: column for name, column in columns.items() if name not in coords}
        columns, coords = _xyz(points) | others | _xyz(points), _XYZ
    frame = Frame(places.system, coords, places.axes, states_unit=places.states_unit)
    sizes = dict(zip(places.dims, places.shape, strict=True))
    return Target(points, columns, frame, places.hidden, places.mesh, at_cells, sizes=sizes)


def lattice_of(shape: Any, bounds: Any) -> Lattice:
    """End points are included, and a side of no length gets one point."""
    low, high = checked_box(bounds, 2 if np.shape(bounds) == (4,) else 3)
    asked = np.ravel(shape).tolist()
    if not 1 <= len(asked) <= 3:
        raise refusal(
            "bad-lattice",
            "`lattice` is {value}; pass a count for each axis, or one for all",
            value=repr(shape),
        )
    asked = asked * 3 if len(asked) == 1 else [*asked, 1][:3]
    counts = [whole_number("a count of the lattice", count, 1, 10**9) for count in asked]
    counts = np.where(high > low, counts, 1).tolist()
    origin = np.where(np.equal(counts, 1), (low + high) / 2, low)
    spacing = np.where(high > low, (high - low) / np.maximum(np.subtract(counts, 1), 1), 1)
    return Lattice(tuple(counts), tuple(origin.tolist()), tuple(spacing.tolist()))


def lattice_target(shape: Any, bounds: Any) -> Target:
    """x varies fastest."""
    lattice = lattice_of(shape, bounds)
    total, ends = math.prod(lattice.shape), [*np.ravel(bounds)[1::2], 0.0][:3]
    require_memory(64 * total, f"a lattice of {total:,} points", "ask for fewer")
    axes = [np.linspace(*each) for each in zip(lattice.origin, ends, lattice.shape, strict=True)]
    points = np.stack(np.meshgrid(*axes[::-1], indexing="ij", copy=False)[::-1], -1).reshape(-1, 3)
    sizes = dict(zip(_XYZ[::-1], lattice.shape[::-1], strict=True))
    return Target(points, _xyz(points), lattice=lattice, sizes=sizes)
