"""Samples read from a file, and the scalars that can be taken from their fields."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fmt_core._files.reading.names import find_name, names_identifier
from fmt_core._files.reading.table import counts_up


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


def _magnitude(*parts: np.ndarray) -> np.ndarray:
    return np.hypot.reduce(np.abs(np.column_stack(parts)), axis=1)


def _triples(names: list[str]) -> dict[str, list[str]]:
    """Vectors that are stored as three columns, like Bx, By, Bz or U:0, U:1, U:2."""
    triples: dict[str, list[str]] = {}
    known = set(names)
    for name in names:
        for mark in re.finditer(r"[xX]|(?<=[:_\[])0", name[:200]):
            before, after = name[: mark.start()], name[mark.end() :]
            axes = {"x": "xyz", "X": "XYZ", "0": "0123"}[mark[0]]
            group = [before + axis + after for axis in axes]
            stem = (before.rstrip(":_-[ ") + after.removeprefix("]")).strip(":_- ")
            if stem and known.intersection(group) == set(group[:3]):
                triples.setdefault(stem, group[:3])
    return triples


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """What `read_samples` found in a file.

    Attributes
    ----------
    points : (N, 3) ndarray
    fields : dict of ndarray
        Each (N,), or (N, k) for a vector or a tensor; NaN where that field is missing.
    coords : tuple of str
        The columns that `points` came from. A mesh has none.
    columns : tuple of str
        Every numeric column, chosen or not.
    notes : tuple of str
        What was chosen, skipped, dropped or doubted, one sentence each.
    """

    points: np.ndarray
    fields: dict[str, np.ndarray]
    coords: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @cached_property
    def _scalars(self) -> dict[str, Callable[[], np.ndarray]]:
        def is_dull(name: str) -> bool:
            values = self.fields[name]
            constant = np.fmin.reduce(values, axis=None) == np.fmax.reduce(values, axis=None)
            return bool(constant) or is_identifier(name, values)

        scalars: dict[str, Callable[[], np.ndarray]] = {}
        for name in sorted(self.fields, key=is_dull):
            parts = components(name, self.fields[name])
            if len(parts) > 1:
                scalars[f"|{name}|"] = partial(_magnitude, self.fields[name])
            scalars |= {part: partial(np.asarray, column) for part, column in parts.items()}
        for stem, group in _triples(list(self.fields)).items():
            scalars.setdefault(
                f"|{stem}|", partial(_magnitude, *map(self.fields.__getitem__, group))
            )
        return scalars

    @property
    def scalars(self) -> tuple[str, ...]:
        """Names for `field` that give one real value a sample; the likeliest choice is first."""
        return tuple(self._scalars)

    def _column(self, name: str) -> tuple[str, np.ndarray]:
        name = find_name(name, list(dict.fromkeys([*self.fields, *self._scalars])))
        return name, self.fields[name] if name in self.fields else self._scalars[name]()

    def field(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The points and values of one field, without the samples at which it is missing.

        `name` may also be a component, "V[0]", or a magnitude, "|V|".
        """
        values = self._column(name)[1]
        known = ~np.isnan(values).reshape(len(values), -1).any(axis=1)
        return (self.points, values) if known.all() else (self.points[known], values[known])

    def __repr__(self) -> str:
        return "\n  ".join([f"<Samples: {len(self.points):,} of {list(self.fields)}>", *self.notes])
