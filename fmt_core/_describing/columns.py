"""What the names of columns say: the array that each is a part of, its unit and its direction."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from fmt_core._data.field import Column, Direction, Part, columns_of_array
from fmt_core._data.frame import Frame
from fmt_core._reading.meaning.directions import Vector, vectors_among
from fmt_core._reading.meaning.names import unit_of
from fmt_core._reading.tables.table import unique_names

_COMPONENT = re.compile(r"(?s)(?P<array>.+)\[(?P<index>0|[1-9][0-9]{0,8})\]")
_COMPLEX_PART = re.compile(r"(?s)(?P<part>Re|Im)\((?P<array>.+)\)")
_PARTS: dict[str, Part] = {"Re": "real", "Im": "imag"}


def column_named(name: str) -> Column:
    """The column that a table calls `name`. "V[0]" is a part of the array V, and "Re(E)" of E."""
    array, index = name, None
    if component := _COMPONENT.fullmatch(name):
        array, index = component["array"], int(component["index"])
    if complex_part := _COMPLEX_PART.fullmatch(array):
        return Column(name, complex_part["array"], index, _PARTS[complex_part["part"]])
    return Column(name, array, index)


def vectors_in(frame: Frame, names: Collection[str]) -> list[Vector]:
    """The vectors among the columns `names` whose components follow the frame's coordinates."""
    kind = frame.system.name if frame.axes.revolves is None else "axisymmetric"
    return vectors_among(names, kind, frame.names)


def directions_of(vectors: Sequence[Vector]) -> dict[str, Direction]:
    """The direction of each component of the `vectors`, by the component's name."""
    return {
        name: Direction(
            each.name, row, tuple(column_named(each.before + axis + each.after) for axis in "xyz")
        )
        for each in vectors
        for name, row in each.parts
    }


def columns_named(
    names: Sequence[str] | None, shape: tuple[int, ...], is_complex: bool, frame: Frame
) -> tuple[Column, ...]:
    """The columns of a model whose value has `shape`, and for which only `names` are known.

    That is so where the caller has named them, and for a model that an earlier release saved.
    Each complex value gives its real part and then its imaginary part.
    """
    if names is None:
        return tuple(columns_of_array("value", shape, is_complex))
    columns = []
    for name in unique_names(names):
        own = column_named(name)
        parts = [Column.of_array(own.real_array, own.index, part) for part in _PARTS.values()]
        unit = unit_of(own.array)
        columns += [replace(each, unit=unit) for each in (parts if is_complex else [own])]
    directions = directions_of(vectors_in(frame, [each.name for each in columns]))
    return tuple(replace(each, direction=directions.get(each.name)) for each in columns)
