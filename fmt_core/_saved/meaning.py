"""What a model's points and columns mean, as entries of the header, and back."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from fmt_core._data.axes import Axes
from fmt_core._data.field import Column, Direction
from fmt_core._data.frame import Frame
from fmt_core._data.kinds import Amounts, Angle, CurvilinearVector, Kind, Labels
from fmt_core._data.systems import SYSTEMS, CoordinateSystem
from fmt_core._model.model import Record
from fmt_core._saved.checks import Kinds, finite_number, require, switch, texts
from fmt_core._saved.members import Reader, Writer
from fmt_core._system.arguments import whole_number
from fmt_core._system.diagnostic import Diagnostic, Doubt
from fmt_core._system.fit_options import METHODS, checked_range
from fmt_core._system.limits import MAX_ORDER

Entry = Mapping[str, Any]

_CATEGORIES: Kinds = {"categories": ("<f8", ("labels",))}
# A template repeats its arguments, so a longer one could unfold into more text than fits in memory.
_LONGEST_TEMPLATE = 1000


def entry_of_system(system: CoordinateSystem) -> dict[str, Any]:
    return {"name": system.name} | asdict(system)


def restored_system(entry: Entry) -> CoordinateSystem:
    about = dict(entry)
    kind = SYSTEMS[about.pop("name")]
    for key, value in about.items():
        if key == "middle":
            require(value is None or len(value) == 2, "a map has no middle")
            about[key] = value and tuple(map(finite_number, value))
        elif not isinstance(value, bool):
            about[key] = whole_number(key, value, 0, 2) if key == "axis" else finite_number(value)
    require(about.get("turn", 1) > 0 and about.get("lift", 1), "a bad coordinate system")
    return kind(**about)


def restored_axes(entry: Entry) -> Axes:
    units, revolves = texts(list(entry["units"]), "units"), entry["revolves"]
    rising = tuple(whole_number("a direction", each, -1, 1) for each in entry["rising"])
    require(len(units) == len(rising) == 3, "bad axes")
    return Axes(
        units, rising, None if revolves is None else whole_number("an axis", revolves, 0, 2)
    )


def entry_of_frame(frame: Frame) -> dict[str, Any]:
    return {
        "system": entry_of_system(frame.system),
        "coords": list(frame.names),
        "axes": asdict(frame.axes),
        "in_true_shape": frame.in_true_shape,
        "period": list(frame.period),
        "dimensions": frame.n_dims,
    }


def restored_frame(entry: Entry) -> Frame:
    period = tuple(map(finite_number, entry["period"]))
    require(len(period) == 3 and min(period) >= 0, "a bad period")
    frame = Frame(
        restored_system(entry["system"]),
        texts(list(entry["coords"]), "coords"),
        restored_axes(entry["axes"]),
        switch(entry["in_true_shape"]),
        period,
        whole_number("dimensions", entry["dimensions"], 2, 3),
    )
    require(frame.n_dims == 3 or frame.system.name == "cartesian", "a curved system in a plane")
    return frame


def entry_of_column(column: Column) -> dict[str, Any]:
    entry = {name: getattr(column, name) for name in ("name", "array", "index", "part", "unit")}
    if (direction := column.direction) is None:
        return entry | {"direction": None}
    cartesian = list(map(entry_of_column, direction.cartesian))
    return entry | {"direction": vars(direction) | {"cartesian": cartesian}}


def restored_column(entry: Entry) -> Column:
    name, array, unit = texts([entry["name"], entry["array"], entry["unit"]], "a column")
    index = None if entry["index"] is None else whole_number("an index", entry["index"], 0)
    require(entry["part"] in ("", "real", "imag"), "a column is no part of a number")
    direction = None
    if (own := entry["direction"]) is not None:
        (vector,) = texts([own["vector"]], "a direction")
        require(len(own["cartesian"]) == 3, "a vector lacks a component")
        cartesian = tuple(map(restored_column, own["cartesian"]))
        direction = Direction(vector, whole_number("an axis", own["row"], 0, 2), cartesian)
    return Column(name, array, index, entry["part"], unit, direction)


def entry_of_kind(kind: Kind, writer: Writer) -> dict[str, Any]:
    if isinstance(kind, Angle):
        return {"kind": "angle", "turn": kind.turn, "start": kind.start}
    if isinstance(kind, CurvilinearVector):
        return {"kind": "vector", "n_parts": kind.n_parts}
    if not isinstance(kind, Labels):
        return {"kind": "amounts", "count": kind.width}
    if kind.are_text:
        return {"kind": "labels", "texts": list(map(str, kind.categories))}
    writer.put(_CATEGORIES, {"categories": kind.categories})
    return {"kind": "labels", "dtype": kind.categories.dtype.name}


def restored_kind(entry: Entry, reader: Reader) -> Kind:
    if entry["kind"] == "angle":
        return restored_angle(entry)
    if entry["kind"] == "vector":
        return CurvilinearVector(whole_number("n_parts", entry["n_parts"], 1, 2))
    if entry["kind"] == "amounts":
        return Amounts(whole_number("a count", entry["count"], 1))
    require(entry["kind"] == "labels", "a kind of field is unknown")
    if "texts" in entry:
        categories = np.array(texts(entry["texts"], "labels"), object)
    else:
        dtype = np.dtype(str(entry["dtype"]))
        require(dtype.kind in "biuf", "labels are of an unknown type")
        categories = reader.take(_CATEGORIES)["categories"].astype(dtype)
    require(len(categories), "there are no labels")
    return Labels(categories)


def restored_angle(entry: Entry) -> Angle:
    angle = Angle(finite_number(entry["turn"]), finite_number(entry["start"]))
    require(angle.turn > 0, "a bad angle")
    return angle


def entry_of_record(record: Record) -> dict[str, Any]:
    told = {
        "notes": list(map(_entry_of_diagnostic, record.notes)),
        "warnings": list(map(_entry_of_diagnostic, record.warnings)),
    }
    return vars(record) | told


def restored_record(entry: Entry) -> Record:
    require(entry["method"] in METHODS, "bad method")
    return Record(
        method=entry["method"],
        l_max=whole_number("l_max", entry["l_max"], 0, MAX_ORDER),
        value_range=checked_range(entry["value_range"]),
        exact=switch(entry["exact"]),
        log=switch(entry["log"]),
        n_samples=whole_number("n_samples", entry["n_samples"], 1),
        notes=tuple(_restored_diagnostic(Diagnostic, each) for each in entry["notes"]),
        warnings=tuple(_restored_diagnostic(Doubt, each) for each in entry["warnings"]),
        estimates_error=switch(entry["estimates_error"]),
    )


def _entry_of_diagnostic(told: Diagnostic) -> dict[str, Any]:
    """Its arguments are saved as the text that they make."""
    arguments = {name: str(value) for name, value in told.arguments.items()}
    return {"code": told.code, "template": told.template, "arguments": arguments}


def _restored_diagnostic(kind: type[Diagnostic], entry: Entry) -> Diagnostic:
    code, template = texts([entry["code"], entry["template"]], "a note")
    require(len(template) <= _LONGEST_TEMPLATE, "a note is too long")
    return kind(
        code, template, **{name: str(own) for name, own in dict(entry["arguments"]).items()}
    )
