"""A model's `Meaning` as an entry of the header, and back."""

import math
from dataclasses import asdict
from typing import Any

from fmt_core._model.meaning import Column, Meaning
from fmt_core._reading.meaning.lengths import Axes
from fmt_core._reading.meaning.systems import SYSTEMS
from fmt_core._saved.checks import require
from fmt_core._system.arguments import whole_number
from fmt_core._tree.units import Units


def entry_of(meaning: Meaning) -> dict[str, Any]:
    entry = asdict(meaning) | {"columns": [column._asdict() for column in meaning.columns]}
    return entry | {"system": {"name": meaning.system.name} | entry["system"]}


def _finite(value: Any) -> float:
    require(isinstance(value, int | float) and math.isfinite(value), "a bad number in its meaning")
    return float(value)


def _axis(value: Any) -> int | None:
    return None if value is None else whole_number("an axis", value, 0, 2)


def restored(entry: Any, units: Units) -> Meaning:
    about, axes = dict(entry["system"]), entry["axes"]
    kind = SYSTEMS[about.pop("name")]
    for key, value in about.items():
        if key == "middle":
            about[key] = value and (_finite(value[0]), _finite(value[1]))
        elif not isinstance(value, bool):
            about[key] = whole_number(key, value, 0, 2) if key == "axis" else _finite(value)
    require(about.get("turn", 1) > 0 and about.get("lift", 1), "a bad coordinate system")
    columns = tuple(
        Column(
            whole_number("a column", c["first"], 0),
            _finite(c["turn"]),
            _finite(c["start"]),
            _axis(c["row"]),
        )
        for c in entry["columns"]
    )
    count, shape = math.prod(units.value_shape), tuple(entry["shape"])
    used = {index for each in columns for index in range(count + 1)[each.fitted]}
    require(
        not columns or (used == set(range(count)) and max(c.first for c in columns) < count),
        "bad columns",
    )
    require(shape == (len(columns),) * (len(columns) > 1), "a bad shape of values")
    require(
        not any(each.turn < 0 or (each.turn and units.is_complex) for each in columns),
        "a bad angle",
    )
    require(len(axes["units"]) == len(axes["rising"]) == 3, "bad axes")
    rising = tuple(whole_number("a direction", each, -1, 1) for each in axes["rising"])
    return Meaning(
        kind(**about),
        tuple(map(str, entry["coords"])),
        Axes(tuple(map(str, axes["units"])), rising, _axis(axes["revolves"])),
        bool(entry["in_true_shape"]),
        columns,
        shape,
    )
