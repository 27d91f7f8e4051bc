"""Named arrays as a table: what npz, MATLAB and plain HDF5 files have in common."""

import math
from collections import Counter
from dataclasses import replace
from itertools import permutations

import numpy as np

from fmt_core._reading.files.source import File, Series, series_of, single
from fmt_core._reading.meaning.coordinates import named_coordinates
from fmt_core._reading.meaning.guess import lettered_triples, positions_doubt
from fmt_core._reading.meaning.names import axis_of, letters_of, names_points, names_radius
from fmt_core._reading.tables.table import Table, unique_names
from fmt_core._system.diagnostic import Diagnostic, Doubt
from fmt_core._system.phrases import listed

Arrays = dict[str, np.ndarray]

_MAX_COLUMNS = 10_000
_TIMES = ("t", "time", "times")


def table_of_array(array: np.ndarray) -> Table:
    if array.dtype.names:
        names = array.dtype.names
        rows = array.reshape(-1)
        return _table_of_rows(
            {new: rows[old] for new, old in zip(unique_names(names), names, strict=True)}, ()
        )
    notes: tuple[Diagnostic, ...] = ()
    if array.ndim == 2 and 3 <= len(array) <= 16 and array.shape[1] > 8 * len(array):
        notes = (
            Diagnostic(
                "array-transposed",
                "The array has shape {shape}, so each of its rows is taken as a column.",
                shape=array.shape,
            ),
        )
        array = array.T
    if array.ndim != 2 or not 3 <= array.shape[1] <= _MAX_COLUMNS:
        raise ValueError(
            f"the array has shape {array.shape}, and no coordinates; save one of shape "
            "(N, 3 + fields), or save x, y and z beside it"
        )
    columns = dict(zip(unique_names([""] * array.shape[1]), array.T, strict=True))
    return Table(columns, notes, stacked=True)


def series_of_arrays(arrays: Arrays, file: File, order: tuple[int, ...] | None) -> Series:
    """`order` is that of a lattice's axes in its fields, where the format has a rule for it."""
    if len(sized := [array for array in arrays.values() if array.size > 1]) == 1:
        return single(table_of_array(sized[0]))
    axes = _axes(arrays, file)
    clock = next((name for name in arrays if letters_of(name) in _TIMES and name.islower()), "")
    times = arrays.get(clock, np.empty(0))
    lengths = {length for name in axes for length in arrays[name].shape}
    if not axes:
        lengths = {n for name in filter(names_points, arrays) for n in arrays[name].shape}
    if times.ndim != 1 or len(times) < 2 or len(times) in lengths or times.dtype.kind not in "iuf":
        return single(_table(arrays, axes, file, order))

    def at(array: np.ndarray, position: int) -> np.ndarray:
        ends = [axis for axis in (0, -1) if array.ndim > 1 and array.shape[axis] == len(times)]
        return array.take(position, ends[0]) if ends else array

    def read(position: int) -> Table:
        step = {name: at(array, position) for name, array in arrays.items() if name != clock}
        return _table(step, axes, file, order)

    return series_of(read, [float(str(time)) for time in times], "time")


def _axes(arrays: Arrays, file: File) -> tuple[str, ...]:
    """The arrays that each hold one coordinate."""
    given = [name for each in file.request.coords for name in each.split(",")]
    if len(given) > 1 and set(given) <= arrays.keys():
        return tuple(given)
    real = {n: a.reshape(-1) for n, a in arrays.items() if a.size and a.dtype.kind in "iuf"}
    # Only the names and ranges are looked at, so the arrays need not be of one length.
    ends = {name: np.array([array.min(), array.max()]) for name, array in real.items()}
    ends = {name: np.nan_to_num(pair) for name, pair in ends.items()}
    return named_coordinates(Table(ends), []) or _lettered_axes(arrays, list(real))


def _lettered_axes(arrays: Arrays, names: list[str]) -> tuple[str, ...]:
    """Three like "x_vec", "y_vec" and "z_vec", if they are the only ones that suit a field."""
    if any(names_points(name) for name in arrays):
        return ()
    triples = list(lettered_triples(names))
    shapes = {arrays[name].shape for name in arrays if not any(name in each for each in triples)}

    def suits(triple: tuple[str, ...]) -> bool:
        own = [arrays[name].shape for name in triple]
        lattices = (sum(each, ()) for each in permutations(own))
        return (len(set(own)) == 1 and own[0] in shapes) or not shapes.isdisjoint(lattices)

    suiting = list(filter(suits, triples))
    return suiting[0] if len(suiting) == 1 else ()


def _table(
    arrays: Arrays, axes: tuple[str, ...], file: File, order: tuple[int, ...] | None
) -> Table:
    grids, notes = [arrays[name] for name in axes], []
    if grids and all(grid.ndim == 1 for grid in grids):
        lengths = [len(grid) for grid in grids]
        orders = [
            each
            for each in permutations(range(len(axes)))
            if any(a.shape[: len(axes)] == tuple(lengths[i] for i in each) for a in arrays.values())
        ]
        if orders:
            file.require_room(3 * math.prod(lengths))
            usual = tuple(axis for axis in order or () if axis < len(axes))
            taken = usual if usual in orders else orders[0]
            indices = ", ".join(axes[axis] for axis in taken)
            notes.append(
                Diagnostic("index-order", "The fields are indexed [{indices}].", indices=indices)
            )
            if orders[1:] and (taken != usual or file.suffix != ".npz"):
                notes[-1] = Doubt(
                    "index-order-guessed",
                    "The fields are taken as indexed [{indices}], but axes of one length leave "
                    "that open; save the coordinates as arrays of the fields' shape to be sure.",
                    indices=indices,
                )
            spread = np.meshgrid(*(grids[axis] for axis in taken), indexing="ij")
            grids = [spread[taken.index(axis)] for axis in range(len(axes))]
    if grids and grids[0].ndim > 1:
        shape = grids[0].shape
        arrays = arrays | dict(zip(axes, grids, strict=True))
        arrays = {name: _as_rows(array, shape) for name, array in arrays.items()}
    table = _table_of_rows(arrays, axes)
    if axes and not file.request.coords and not any(map(_is_known, axes)):
        notes.append(positions_doubt(axes))
        table = replace(table, coords=axes)
    return replace(table, notes=(*notes, *table.notes))


def _is_known(name: str) -> bool:
    return bool(axis_of(name) or names_radius(name) or len(name) == 1)


def _as_rows(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A field over a lattice, with its components last or else first."""
    if array.shape[: len(shape)] == shape:
        return array.reshape(math.prod(shape), *array.shape[len(shape) :])
    return array.reshape(len(array), -1).T if array.shape[1:] == shape else array


def _table_of_rows(arrays: Arrays, axes: tuple[str, ...]) -> Table:
    sized = {name: array for name, array in arrays.items() if array.ndim and array.size}
    if not sized:
        raise ValueError("it holds no arrays of samples; save points and values")
    placed = [len(sized[name]) for name in axes if name in sized] or [
        array.shape[1] if array.shape[:-1] == (3,) and array.shape[1] > 3 else len(array)
        for name, array in sized.items()
        if names_points(name)
    ]
    length = Counter(placed or map(len, sized.values())).most_common(1)[0][0]
    columns = {}
    for name, array in sized.items():
        if len(array) != length and array.shape[1:] == (length,) and len(array) <= 9:
            array = array.T
        if len(array) == length and not array.dtype.names:
            array = array.reshape(length, -1)
            columns[name] = array[:, 0] if array.shape[1] == 1 else array
    if lost := [name for name in axes if name not in columns]:
        raise ValueError(
            f"{listed(lost)} is not as long as the other coordinates, and no field has the shape "
            "of their lattice; save x, y, z and the values with one shape"
        )
    others = [f"{name} {array.shape}" for name, array in arrays.items() if name not in columns]
    note = Diagnostic(
        "other-lengths-left-out",
        "Left out, for not having {length} rows: {names}.",
        length=f"{length:,}",
        names=listed(others),
    )
    return Table(columns, (note,) if others else (), stacked=True)


def series_of_groups(arrays: Arrays, file: File, order: tuple[int, ...] | None) -> Series:
    """Arrays named by their paths. Groups with coordinates of their own are separate data sets."""
    groups: dict[str, Arrays] = {}
    for path, array in arrays.items():
        group, _, name = path.rpartition("/")
        if array.dtype.names and len(arrays) > 1:
            groups[path] = {column: array[column].reshape(-1) for column in array.dtype.names}
        else:
            groups.setdefault(group, {})[name] = array
    own = [
        group
        for group, members in groups.items()
        if any(names_points(name) and array.ndim == 2 for name, array in members.items())
        or (_axes(members, file) and len(members) > 3)
    ]
    if len(own) > 1:

        def read(position: int) -> Table:
            series = series_of_arrays(groups[own[position]], file, order)
            table = series.read(0)
            assert isinstance(table, Table)
            lost = Doubt(
                "first-time-of-group",
                "Only the first of this group's times is read; save the group by itself.",
            )
            return table.noting(lost) if series.times else table

        return series_of(read, [group or "/" for group in own], "group")
    counts = Counter(name for members in groups.values() for name in members)
    named = {}
    for group, members in groups.items():
        # "B/x" is a component, where "position/x" is a coordinate.
        stem = letters_of(group.rpartition("/")[2])
        places = group in own or not group or names_points(stem) or stem in ("mesh", "axes")
        for name, array in members.items():
            is_clear = counts[name] == 1 and (
                not axis_of(name) or (len(groups) == 1 and len(members) > 3)
            )
            named[name if is_clear or (places and name not in named) else f"{group}/{name}"] = array
    return series_of_arrays(
        dict(zip(unique_names(named), named.values(), strict=True)), file, order
    )
