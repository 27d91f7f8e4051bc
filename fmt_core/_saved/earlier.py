"""Opening the models of formats 1 to 3, which give the values that they always gave.

Those formats hold one octree, and beside it any cells, parts and caps. Where cells or parts give
the values, the octree only has the units.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fmt_core._data.frame import Frame
from fmt_core._data.kinds import Amounts, CurvilinearVector, Kind
from fmt_core._describing.columns import columns_named
from fmt_core._engines.in_cells import InCells
from fmt_core._engines.interpolant import Interpolant
from fmt_core._engines.octree import Octree, no_limits
from fmt_core._engines.regions import CellRegion, SampleRegion
from fmt_core._engines.space import Space
from fmt_core._model.bounded import Bounded, Bounds
from fmt_core._model.caps import WithCaps
from fmt_core._model.decoded import Decoding
from fmt_core._model.model import Form, Model, Record
from fmt_core._saved import between, fits, interpolants, meaning, on_cells
from fmt_core._saved.checks import Kinds, check_shapes, require, switch, texts
from fmt_core._system.arguments import whole_number
from fmt_core._system.diagnostic import as_diagnostic
from fmt_core._system.fit_options import ValueRange, checked_range
from fmt_core._tree.fit import Fit
from fmt_core._tree.outline import NO_OUTLINE

Header = Mapping[str, Any]
Arrays = Mapping[str, np.ndarray]

# The arrays of one octree in each format. Nested ones lie end to end in the order of the last.
_SECOND: Kinds = fits.FIRST | interpolants.SPACE | interpolants.BENDS | between.KINDS
_OF_OCTREE = {1: fits.FIRST, 2: _SECOND, 3: _SECOND | between.SHARES | between.OF_TERMS}
_OWNERS: Kinds = {"parts_places": ("<f8", ("labelled", 3)), "parts_owners": ("<i4", ("labelled",))}


def restored(header: Header, arrays: Arrays) -> Model:
    """The model that `header` and `arrays` describe."""
    arrays = {name: np.require(each, requirements=("C", "W")) for name, each in arrays.items()}
    version, whole = header["version"], _Whole(header, arrays)
    units = whole.fit.units
    fitted = whole.octree() if version < 3 else _with_cells_and_parts(header, arrays, whole)
    n_dims = 3 if version == 1 else whole_number("dimensions", header["dimensions"], 2, 3)
    frame = Frame(n_dims=n_dims).with_period(whole.space.period.tolist())
    decoding, shape = (
        Decoding((Amounts(fitted.width),), tuple(range(fitted.width))),
        units.value_shape,
    )
    if version == 3:
        entry = header["meaning"]
        frame = meaning.restored_frame({**entry, "period": frame.period, "dimensions": n_dims})
        if entry["columns"]:
            decoding = _decoding(entry["columns"], fitted.width, 1 + units.is_complex)
            shape = (len(entry["columns"]),) if entry["columns"][1:] else ()
    names = None if header["names"] is None else texts(header["names"], "names")
    require(names is None or len(names) == math.prod(shape), "bad names")
    engine = fitted.engine
    record = Record(
        method=header["method"],
        l_max=engine.field.l_max if isinstance(engine, InCells) else fitted.octrees()[0].tree.order,
        value_range=whole.value_range,
        exact=version > 1 and switch(header["exact"]),
        log=whole.log,
        n_samples=whole.fit.n_samples,
        notes=tuple(map(as_diagnostic, texts(header["notes"], "notes") if version == 3 else ())),
        warnings=tuple(map(as_diagnostic, texts(header["warnings"], "warnings"))),
        estimates_error=version > 1,
    )
    if whole.log or np.isfinite(whole.bounds.limits).any():
        fitted = Bounded(fitted, whole.bounds)
    columns = columns_named(names, shape, units.is_complex, frame)
    return Model(fitted, decoding, frame, Form(columns, shape, units.is_complex, names), record)


class _Whole:
    """The octree that a header describes, with its periods and its range of values."""

    def __init__(self, header: Header, arrays: Arrays) -> None:
        version = whole_number("the model's format version", header["version"], 1, 3)
        kinds = _OF_OCTREE[version]
        self.fit = fits.restored(header, {name: arrays[name] for name in kinds}, kinds)
        units = self.fit.units
        self.value_range: ValueRange = None
        self.log, self.space = False, Space.around(units.box, np.zeros(3))
        self._widest_bends, self._outline = np.zeros_like(units.extremes), NO_OUTLINE
        if version > 1:
            self.value_range, self.log = checked_range(header["value_range"]), switch(header["log"])
            self.space = interpolants.checked_space(arrays)
            self._widest_bends, self._outline = arrays["widest_bends"], arrays["outline"]
        is_ordered = self.log or isinstance(self.value_range, tuple)
        require(not (units.is_complex and is_ordered), "complex values have a range")
        require((self._widest_bends >= 0).all(), "a bend is negative")
        logs = np.full(len(units.level), self.log)
        self.bounds = Bounds(_limits(self.value_range, self.fit, self.log), logs, units.half_range)

    def octree(self) -> Interpolant:
        octree = Octree(self.fit, self.bounds.fitted_limits, self._widest_bends, self._outline)
        return interpolants.across_seams(octree, self.space) if self.space.periodic else octree


def _limits(value_range: ValueRange, fit: Fit, log: bool) -> np.ndarray:
    """The least and the greatest result (2, fields), as the caller sees them."""
    limits = no_limits(len(fit.unit_tau))
    if isinstance(value_range, tuple):
        for side, bound in zip(limits, value_range, strict=True):
            if bound is not None:
                side[:] = bound
    elif value_range == "auto" and fit.tree.overlap and not (log or fit.units.is_complex):
        limits[0, fit.units.extremes[0] >= 0] = 0.0
    return limits


def _with_cells_and_parts(header: Header, arrays: Arrays, whole: _Whole) -> Interpolant:
    """The interpolant of format 3, before its range and its logarithm."""
    units, period, entry = whole.fit.units, whole.space.period, header["field"]
    kinds = on_cells.prefixed("cover_", on_cells.CELLS) if header["cover"] == "own" else {}
    if entry is not None:
        kinds |= on_cells.prefixed("cells_", on_cells.CELLS) | on_cells.field_kinds(entry)
    check_shapes(arrays, kinds, {"fields": len(units.level)})
    cover = on_cells.restored_cells("cover_", arrays) if header["cover"] == "own" else None
    require(cover is not None or header["cover"] == (entry and "cells"), "bad cover")
    fitted: Interpolant
    if entry is not None:
        field = on_cells.restored_field(entry, arrays, on_cells.restored_cells("cells_", arrays))
        cover = field.cells if cover is None else cover
        parts = field.parts.astype(np.int32)
        region = CellRegion(units, period, field.cells, cover, field.centres, parts)
        fitted = InCells(fits.summary_of(header, arrays), region, field)
    else:
        fitted = whole.octree() if header["parts"] is None else _in_parts(header, arrays, whole)
        if cover is not None:
            region = CellRegion(units, period, cover, cover, None, np.zeros(len(cover), np.int32))
            fitted = interpolants.by_parts([fitted], region)
    require(fitted.width == len(units.level), "one of the parts has other fields")
    if not (caps := header["caps"]):
        return fitted
    pairs = zip(caps, _nested("caps", [each["model"] for each in caps], arrays), strict=True)
    return WithCaps(fitted, tuple(interpolants.checked_cap(*pair, fitted) for pair in pairs))


def _in_parts(header: Header, arrays: Arrays, whole: _Whole) -> Interpolant:
    check_shapes(arrays, _OWNERS, {})
    points, owners = arrays["parts_places"], arrays["parts_owners"]
    require(len(owners), "a sample has no part")
    region = SampleRegion(points, whole.space, whole.fit.units.scale, owners)
    return interpolants.by_parts(_nested("parts", header["parts"], arrays), region)


def _nested(prefix: str, headers: Any, arrays: Arrays) -> list[Interpolant]:
    """The octrees whose arrays lie end to end, under names that start with `prefix`."""
    kinds, shapes = _OF_OCTREE[3], arrays[f"{prefix}_shapes"]
    n_axes = sum(len(shape) for _, shape in kinds.values())
    is_whole = shapes.dtype == "<i8" and shapes.shape == (n_axes * len(headers),)
    require(is_whole and (shapes >= 0).all(), f"the shapes of the {prefix} are missing")
    lengths, starts, octrees = iter(shapes.tolist()), dict.fromkeys(kinds, 0), []
    for header in headers:
        own = {}
        for name, (_, axes) in kinds.items():
            shape, start = [next(lengths) for _ in axes], starts[name]
            starts[name] += math.prod(shape)
            own[name] = arrays[f"{prefix}_{name}"].ravel()[start : starts[name]].reshape(shape)
        octrees.append(_Whole(header, own).octree())
    return octrees


def _decoding(columns: Any, width: int, n_parts: int) -> Decoding:
    """The kinds of the caller's `columns`, each of which says where its fitted ones start.

    `width` counts the real columns that were fitted, of which a complex one has `n_parts`.
    """
    kinds: dict[int, Kind] = {}
    slots = []
    for column in columns:
        first, row = whole_number("a column", column["first"], 0), column["row"]
        if column["turn"]:
            require(n_parts == 1, "an angle is complex")
            kind: Kind = meaning.restored_angle(column)
        else:
            kind = Amounts(n_parts) if row is None else CurvilinearVector(n_parts)
        require(kinds.setdefault(first, kind) == kind, "a column is of two kinds")
        is_vector = isinstance(kind, CurvilinearVector)
        slots.append((first, n_parts * whole_number("an axis", row, 0, 2) if is_vector else 0))
    own_starts, n_fitted, n_own = {}, 0, 0
    for first, kind in sorted(kinds.items()):
        require(first * n_parts == n_fitted, "bad columns")
        own_starts[first] = n_own
        n_fitted, n_own = n_fitted + kind.fitted_width, n_own + kind.width
    require(n_fitted == width, "bad columns")
    chosen = [own_starts[first] + slot + part for first, slot in slots for part in range(n_parts)]
    return Decoding(tuple(kinds[first] for first in sorted(kinds)), tuple(chosen))
