"""openPMD in HDF5: each iteration's meshes, and the field maps of the BeamPhysics extension."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fmt_core._reading.errors import ReadError, library_faults
from fmt_core._reading.files.source import File, Series, Time, series_of
from fmt_core._reading.tables.table import Table, joined
from fmt_core._system.diagnostic import Diagnostic, Doubt
from fmt_core._system.phrases import listed, quoted

_STEMS = {"electricField": ("E", "V/m"), "magneticField": ("B", "T")}
_ORDER = ("x", "r", "y", "theta", "z")
# Azimuthal modes are summed at this many angles for each, which a fit follows closely.
_ANGLES = 16


@dataclass(frozen=True)
class DataSet:
    path: str
    time: Time
    is_map: bool


@dataclass(frozen=True)
class _Component:
    """`values` has an axis for each of `axes`, in their order."""

    name: str
    unit: str
    axes: dict[str, np.ndarray]
    values: np.ndarray


def _text(value: Any) -> str:
    value = np.ravel(value)[0]
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _number(item: Any, key: str, default: float) -> Any:
    return np.ravel(item.attrs.get(key, default))[0]


def _numbered(root: Any, pattern: str) -> list[Any]:
    """The groups at a path, in which %T stands for any number."""
    parent, mark, _ = pattern.partition("%T")
    if (group := root.get(parent.strip("/") or "/")) is None:
        return []
    return [group[n] for n in sorted(filter(str.isdecimal, group), key=int)] if mark else [group]


def data_sets(root: Any) -> list[DataSet]:
    about, found = root.attrs, list[DataSet]()
    if "openPMD" in about and "externalFieldPath" in about:
        maps = _numbered(root, _text(about["externalFieldPath"]))
        found += [DataSet(each.name, each.name.strip("/"), True) for each in maps]
    if "openPMD" in about and "meshesPath" in about:
        for step in _numbered(root, _text(about.get("basePath", "/data/%T/"))):
            if meshes := step.get(_text(about["meshesPath"]).strip("/")):
                time = _number(step, "time", len(found)) * _number(step, "timeUnitSI", 1)
                found.append(DataSet(meshes.name, float(time), False))
    return found


def _values(item: Any, file: File) -> np.ndarray:
    """In SI units. A component that is the same everywhere is a group with that value."""
    is_constant = "value" in item.attrs
    shape = tuple(map(int, np.ravel(item.attrs["shape"]))) if is_constant else item.shape
    file.require_room(8 * math.prod(shape))
    values = np.full(shape, _number(item, "value", 0)) if is_constant else item[()]
    return np.asarray(values * _number(item, "unitSI", 1.0))


def _members(record: Any) -> dict[str, Any]:
    is_scalar = hasattr(record, "shape") or "value" in record.attrs
    return {"": record} if is_scalar else dict(record)


def _ticks(labels: list[str], shape: tuple[int, ...], first: Any, step: Any) -> dict[str, Any]:
    if not len(labels) == len(shape) == len(first) or not set(labels) <= set(_ORDER):
        raise ReadError(
            f"an openPMD array of shape {shape} has the axes {listed(labels)}, which is not read; "
            "save it on a Cartesian or cylindrical grid"
        )
    each = zip(labels, shape, first, step, strict=True)
    return {label: start + spacing * np.arange(n) for label, n, start, spacing in each}


def _of_meshes(meshes: Any, file: File) -> Iterator[_Component]:
    for name, record in meshes.items():
        about = record.attrs
        geometry = _text(about.get("geometry", "cartesian"))
        if geometry not in ("cartesian", "thetaMode"):
            raise ReadError(
                f"its openPMD geometry is {quoted(geometry)}, which is not read; save it as "
                "cartesian or thetaMode"
            )
        # Fortran lists the axes the other way round from HDF5.
        order = slice(None, None, -1 if _text(about.get("dataOrder", "C")) == "F" else 1)
        labels = [_text(label) for label in np.ravel(about["axisLabels"])][order]
        unit = np.asarray(about.get("gridUnitSI", 1.0))
        step, start = ((unit * about[key])[order] for key in ("gridSpacing", "gridGlobalOffset"))
        for part, item in _members(record).items():
            values = _values(item, file)
            within = np.ravel(item.attrs.get("position", 0 * step))[-len(step) :][order]
            shape = values.shape[geometry == "thetaMode" :]
            axes = _ticks(labels, shape, start + within * step, step)
            if geometry == "thetaMode":
                sign = -1 if "imag=-" in _text(about.get("geometryParameters", "")) else 1
                axes, values = _summed_modes(axes, values, sign, file)
            yield _Component(name + "_" * (bool(part) and len(name) > 1) + part, "", axes, values)


def _summed_modes(
    axes: dict[str, Any], modes: np.ndarray, sign: int, file: File
) -> tuple[dict[str, Any], np.ndarray]:
    """They come as mode 0, and then each further one's cosine and sine."""
    if len(modes) == 1:
        return axes, modes[0]
    count = _ANGLES * (len(modes) // 2)
    file.require_room(8 * count * modes[0].size)
    angles, rows = np.arange(count) * 2 * np.pi / count, np.arange(len(modes))
    phases = np.outer(angles, (rows + 1) // 2)
    weights = np.where((rows % 2 == 1) | (rows == 0), np.cos(phases), sign * np.sin(phases))
    return {"theta": angles} | axes, np.tensordot(weights, modes, 1)


def _of_map(group: Any, file: File, notes: list[Diagnostic]) -> Iterator[_Component]:
    about = group.attrs
    is_round = _text(about["gridGeometry"]) == "cylindrical"
    labels = ["r", "theta", "z"] if is_round else ["x", "y", "z"]
    step, origin = np.ravel(about["gridSpacing"]), np.ravel(about["gridOriginOffset"]).astype(float)
    if _number(group, "gridCurvatureRadius", 0):
        notes.append(
            Doubt("map-bent", "The map's grid is bent along the beam, and is read as if straight.")
        )
    if is_round and origin[:2].any():
        notes.append(
            Doubt(
                "map-axis-offset", "The map's axis is offset, and the radius is measured from it."
            )
        )
        origin[:2] = 0
    # Python's beamphysics numbers its grids from 1 or 0 alike, and puts the first at the origin.
    lowest = np.ravel(about.get("gridLowerBound", (0, 0, 0))) * (np.ravel(about["gridSize"]) > 1)
    if lowest.any():
        notes.append(
            Doubt(
                "map-indices-shifted",
                "The map's indices start at {lowest}. Index 0 is taken to be at its origin, as in "
                "Bmad; some programs put the first point there.",
                lowest=lowest.tolist(),
            )
        )
    scale = _number(group, "fieldScale", 1.0)
    if scale != 1:
        notes.append(
            Diagnostic(
                "map-scaled",
                "The fields are multiplied by the map's scale, {scale}.",
                scale=f"{scale:g}",
            )
        )
    for record, (stem, unit) in _STEMS.items():
        for part, item in _members(group[record]).items() if record in group else ():
            values = scale * _values(item, file)
            stored = [_text(label) for label in np.ravel(about.get("axisLabels", labels))]
            order = _text(item.attrs.get("gridDataOrder", "F" if stored == labels[::-1] else "C"))
            values = values.T if order == "F" else values
            axes = _ticks(labels, values.shape, origin + lowest * step, step)
            if is_round and values.shape[1] == 1:
                values = values[:, 0]
                del axes["theta"]
            is_static = not _number(group, "harmonic", 1) and not values.imag.any()
            yield _Component(stem + part, unit, axes, values.real if is_static else values)


def _table(components: list[_Component], notes: list[Diagnostic]) -> Table:
    """Components that are staggered against each other keep their own points."""
    if not components:
        raise ReadError("this openPMD file holds no field; save it with its meshes")
    grids: dict[bytes, dict[str, np.ndarray]] = {}
    axes, left = max((sorted(c.axes, key=_ORDER.index) for c in components), key=len), []
    for each in components:
        if set(each.axes) != set(axes):
            left.append(each.name)
            continue
        ticks = [each.axes[axis] for axis in axes]
        columns = grids.setdefault(b",".join(own.tobytes() for own in ticks), {})
        if not columns:
            places = np.meshgrid(*ticks, indexing="ij")
            columns |= {axis: own.ravel() for axis, own in zip(axes, places, strict=True)}
        columns[each.name] = each.values.transpose([[*each.axes].index(a) for a in axes]).ravel()
    if left:
        notes.append(
            Diagnostic(
                "other-axes-left-out",
                "Left out, for lying along other axes: {names}.",
                names=listed(left),
            )
        )
    meanings = {each.name: f"{each.name} [{each.unit}]" for each in components if each.unit}
    meanings |= {axis: f"{axis} [{'rad' if axis == 'theta' else 'm'}]" for axis in axes}
    parts = list(grids.values())
    table = Table(joined(parts, [len(part[axes[0]]) for part in parts]), tuple(notes))
    return replace(table, coords=tuple(axes), meanings=meanings)


def read(file: File, sets: list[DataSet]) -> Series:
    import h5py

    def at(position: int) -> Table:
        chosen, notes = sets[position], list[Diagnostic]()
        with library_faults("openPMD"), h5py.File(file.path, "r") as root:
            group = root[chosen.path]
            found = _of_map(group, file, notes) if chosen.is_map else _of_meshes(group, file)
            return _table(list(found), notes)

    noun = "map" if any(each.is_map for each in sets) else "time"
    return series_of(at, [each.time for each in sets] if sets[1:] else [], noun)
