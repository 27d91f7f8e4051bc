"""Making the fields of some samples, and sorting them by the domain on which each is known."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fmt_core._data.domain import Domain
from fmt_core._data.field import Column, Field, columns_of_array
from fmt_core._data.frame import Frame
from fmt_core._data.kinds import Amounts, Angle, CurvilinearVector, Labels
from fmt_core._describing.columns import column_named, directions_of, vectors_in
from fmt_core._describing.domains import domain_of, frame_of
from fmt_core._input.arrays import real_columns
from fmt_core._input.sigma import checked_sigma
from fmt_core._labels import type_for
from fmt_core._reading.between_steps import blended
from fmt_core._reading.field_kinds import guess_kind, known_rows
from fmt_core._reading.meaning.directions import Vector
from fmt_core._reading.meaning.names import find_name
from fmt_core._reading.samples import Samples, components
from fmt_core._system.diagnostic import Diagnostic, Doubt, as_diagnostic, refusal
from fmt_core._system.fit_options import FitOptions
from fmt_core._system.phrases import listed, quoted

# East and north are smooth as they are, except within this share of a turn from a pole.
_NEAR_POLE = 15 / 360


@dataclass(frozen=True)
class Group:
    """Fields that are known at the same samples, and so can share a fit."""

    domain: Domain
    fields: list[Field] = field(default_factory=list)


@dataclass(frozen=True)
class Description:
    """Some fields of a source, in the frame of their fit.

    `told` has what was guessed or doubted on the way, of which the user should hear.
    """

    frame: Frame
    groups: list[Group]
    told: tuple[Diagnostic, ...]


def full_name(samples: Samples, wanted: str) -> str:
    """The field, component, magnitude, vector or column of text that `wanted` means."""
    if wanted in samples.fields or wanted in samples.texts:
        return wanted
    try:
        return samples._name(wanted)
    except ValueError:
        with suppress(ValueError):
            return find_name(wanted, list(samples.texts))
        raise


def describe(samples: Samples, names: Sequence[str], options: FitOptions) -> Description:
    """The fields of `samples` that have these full `names`.

    The `options` that say what the source means are heeded here: `units`, `period`, `parts`,
    `sigma`, `labels` and `angles`.
    """
    labels, angles = _overrides(samples, names, options)
    samples, frame = blended(samples, angles, labels), frame_of(samples, options)
    makers: dict[tuple[bool, bytes], _FieldMaker] = {}
    position = 0
    for name in names:
        holder = samples._holder(name)
        values = samples.texts[name] if name in samples.texts else holder._column(name)[1]
        known = known_rows(values)
        if not known.any():
            raise ValueError(f"every value of {name!r} is missing; choose another field")
        key = holder is samples, np.packbits(known).tobytes()
        if key not in makers:
            makers[key] = _FieldMaker(holder, known, frame, options, labels, angles)
        own = values if known.all() else values[known]
        unit = "" if name in samples.texts else samples.unit(name)
        position += makers[key].add(name, own, unit, position)
    groups = [each.finished() for each in makers.values()]
    told = [*samples._suspicion(names), *(note for each in makers.values() for note in each.told)]
    if guessed := [name for each in makers.values() for name in each.guessed_labels]:
        told.append(
            Doubt(
                "guessed-labels",
                "Taken for labels, and not blended: {names}. Each target gets the nearest "
                "sample's; `labels` overrides this.",
                names=listed(guessed),
            )
        )
    return Description(frame, groups, tuple(dict.fromkeys(map(as_diagnostic, told))))


def _overrides(
    samples: Samples, names: Sequence[str], options: FitOptions
) -> tuple[dict[str, bool], dict[str, float | None]]:
    """The caller's word on which fields are labels, and on which are angles, by full names."""
    labels = dict.fromkeys(samples._amounts, False)
    if isinstance(options.parts, str) and options.parts != "auto":
        with suppress(ValueError):  # The parts may be named by an array that is no field.
            labels[full_name(samples, options.parts)] = True
    if isinstance(options.labels, Mapping):
        labels |= {full_name(samples, name): is_it for name, is_it in options.labels.items()}
    elif options.labels is not None:
        numbers = (name for name in names if name not in samples.texts)
        labels |= {
            own: options.labels for name in numbers for own in (name, *samples._made_of(name))
        }
    angles = {full_name(samples, name): turn for name, turn in (options.angles or {}).items()}
    return labels, angles


class _FieldMaker:
    """Makes the fields that are `known` at the same ones of the `samples`."""

    def __init__(
        self,
        samples: Samples,
        known: np.ndarray,
        frame: Frame,
        options: FitOptions,
        labels: Mapping[str, bool],
        angles: Mapping[str, float | None],
    ) -> None:
        self._samples, self._known, self._frame, self._options = samples, known, frame, options
        self._labels, self._angles = labels, angles
        self._domain = domain_of(samples, known, frame, options.parts)
        self._own_points = (samples._unmapped or samples).points
        if not known.all():
            self._own_points = self._own_points[known]
        #: A vector stands for its field until all the components that are wanted have been added.
        self._fields: list[Field | Vector] = []
        self._components: dict[Vector, dict[int, Column]] = {}
        self.told: list[Diagnostic] = []
        self.guessed_labels: list[str] = []

    def add(self, name: str, values: np.ndarray, unit: str, position: int) -> int:
        """Add a field whose columns start at `position`, and return how many columns it has."""
        samples, is_complex = self._samples, values.dtype.kind == "c"
        if values.ndim == 1 and not is_complex:
            columns = [column_named(name)]
        else:
            columns = columns_of_array(name, values.shape[1:], is_complex)
        columns = [replace(each, unit=unit, position=position + each.position) for each in columns]
        if name in samples.texts:
            if self._labels.get(name) is False:
                raise ValueError(
                    f"{quoted(name)} holds text, which cannot be blended; leave it a label"
                )
            is_label, turn = True, None
        else:
            stored_as = samples.dtypes.get(name)
            is_label, turn = guess_kind(
                name, values, self._own_points, unit, stored_as, self._labels, self._angles
            )
        if is_label:
            self._add_labels(name, values, columns)
        elif turn:
            self._add_angle(name, values, columns[0], turn)
        else:
            self._add_amounts(name, values, columns)
        return len(columns)

    def finished(self) -> Group:
        """The domain, with all the fields that were added."""
        fields = [self._vector(each) if isinstance(each, Vector) else each for each in self._fields]
        return Group(self._domain, fields)

    def _add_labels(self, name: str, values: np.ndarray, columns: list[Column]) -> None:
        if name not in self._labels:
            self.guessed_labels.append(name)
        if name in self._samples.texts:
            each_column = [values]
        else:
            numbers = real_columns(values)
            dtype = type_for(numbers, self._samples.dtypes.get(name, numbers.dtype))
            each_column = list(numbers.astype(float if dtype.kind == "c" else dtype).T)
            if dtype.kind in "iu" and np.abs(numbers).max() > 2**53:
                self.told.append(
                    Doubt(
                        "labels-too-long",
                        "{name} has labels beyond 2⁵³, which lose their last digits; store them as "
                        "text that starts with a letter.",
                        name=quoted(name),
                    )
                )
        for column, labels in zip(columns, each_column, strict=True):
            self._fields.append(Field(name, *Labels.of(labels), (replace(column, unit=""),)))

    def _add_angle(self, name: str, values: np.ndarray, column: Column, turn: float) -> None:
        self._fields.append(Field(name, Angle.of(values, turn), values, (column,), self._sigma))
        if name not in self._angles:
            self.told += [
                Diagnostic(
                    "guessed-angle",
                    "{name} is taken for an angle that wraps at {turn}.",
                    name=listed([name]),
                    turn=f"{turn:.6g}",
                ),
                Diagnostic("angles-override", "`angles` overrides the guess of what wraps."),
            ]

    def _add_amounts(self, name: str, values: np.ndarray, columns: list[Column]) -> None:
        """The components of a vector in curved coordinates are set aside for `_vector`."""
        is_complex, own_names = values.dtype.kind == "c", self._names_in_source(name, columns)
        directions, plain = directions_of(self._vectors), dict[int, Column]()
        for index, (column, own) in enumerate(zip(columns, own_names, strict=True)):
            column = replace(column, direction=directions.get(own))
            if column.direction is not None and (vector := self._turned_vector(own)) is not None:
                if vector not in self._components:
                    self._fields.append(vector)
                self._components.setdefault(vector, {})[column.direction.row] = column
            else:
                plain[index] = column
        if plain:
            own_values = values if len(plain) == len(columns) else real_columns(values)[:, [*plain]]
            kind = Amounts(len(plain))
            self._fields.append(
                Field(name, kind, own_values, tuple(plain.values()), self._sigma, is_complex)
            )

    def _names_in_source(self, name: str, columns: list[Column]) -> list[str]:
        """A vector such as "B" may have been gathered from columns that have names of their own."""
        names = [each.name for each in columns]
        if name in self._samples._gathered:
            return self._samples._gathered[name]
        for vector in self._vectors if columns[1:] else ():
            own = [part for part, _ in vector.parts]
            if vector.name == name and len(own) == len(names) and own[0] in self._samples._labels:
                return own
        return names

    @cached_property
    def _real_columns(self) -> dict[str, tuple[np.ndarray, bool]]:
        """Every real column that the source has, and whether it is a part of a complex one."""
        return {
            part: (column, values.dtype.kind == "c")
            for name, values in (self._samples._labels | self._samples.fields).items()
            if values.dtype.kind in "fc"
            for part, column in components(name, values).items()
        }

    @cached_property
    def _vectors(self) -> list[Vector]:
        return vectors_in(self._frame, self._real_columns)

    @cached_property
    def _turns_vectors(self) -> bool:
        """Whether components along the source's coordinates are less smooth than Cartesian ones."""
        system = self._frame.system
        if system.name != "geographic":
            return self._frame.in_true_shape
        turn = (system.period or (0.0,))[0] or 0.0
        return bool(np.abs(self._own_points[:, 1]).max() > turn * (0.25 - _NEAR_POLE))

    def _turned_vector(self, component: str) -> Vector | None:
        """The vector that has this `component`, if it is to be fitted as one."""
        if not self._turns_vectors:
            return None
        vector = next(each for each in self._vectors if component in dict(each.parts))
        if not any(np.isnan(values).any() for _, values in self._parts_of(vector)):
            return vector
        self.told.append(
            Doubt(
                "vector-with-gaps",
                "{names} are missing at different samples, so each is fitted as a plain number, "
                "which is wrong near an axis or a pole.",
                names=listed(dict(vector.parts)),
            )
        )
        return None

    def _parts_of(self, vector: Vector) -> Iterator[tuple[int, np.ndarray]]:
        return ((row, self._real_columns[name][0][self._known]) for name, row in vector.parts)

    def _vector(self, vector: Vector) -> Field:
        values = np.zeros((len(self._own_points), 3))
        for row, along in self._parts_of(vector):
            values[:, row] = along
        self.told.append(
            Diagnostic(
                "vector-turned",
                "{names} are turned to be fitted as one vector.",
                names=listed(dict(vector.parts)),
            )
        )
        columns = tuple(self._components[vector].get(row) for row in range(3))
        is_complex = self._real_columns[vector.parts[0][0]][1]
        names = {row: name for name, row in vector.parts}
        read_from = tuple(names.get(row, "") for row in range(3))
        kind = CurvilinearVector()
        return Field(vector.name, kind, values, columns, self._sigma, is_complex, read_from)

    @cached_property
    def _sigma(self) -> np.ndarray | None:
        sigma, known = self._options.sigma, self._known
        if isinstance(sigma, str):
            try:
                sigma = self._samples._column(sigma)[1]
            except ValueError as error:
                raise refusal(
                    "no-such-field", "`sigma` names no field: {cause}", cause=as_diagnostic(error)
                ) from None
        if np.shape(sigma) == known.shape:
            sigma = np.asanyarray(sigma)[known]
        return checked_sigma(sigma, len(self._own_points))
