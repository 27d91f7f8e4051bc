"""Where fields are carried to: a table of points, a mesh or a regular lattice."""

import math
import os
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fmt_core._input.scattered import checked_query
from fmt_core._reading import Samples, read_places
from fmt_core._reading.meaning.angles import checked_system, system_of
from fmt_core._reading.meaning.lengths import Axes, axes_of
from fmt_core._reading.meaning.systems import Axisymmetric, CoordinateSystem
from fmt_core._reading.tables.table import Doubt, counted, listed
from fmt_core._system.arguments import checked_box, whole_number
from fmt_core._system.limits import require_memory
from fmt_core._transfer.options import Options
from fmt_core._transfer.passage import Passage, factors_between, misfits
from fmt_core._transfer.report import Report, name_of
from fmt_core._transfer.source import Source

_XYZ = ("x", "y", "z")
_ARRAYS = (np.ndarray, list, tuple)
_ROUND = ("cylindrical", "spherical")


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
    coords: tuple[str, ...] = _XYZ
    system: CoordinateSystem = field(default_factory=CoordinateSystem)
    hidden: np.ndarray | None = None
    mesh: Any = None
    at_cells: bool = False
    lattice: Lattice | None = None
    sizes: dict[str, int] = field(default_factory=dict)
    given: Any = None  # the caller's path or object
    axes: Axes = field(default_factory=Axes)
    states_unit: bool = False  # of its angles
    passage: Passage = field(default_factory=Passage)

    @property
    def true_points(self) -> np.ndarray:
        return self.system.to_cartesian(self.points) if self.system.name in _ROUND else self.points


def _xyz(points: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(_XYZ, points.T, strict=True))


def read_target(given: Any, source: Source, options: Options, report: Report) -> Target:
    if given is None:
        system = source.meaning.revolved
        box = source.box if system is None else system._revolved(source.box)
        box = box.T.ravel() if options.bounds is None else options.bounds
        if source.unrolled:
            report.note("The lattice is Cartesian, around the samples' true shape.")
        target = lattice_target(options.lattice, box)
        if options.target_system not in (None, "cartesian"):
            report.ignoring("target_system", "it is for a target, and not for `lattice`")
        return replace(target, passage=Passage(revolved=_revolving(target, source, report)))
    if isinstance(given, _ARRAYS):
        target = replace(_of_array(given, source, options, report), given=given)
    elif isinstance(given, Samples):
        target = _of_samples(given, options, report)
    else:
        target = _of_places(given, source, options, report)
    if options.target_system is None:
        target = replace(target, system=_system_beside(target, source))
    passage = _passage(target, source, options, report)
    ours, theirs = source.meaning.coords[2:], () if target.system.flat else target.coords[2:]
    is_stated = all(axes.units[2] and axes.rising[2] for axes in (source.meaning.axes, target.axes))
    if source.meaning.system.name == target.system.name == "geographic" and (
        ours != theirs and not is_stated and passage.factors[2] == 1
    ):
        report.warn(
            f"The target's vertical ({listed(theirs) or 'none'}) is taken to be the "
            f"source's ({listed(ours) or 'none'}), in the same unit and direction."
        )
    if unplaced := int((~np.isfinite(target.points).all(axis=1)).sum()):
        report.note(f"No value is given to {counted(unplaced, 'row')} with a missing coordinate.")
    if target.hidden is not None and target.hidden.any():
        report.note(f"No value is given to {counted(int(target.hidden.sum()), 'blanked row')}.")
    return replace(target, given=given, passage=passage)


def _system_beside(target: Target, source: Source) -> CoordinateSystem:
    """Columns with the source's names mean the same: few angles cannot show their own unit."""
    theirs, meaning = target.system, source.meaning
    if target.coords == source.coords:
        ours = source.system
    elif target.coords == meaning.coords and theirs.name == meaning.system.name:
        ours = meaning.system  # The source is a model, or is in its true shape.
    else:
        return theirs
    return theirs if target.states_unit and (theirs._factors_to(ours) != 1).any() else ours


def _takes_true_shape(source: Source) -> bool:
    return source.unrolled or (source.system.name == "cartesian" and not _is_periodic(source))


def _revolving(target: Target, source: Source, report: Report) -> Axisymmetric | None:
    """Set if the source is a plane of radius and axis, and the target is not that same plane."""
    if (axis := source.meaning.axes.revolves) is None or target.axes.revolves is not None:
        return None
    points = target.true_points[np.isfinite(target.points).all(axis=1)]
    if isinstance(target.given, _ARRAYS):
        names_three = source.meaning.revolved is not None and np.shape(target.given)[-1] == 3
    else:
        names_three = target.mesh is None and not target.lattice and not target.system.flat
    rounding = 1e-6 * np.abs(points).max(initial=0)
    leaves_plane = (np.abs(points[:, 2]) > rounding).any() or (points[:, 0] < -rounding).any()
    if not (leaves_plane or names_three):
        return None
    note = f"The source is revolved about the target's {'xyz'[axis]} axis."
    if leaves_plane or source.meaning.revolved:
        report.note(note)
    else:
        report.warn(f"{note} If its x and y are the source's plane, pass those as `target_coords`.")
    return Axisymmetric(True, axis)


def _passage(target: Target, source: Source, options: Options, report: Report) -> Passage:
    revolved = _revolving(target, source, report)
    ours, box, points = source.meaning.axes, source.box, target.points
    theirs = target.axes.stated_as(options.target_units, target.system)
    if _takes_true_shape(source) and target.system.name in _ROUND:
        theirs, points = theirs.in_true_shape(target.system), target.true_points
    if revolved is not None:
        ours, box = ours.in_true_shape(revolved), revolved._revolved(box)
    factors, system = factors_between(theirs, ours, report), source.meaning.system
    is_mapped = source.meaning.in_true_shape and system.name == target.system.name == "geographic"
    if is_mapped or not _takes_true_shape(source):
        factors = tuple(np.multiply(factors, target.system._factors_to(system)).tolist())
    if is_mapped:
        if options.gradient:
            report.tell(f"Gradients are along the fit's axes: {listed(system.axes)}.")
        return Passage(factors, mapped=system)
    if source.system.name != "geographic" and not _is_periodic(source):
        report.warn(*misfits(points * factors, box, theirs, ours))
    return Passage(factors, revolved)


def _of_array(given: Any, source: Source, options: Options, report: Report) -> Target:
    """Unless `target_system` says otherwise, the columns are the source's."""
    if options.target_coords is not None:
        report.ignoring("target_coords", "put the array's columns in order")
    width = 2 if np.shape(given)[-1:] == (2,) else 3
    points = checked_query(given, width)
    sizes = {f"dim_{axis}": size for axis, size in enumerate(points.shape[:-1])}
    points = np.pad(points.reshape(-1, width), ((0, 0), (0, 3 - width)))
    names, system, axes = source.coords if source.coords[2:] else _XYZ, source.system, Axes()
    if (asked := checked_system(options.target_system)) not in (None, system.name):
        names, known, notes = _XYZ, points[np.isfinite(points).all(axis=1)], list[str]()
        system = system_of(names[:width], known, asked, notes)
        axes = axes_of(names[:width], known, system, told=True)
        report.warn(*(note for note in notes if isinstance(note, Doubt)))
    columns = dict(zip(names, points.T, strict=True))
    return Target(points, columns, names, system, sizes=sizes, axes=axes)


def _of_samples(given: Samples, options: Options, report: Report) -> Target:
    if options.cells:
        raise ValueError("`cells` is for a mesh; pass the mesh itself as the target")
    if options.target_coords is not None:
        report.ignoring("target_coords", "pass it to `read_samples`, as `coords`")
    if options.target_system not in (None, given.system.name):
        report.ignoring("target_system", "pass it to `read_samples`, as `system`")
    names = given.coords if len(given.coords) > 1 else _XYZ
    places = dict(zip(names, given.points.T, strict=False))
    columns = places | given.fields | given.texts | places
    return Target(
        given.points, columns, names, given.system, axes=given._axes, states_unit=given._states_unit
    )


def _of_places(given: Any, source: Source, options: Options, report: Report) -> Target:
    system = options.target_system or ("cartesian" if options.system == "cartesian" else None)
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    places = read_places(given, options.target_coords, system, options.cells)
    report.say(f"{name_of(given)}: {counted(len(places.points), 'target')}")
    is_alike = places.coords == source.coords and system is None and not places.states_unit
    if is_alike and source.system.name != "cartesian":
        report.note(f"Coordinates are {listed(places.coords)}, which mean what the source's do.")
    else:
        for note in (note for note in places.notes if note not in places.doubts):
            report.say(f"  {note}")
        report.warn(*places.doubts)
    columns, coords, points = places.columns, places.coords, places.points
    if len(coords) < 2 or coords[0].startswith("column "):
        others = {name: column for name, column in columns.items() if name not in coords}
        columns, coords = _xyz(points) | others | _xyz(points), _XYZ
    sizes = dict(zip(places.dims, places.shape, strict=True))
    return Target(
        points,
        columns,
        coords,
        places.system,
        places.hidden,
        places.mesh,
        options.cells,
        None,
        sizes,
        axes=places.axes,
        states_unit=places.states_unit,
    )


def places_of(target: Target, source: Source) -> np.ndarray:
    """The target's points in its own units, and in their true shape if the fit is."""
    return target.true_points if _takes_true_shape(source) else target.points


def query_of(target: Target, source: Source) -> np.ndarray:
    """The target's points in the fit's coordinates; NaN where no value is wanted."""
    query = target.passage.query(places_of(target, source))
    if target.hidden is not None and target.hidden.any():
        query = np.where(target.hidden[:, None], np.nan, query)
    return query[:, : len(source.model.bounds) // 2] if source.model else query


def _is_periodic(source: Source) -> bool:
    return (source.model.period if source.model else source.settings.get("period")) is not None


def lattice_of(shape: Any, bounds: Any) -> Lattice:
    """End points are included, and a side of no length gets one point."""
    low, high = checked_box(bounds, 2 if np.shape(bounds) == (4,) else 3)
    asked = np.ravel(shape).tolist()
    if not 1 <= len(asked) <= 3:
        raise ValueError(f"`lattice` is {shape!r}; pass a count for each axis, or one for all")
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
