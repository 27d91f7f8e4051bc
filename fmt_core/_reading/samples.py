"""Samples read from a file, and the scalars that can be taken from their fields."""

import dataclasses
import re
import zlib
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fmt_core._data.axes import Axes
from fmt_core._data.systems import CoordinateSystem
from fmt_core._labels import LabelInterpolator
from fmt_core._reading.errors import ReadError
from fmt_core._reading.files.mesh_file import blocks_of
from fmt_core._reading.meaning.directions import Vector, vectors_among
from fmt_core._reading.meaning.missing import Suspect, sentinel_note
from fmt_core._reading.meaning.names import (
    find_name,
    names_bookkeeping,
    names_identifier,
    names_place,
    unit_of,
)
from fmt_core._reading.tables.layout import Layout
from fmt_core._reading.tables.table import counts_up
from fmt_core._reading.within_cells import within_cells
from fmt_core._system.diagnostic import as_diagnostic
from fmt_core._system.phrases import quoted


def components(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    """A field as real columns: "V[0]", "V[1]", … for a vector, "Re(f)" and "Im(f)" if complex."""
    if values.dtype.kind == "c":
        return components(f"Re({name})", values.real) | components(f"Im({name})", values.imag)
    if values.ndim == 1:
        return {name: values}
    return {f"{name}[{index}]": column for index, column in enumerate(values.T)}


def is_identifier(name: str, values: np.ndarray) -> bool:
    """Whether a field only numbers things, so that interpolating it means nothing."""
    if values.ndim != 1 or values.dtype.kind == "c":
        return False
    if names_identifier(name):
        return not (values % 1 > 0).any()
    return name == "column 1" and counts_up(values)


def _dullness(name: str, values: np.ndarray) -> int:
    """0 if it is measured, 1 for labels and spare coordinates, 2 for flags, counters and IDs."""
    if np.fmin.reduce(values, axis=None) == np.fmax.reduce(values, axis=None):
        return 2
    if values.ndim != 1 or values.dtype.kind == "c" or (values % 1 > 0).any():
        return int(names_place(name))
    is_flag = names_bookkeeping(name) or not ((values < 0) | (values > 1)).any()
    if is_flag or is_identifier(name, values) or counts_up(values):
        return 2
    return int(names_place(name) or LabelInterpolator.suits(name, values))


def _magnitude(*parts: np.ndarray) -> np.ndarray:
    return np.hypot.reduce(np.abs(np.column_stack(parts)), axis=1)


def _vector_columns(names: list[str], flat: bool) -> dict[str, list[str]]:
    """Vectors stored as columns, like Bx, By, Bz or U:0, U:1, U:2. A plane's may have two."""
    vectors: dict[str, list[str]] = {}
    known = set(names)
    for name in names:
        for mark in re.finditer(r"[xX]|(?<=[:_\[])0|^[uU](?![^\W_])", name[:200]):
            before, after = name[: mark.start()], name[mark.end() :]
            axes = {"x": "xyz", "X": "XYZ", "0": "0123", "u": "uvw", "U": "UVW"}[mark[0]]
            group = [before + axis + after for axis in axes]
            size = 2 if flat and group[2] not in known else 3
            stem = (before.rstrip(":_-[ ") + after.removeprefix("]")).strip(":_- ")
            if mark[0] in "uU":
                stem = axes[:size] + after
            if stem and known.intersection(group) == set(group[:size]):
                vectors.setdefault(stem, group[:size])
    return vectors


def _complex_columns(names: list[str]) -> dict[str, list[str]]:
    """Complex vectors stored as real columns, like CST's ExRe, ExIm, EyRe and so on."""
    halves = {
        name[: mark.start()].rstrip("_ ") + name[mark.end() :]: [name, other]
        for name in names
        for mark in re.finditer("Re(?![a-z])", name[:200])
        if (other := f"{name[: mark.start()]}Im{name[mark.end() :]}") in names
    }
    vectors = _vector_columns(list(halves), flat=False)
    return {stem: [c for part in group for c in halves[part]] for stem, group in vectors.items()}


class _Scalar(NamedTuple):
    """A real column: the `fields` that it is taken from, and the function that takes it."""

    fields: list[str]
    values: Callable[[], np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """What `read_samples` found in a source.

    Attributes
    ----------
    points : (N, 3) ndarray
        In the source's own coordinates. With only two, the third column is 0.
    fields : dict of ndarray
        Each (N,), or (N, k) for a vector or a tensor; NaN where that field is missing.
    coords : tuple of str
        The columns that `points` came from. A mesh has none.
    columns : tuple of str
        Every numeric column, chosen or not.
    notes : tuple of str
        What was chosen, skipped, dropped or doubted, one sentence each.
    doubts : tuple of str
        Those of the notes that were also given as a `SamplingWarning`.
    system : object
        What the coordinates are: its `name` is "cartesian", "axisymmetric", "cylindrical",
        "spherical" or "geographic".
        It has `to_cartesian(points)` and `from_cartesian(points)`, and the `period`
        and `scale` for a fit in the source's own coordinates.
    times : tuple of float or of str
        The data sets that the source holds, if it labels them.
    time : float, str or None
        The one that was taken.
    dtypes : dict of dtype
        The type in which the source holds each field.
    texts : dict of ndarray
        The columns of text, (N,) each; "" where missing.
    mesh : PyVista data set or None
        The source's cells, without the blanked ones.
    at_cells : bool
        Whether the samples are the centres of cells.
    """

    points: np.ndarray
    fields: dict[str, np.ndarray]
    coords: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    _: dataclasses.KW_ONLY
    doubts: tuple[str, ...] = ()
    system: CoordinateSystem = CoordinateSystem()  # noqa: RUF009 (it is frozen)
    times: tuple[float | str, ...] = ()
    time: float | str | None = None
    dtypes: dict[str, np.dtype] = dataclasses.field(default_factory=dict)
    texts: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    mesh: Any = None
    at_cells: bool = False
    #: The cells' own values of those fields that `fields` has averaged onto the points.
    _centred: "Samples | None" = None
    _units: dict[str, str] = dataclasses.field(default_factory=dict)
    _layout: Layout | None = None
    #: The shape of the labelled array that the rows run through.
    _shape: tuple[int, ...] = ()
    #: Columns that are not among `fields`, but may name parts or complete a vector.
    _labels: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    #: What `cartesian` made these from, whose cells are in its own coordinates.
    _unmapped: "Samples | None" = None
    _axes: Axes = Axes()  # noqa: RUF009 (it is frozen)
    #: Whether the unit of the angles among the coordinates is stated, and so is no guess.
    _states_unit: bool = False
    #: The fields that seem to hold a mark for missing data.
    _suspects: dict[str, Suspect] = dataclasses.field(default_factory=dict)
    #: The fields that look like labels in this step of a series, but are amounts in another.
    _amounts: tuple[str, ...] = ()
    #: See `Table.aliases`.
    _aliases: dict[str, str] = dataclasses.field(default_factory=dict)
    #: For a time between two steps, the fields of each and the later one's share.
    _ends: tuple[dict[str, np.ndarray], dict[str, np.ndarray], float] | None = None
    #: Of each field, and under "" of the points, as they were read. What the caller has changed
    #: since must not give way to `_centred` or `_ends`.
    _checksums: dict[str, int] = dataclasses.field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        newer = "dtypes", "texts", "_units", "_labels", "_suspects", "_aliases", "_checksums"
        vars(self).update({name: {} for name in newer} | state)
        vars(self).pop("_scalars", None)  # Earlier releases kept these in another form.

    def _checksum(self, name: str) -> int:
        points = (self._unmapped or self).points
        array = self.fields[name] if name else points[:: 1 + len(points) // 1000]
        return zlib.crc32(np.ascontiguousarray(array).data)

    def _with_checksums(self, names: Iterable[str]) -> "Samples":
        return replace(self, _checksums=self._checksums | {n: self._checksum(n) for n in names})

    def _is_as_read(self, *names: str) -> bool:
        known = (n for n in names if n in self._checksums and (n in self.fields or not n))
        return all(self._checksums[name] == self._checksum(name) for name in known)

    def _vectors_among(self, names: Collection[str]) -> list[Vector]:
        """Those whose components follow the source's coordinates, if these are curved."""
        own = self._unmapped or self
        kind = own.system.name if own._axes.revolves is None else "axisymmetric"
        return vectors_among(names, kind, own.coords)

    @cached_property
    def _turning(self) -> list[Vector]:
        parts = (components(n, v) if v.ndim > 1 else {n: v} for n, v in self.fields.items())
        return self._vectors_among([name for each in parts for name in each])

    @cached_property
    def _in_columns(self) -> dict[str, list[str]]:
        """The vectors whose components are fields."""
        turning = {each.name: [name for name, _ in each.parts] for each in self._turning}
        turning = {stem: group for stem, group in turning.items() if group[0] in self.fields}
        return turning | _vector_columns(list(self.fields), self.system.flat)

    def _made_of(self, name: str) -> list[str]:
        """The fields that one of `scalars` or `vectors` comes from."""
        if name in self.fields:
            return [name]
        if name in self._scalars:
            return self._scalars[name].fields
        return self._gathered.get(name, [name])

    def _suspicion(self, names: Iterable[str]) -> tuple[str, ...]:
        """A warning, if any of these fields seems to hold a mark for missing data."""
        parts = (part for name in names for part in (name, *self._made_of(name)))
        found = {quoted(part): self._suspects[part] for part in parts if part in self._suspects}
        return (sentinel_note(found),) if found else ()

    @cached_property
    def _scalars(self) -> dict[str, _Scalar]:
        scalars: dict[str, _Scalar] = {}
        for name in sorted(self.fields, key=lambda name: _dullness(name, self.fields[name])):
            parts = components(name, self.fields[name])
            if len(parts) > 1:
                scalars[f"|{name}|"] = _Scalar([name], partial(_magnitude, self.fields[name]))
            for part, column in parts.items():
                scalars[part] = _Scalar([name], partial(np.asarray, column))
        for stem, group in (self._in_columns | _complex_columns(list(self.fields))).items():
            if self._are_together(group):
                magnitude = partial(_magnitude, *map(self.fields.__getitem__, group))
                scalars.setdefault(f"|{stem}|", _Scalar(group, magnitude))
        return scalars

    def _are_together(self, names: list[str]) -> bool:
        """Whether some sample has them all, as none of a staggered grid does."""
        gaps = [np.isnan(self.fields[name]).reshape(len(self.points), -1)[:, 0] for name in names]
        return not np.any(gaps, axis=0).all()

    @property
    def scalars(self) -> tuple[str, ...]:
        """Names for `field` that give one real value a sample; the likeliest choice is first."""
        return tuple(self._scalars)

    @property
    def vectors(self) -> tuple[str, ...]:
        """Names for `field` that give two or three real components: "V", or "B" for Bx, By, Bz."""
        whole = [name for name, values in self.fields.items() if values.shape[1:] in ((2,), (3,))]
        real = [name for name in whole if self.fields[name].dtype.kind != "c"]
        return (*real, *self._gathered)

    @cached_property
    def _gathered(self) -> dict[str, list[str]]:
        """Vectors in columns. If "B" is a field too, Bx, By, Bz are "B (vector)"."""
        real = [n for n, v in self.fields.items() if v.ndim == 1 and v.dtype.kind != "c"]
        return {
            f"{stem} (vector)" if stem in self.fields else stem: group
            for stem, group in self._in_columns.items()
            if set(group) <= set(real) and self._are_together(group)
        }

    def _name(self, wanted: str) -> str:
        if wanted in self._gathered:
            return wanted
        if wanted not in self.fields and self._aliases.get(wanted) in self._scalars:
            return self._aliases[wanted]
        names = list(dict.fromkeys([*self.fields, *self._scalars]))
        try:
            return find_name(wanted, names)
        except ValueError as error:
            with suppress(ValueError):
                return find_name(wanted, names + list(self._gathered))
            raise ReadError(as_diagnostic(error), "fields") from None

    def scalar_name(self, wanted: str | None = None) -> str:
        """The one of `scalars` that `wanted` means: by default the first; for a vector, "|V|"."""
        if not self.scalars:
            raise ReadError("it has points but no field to interpolate; choose a file with values")
        name = self.scalars[0] if wanted is None else self._name(wanted)
        stem = name.removesuffix(" (vector)")
        return next(each for each in (name, f"|{stem}|", f"{name}[0]") if each in self._scalars)

    def unit(self, name: str) -> str:
        """The unit of a field, a component or a magnitude, or "" if the source gives none."""
        name = self._name(name)
        name = self._made_of(name)[0]
        return unit_of(name) or self._units.get(name, "")

    def _column(self, name: str) -> tuple[str, np.ndarray]:
        name = self._name(name)
        if name in self._gathered:
            return name, np.column_stack([self.fields[part] for part in self._gathered[name]])
        return name, self.fields[name] if name in self.fields else self._scalars[name].values()

    def _holds(self, name: str) -> bool:
        return name in (*self.fields, *self.scalars, *self.vectors)

    def _holder(self, name: str) -> "Samples":
        """The samples that have the own values of the field that is called exactly `name`."""
        cells = self._centred
        if cells and cells._holds(name) and self._is_as_read("", *self._made_of(name)):
            return cells
        return self

    def _choosing(self, names: list[str]) -> "Samples":
        """With only those of the fields, components and magnitudes in `names` that it has."""
        return replace(
            self,
            fields={name: self._column(name)[1] for name in names if self._holds(name)},
            _labels=self._labels | self.fields | self.texts,
        )

    def _cells_layout(self) -> Layout | None:
        """How the samples lie on cells, if they do: a caller may have replaced points or mesh."""
        own = self._unmapped or self
        layout = own._layout
        if own.mesh is None or len(own.points) != len(self.points):
            return None
        if layout is None:
            blocks = tuple(blocks_of(own.mesh))
            count = sum(block.n_cells if own.at_cells else block.n_points for block in blocks)
            layout = Layout(blocks, np.arange(count), own.at_cells)
        return layout if layout.describes(own.points) else None

    def field(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The points and values of one field, without the samples at which it is missing.

        `name` may also be a component, "V[0]", or a magnitude, "|V|". A mesh's cell data comes as
        the cells' own values, at their centres.
        """
        holder = self._holder(name := self._name(name))
        if holder is not self:
            return holder.field(name)
        values = self._column(name)[1]
        known = ~np.isnan(values).reshape(len(values), -1).any(axis=1)
        return (self.points, values) if known.all() else (self.points[known], values[known])

    def cartesian(self) -> "Samples":
        """The samples in their true shape. Each vector component keeps its meaning."""
        if self.system.name == "cartesian":
            return self
        points = self.system.to_cartesian(self.points)
        return replace(
            self,
            points=points,
            coords=self.system.axes,
            system=CoordinateSystem(self.system.flat and not points[:, 2].any()),
            mesh=None,
            _unmapped=self,
            _centred=self._centred and self._centred.cartesian(),
        )

    def covers(self, query: ArrayLike) -> np.ndarray | None:
        """Whether each point of `query` (M, 3) is in a cell of `mesh`; None without such cells."""
        return None if self.mesh is None else within_cells(self.mesh, np.asarray(query, float))

    def __repr__(self) -> str:
        return "\n  ".join([f"<Samples: {len(self.points):,} of {list(self.fields)}>", *self.notes])
