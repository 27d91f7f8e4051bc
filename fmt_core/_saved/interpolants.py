"""Each engine and each wrapper as an entry of the header and some arrays, and back.

An entry has a "type", and holds the entries of the interpolants inside it. A new engine needs a
function for each way, and a line in `_TYPES`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fmt_core._cells.cells import Cells
from fmt_core._cells.field import CellField
from fmt_core._engines.baselines import Baseline, Linear, Nearest
from fmt_core._engines.in_cells import InCells, ShapeFunctions
from fmt_core._engines.interpolant import Interpolant
from fmt_core._engines.labels import LabelsInCells, NearestLabels
from fmt_core._engines.octree import Octree
from fmt_core._engines.regions import CellRegion, Region, SampleRegion
from fmt_core._engines.seams import AcrossSeams
from fmt_core._engines.space import Space
from fmt_core._engines.summary import Summary
from fmt_core._model.bounded import Bounded, Bounds
from fmt_core._model.by_parts import ByParts
from fmt_core._model.caps import Cap, WithCaps
from fmt_core._model.reframed import Reframed
from fmt_core._saved import fits, meaning, on_cells
from fmt_core._saved.checks import Kinds, finite_number, require, switch
from fmt_core._saved.members import Reader, Writer
from fmt_core._tree.units import Units

Entry = Mapping[str, Any]

SPACE: Kinds = {"bounds": ("<f8", (2, 3)), "period": ("<f8", (3,)), "margin": ("<f8", (3,))}
BENDS: Kinds = {"widest_bends": ("<f8", (2, "fields")), "outline": ("<i8", ("boxes", 3))}
_HALF_RANGE: Kinds = {"half_range": ("<f8", ("fields",))}
_TRUE_BOX: Kinds = {"true_box": ("<f8", (2, 3))}
_VALUES: Kinds = {"values": ("<f8", ("sites", "fields"))}
_SAMPLES: Kinds = {"samples_points": ("<f8", ("samples", 3)), "samples_scale": ("<f8", (3,))}
_SAMPLE_PARTS: Kinds = {"samples_parts": ("<i4", ("samples",))}
_CELL_REGION: Kinds = {
    "region_box": ("<f8", (2, 3)),
    "region_scale": ("<f8", (3,)),
    "region_period": ("<f8", (3,)),
    "region_centres": ("<f8", ("cell data", 3)),
    "region_parts": ("<i4", ("cells",)),
}


def entry_of(interpolant: Interpolant, writer: Writer) -> dict[str, Any]:
    """The header's entry for `interpolant`, whose arrays are given to the `writer`."""
    name, way = next(pair for pair in _TYPES.items() if pair[1].kind is type(interpolant))
    return {"type": name} | way.write(interpolant, writer)


def restored(entry: Entry, reader: Reader) -> Interpolant:
    """The interpolant that `entry` describes, whose arrays the `reader` has."""
    way = _TYPES[entry["type"]]
    return way.read(way.kind, entry, reader)


# Pieces that several types have


def _entry_of_limits(limits: np.ndarray) -> list[list[float | None]] | None:
    """JSON has no infinity, so null stands for no limit, and for no limits at all."""
    if not np.isfinite(limits).any():
        return None
    return [[end if math.isfinite(end) else None for end in side] for side in limits.tolist()]


def _restored_limits(entry: Any, width: int) -> np.ndarray:
    sides = zip([[None] * width] * 2 if entry is None else entry, (-np.inf, np.inf), strict=True)
    limits = np.array(
        [[none if end is None else finite_number(end) for end in side] for side, none in sides]
    )
    require(limits.shape == (2, width) and (limits[0] <= limits[1]).all(), "bad limits")
    return limits


def entry_of_bounds(bounds: Bounds, writer: Writer) -> dict[str, Any]:
    writer.put(_HALF_RANGE, {"half_range": bounds.half_range})
    return {"limits": _entry_of_limits(bounds.limits), "logs": bounds.logs.tolist()}


def restored_bounds(entry: Entry, reader: Reader, width: int) -> Bounds:
    logs = np.array(list(map(switch, entry["logs"])), bool)
    require(len(logs) == width, "a logarithm has no column")
    half_range = reader.take(_HALF_RANGE, fields=width)["half_range"]
    return Bounds(_restored_limits(entry["limits"], width), logs, half_range)


def _put_space(space: Space, writer: Writer) -> None:
    writer.put(SPACE, {"bounds": space.box, "period": space.period, "margin": space.margin})


def checked_space(arrays: Mapping[str, np.ndarray]) -> Space:
    space = Space(arrays["bounds"], arrays["period"], arrays["margin"])
    require((space.box[0] <= space.box[1]).all(), "the bounds are inside out")
    require(((space.margin >= 0) & (space.margin <= space.period)).all(), "bad period or margin")
    return space


def _entry_of_summary(summary: Summary, writer: Writer) -> dict[str, Any]:
    writer.put(fits.UNITS, vars(summary.units) | {"unit_tau": summary.unit_tau})
    return fits.entry_of_units(summary.units, summary.tau, summary.max_depth, summary.n_samples)


def _put_cells(prefix: str, cells: Cells, writer: Writer) -> None:
    writer.put(on_cells.prefixed(prefix, on_cells.CELLS), on_cells.arrays_of_cells(prefix, cells))


def _take_cells(prefix: str, reader: Reader) -> Cells:
    return on_cells.restored_cells(prefix, reader.take(on_cells.prefixed(prefix, on_cells.CELLS)))


def _entry_of_field(field: CellField, writer: Writer) -> dict[str, Any]:
    entry, arrays = on_cells.contents_of_field(field)
    writer.put(on_cells.field_kinds(entry), arrays)
    return entry


def _restored_field(entry: Entry, reader: Reader, cells: Cells, width: int) -> CellField:
    arrays = reader.take(on_cells.field_kinds(entry), fields=width)
    return on_cells.restored_field(entry, arrays, cells)


def _entry_of_region(region: Region, writer: Writer) -> dict[str, Any]:
    if isinstance(region, SampleRegion):
        _put_space(region.space, writer)
        writer.put(_SAMPLES, {"samples_points": region.points, "samples_scale": region.scale})
        if region.parts is not None:
            writer.put(_SAMPLE_PARTS, {"samples_parts": region.parts})
        return {"type": "samples", "has_parts": region.parts is not None}
    arrays = {
        "region_box": region.units.box,
        "region_scale": region.units.scale,
        "region_period": region.period,
        "region_centres": np.empty((0, 3)) if region.centres is None else region.centres,
        "region_parts": region.parts,
    }
    writer.put(_CELL_REGION, arrays)
    _put_cells("cells_", region.cells, writer)
    if region.cover is not region.cells:
        _put_cells("cover_", region.cover, writer)
    return {"type": "cells", "has_cover": region.cover is not region.cells}


def _restored_sample_region(entry: Entry, reader: Reader) -> SampleRegion:
    space, arrays = checked_space(reader.take(SPACE)), reader.take(_SAMPLES)
    points, scale, parts = arrays["samples_points"], arrays["samples_scale"], None
    require(len(points) and (scale > 0).all(), "bad samples or scale")
    if switch(entry["has_parts"]):
        parts = reader.take(_SAMPLE_PARTS, samples=len(points))["samples_parts"]
    return SampleRegion(points, space, scale, parts)


def _restored_cell_region(entry: Entry, reader: Reader) -> CellRegion:
    cells = _take_cells("cells_", reader)
    cover = _take_cells("cover_", reader) if switch(entry["has_cover"]) else cells
    box, scale, period, centres, parts = reader.take(_CELL_REGION, cells=len(cells)).values()
    require((box[0] <= box[1]).all() and (scale > 0).all() and (period >= 0).all(), "bad region")
    is_lost_in_rounding = (period > 0) & (period < np.spacing(box[1] - box[0]))
    require(not is_lost_in_rounding.any(), "a period has no length")
    require(len(centres) in (0, len(cells)), "the centres are not the cells'")
    units = Units(box, scale, np.zeros((2, 1)), (), False)
    return CellRegion(units, period, cells, cover, centres if len(centres) else None, parts)


# The engines


def _write_octree(octree: Octree, writer: Writer) -> dict[str, Any]:
    entry, arrays = fits.contents_of(octree.fit)
    arrays |= {"widest_bends": octree.widest_bends, "outline": octree.outline}
    writer.put(fits.PRESENT | BENDS, arrays)
    return entry | {"limits": _entry_of_limits(octree.limits)}


def _read_octree(_: type, entry: Entry, reader: Reader) -> Interpolant:
    arrays = reader.take(fits.PRESENT | BENDS)
    fit = fits.restored(entry, arrays, fits.PRESENT)
    require((arrays["widest_bends"] >= 0).all(), "a bend is negative")
    limits = _restored_limits(entry["limits"], len(fit.unit_tau))
    return Octree(fit, limits, arrays["widest_bends"], arrays["outline"])


def _write_in_cells(engine: InCells | LabelsInCells, writer: Writer) -> dict[str, Any]:
    entry = _entry_of_summary(engine.summary, writer)
    entry["region"] = _entry_of_region(engine.region, writer)
    if isinstance(engine, InCells):
        return entry | {"field": _entry_of_field(engine.field, writer)}
    writer.put(_VALUES, {"values": engine.values})
    return entry


def _read_in_cells(kind: type, entry: Entry, reader: Reader) -> Interpolant:
    summary = fits.summary_of(entry, reader.take(fits.UNITS))
    region, width = _restored_cell_region(entry["region"], reader), len(summary.unit_tau)
    if kind is LabelsInCells:
        n_sites = len(region.cells.points if region.centres is None else region.centres)
        values = reader.take(_VALUES, sites=n_sites, fields=width)["values"]
        return LabelsInCells(summary, region, values)
    field = _restored_field(entry["field"], reader, region.cells, width)
    require((field.centres is None) == (region.centres is None), "the sites are not the cells'")
    if kind is InCells:
        return InCells(summary, region, field)
    require(field.lattice is None, "shape functions have a lattice")
    return ShapeFunctions(summary, region, field)


def _write_baseline(engine: Baseline, writer: Writer) -> dict[str, Any]:
    entry = _entry_of_summary(engine.summary, writer)
    entry["region"] = _entry_of_region(engine.region, writer)
    writer.put(_VALUES, {"values": engine.values})
    if isinstance(engine, Nearest):
        return entry | {"globe": engine.globe and meaning.entry_of_system(engine.globe)}
    assert isinstance(engine, Linear) and engine.field is not None
    _put_cells("cells_", engine.field.cells, writer)
    return entry | {"field": _entry_of_field(engine.field, writer)}


def _read_baseline(kind: type, entry: Entry, reader: Reader) -> Interpolant:
    summary = fits.summary_of(entry, reader.take(fits.UNITS))
    region, width = _restored_sample_region(entry["region"], reader), len(summary.unit_tau)
    values = reader.take(_VALUES, sites=len(region.points), fields=width)["values"]
    engine: Baseline = kind(summary, region=region, values=values)
    if isinstance(engine, Linear):
        cells = _take_cells("cells_", reader)
        return replace(engine, field=_restored_field(entry["field"], reader, cells, width))
    assert isinstance(engine, Nearest)
    globe = None if entry["globe"] is None else meaning.restored_system(entry["globe"])
    return replace(engine, globe=globe)


# The wrappers


def _write_seams(wrapper: AcrossSeams, writer: Writer) -> dict[str, Any]:
    inner = entry_of(wrapper.inner, writer)
    _put_space(wrapper.space, writer)
    return {"inner": inner}


def _read_seams(_: type, entry: Entry, reader: Reader) -> Interpolant:
    return across_seams(restored(entry["inner"], reader), checked_space(reader.take(SPACE)))


def across_seams(inner: Interpolant, space: Space) -> Interpolant:
    require((space.fade[space.periodic] > 0).all(), "a seam has no width")
    return AcrossSeams(inner, space)


def _write_caps(wrapper: WithCaps, writer: Writer) -> dict[str, Any]:
    inner = entry_of(wrapper.inner, writer)
    caps = [vars(cap) | {"fit": entry_of(cap.fit, writer)} for cap in wrapper.caps]
    return {"inner": inner, "caps": caps}


def _read_caps(_: type, entry: Entry, reader: Reader) -> Interpolant:
    inner = restored(entry["inner"], reader)
    caps = (checked_cap(each, restored(each["fit"], reader), inner) for each in entry["caps"])
    return WithCaps(inner, tuple(caps))


def checked_cap(entry: Entry, fit: Interpolant, whole: Interpolant) -> Cap:
    cap = Cap(fit, *(finite_number(entry[key]) for key in ("pole", "inner", "outer")))
    require(0 <= cap.inner < cap.outer < abs(cap.pole) and fit.width == whole.width, "a bad cap")
    return cap


def _write_parts(wrapper: ByParts, writer: Writer) -> dict[str, Any]:
    parts = [entry_of(part, writer) for part in wrapper.parts]
    return {"parts": parts, "region": _entry_of_region(wrapper.region, writer)}


def _read_parts(_: type, entry: Entry, reader: Reader) -> Interpolant:
    parts = [restored(each, reader) for each in entry["parts"]]
    is_cells = entry["region"]["type"] == "cells"
    read_region = _restored_cell_region if is_cells else _restored_sample_region
    return by_parts(parts, read_region(entry["region"], reader))


def by_parts(parts: list[Interpolant], region: Region) -> Interpolant:
    require(len({part.width for part in parts}) == 1, "one of the parts has other fields")
    require(region.parts is None or region.parts.max() < len(parts), "a sample has no part")
    return ByParts(tuple(parts), region)


def _write_bounded(wrapper: Bounded, writer: Writer) -> dict[str, Any]:
    return {"inner": entry_of(wrapper.inner, writer)} | entry_of_bounds(wrapper.bounds, writer)


def _read_bounded(_: type, entry: Entry, reader: Reader) -> Interpolant:
    inner = restored(entry["inner"], reader)
    return Bounded(inner, restored_bounds(entry, reader, inner.width))


def _write_reframed(wrapper: Reframed, writer: Writer) -> dict[str, Any]:
    inner, system = entry_of(wrapper.inner, writer), meaning.entry_of_system(wrapper.system)
    writer.put(_TRUE_BOX, {"true_box": wrapper.true_box})
    return {"inner": inner, "system": system, "thickness": wrapper.thickness}


def _read_reframed(_: type, entry: Entry, reader: Reader) -> Interpolant:
    inner, system = restored(entry["inner"], reader), meaning.restored_system(entry["system"])
    box = reader.take(_TRUE_BOX)["true_box"]
    require((box[0] <= box[1]).all(), "the bounds are inside out")
    return Reframed(inner, system, box, finite_number(entry["thickness"]))


class _Way(NamedTuple):
    """How one class of interpolant is written, and how it is read."""

    kind: type
    write: Callable[[Any, Writer], dict[str, Any]]
    read: Callable[[type, Entry, Reader], Interpolant]


_TYPES = {
    "octree": _Way(Octree, _write_octree, _read_octree),
    "in cells": _Way(InCells, _write_in_cells, _read_in_cells),
    "shape functions": _Way(ShapeFunctions, _write_in_cells, _read_in_cells),
    "labels in cells": _Way(LabelsInCells, _write_in_cells, _read_in_cells),
    "linear": _Way(Linear, _write_baseline, _read_baseline),
    "nearest": _Way(Nearest, _write_baseline, _read_baseline),
    "nearest labels": _Way(NearestLabels, _write_baseline, _read_baseline),
    "across seams": _Way(AcrossSeams, _write_seams, _read_seams),
    "with caps": _Way(WithCaps, _write_caps, _read_caps),
    "by parts": _Way(ByParts, _write_parts, _read_parts),
    "bounded": _Way(Bounded, _write_bounded, _read_bounded),
    "reframed": _Way(Reframed, _write_reframed, _read_reframed),
}
