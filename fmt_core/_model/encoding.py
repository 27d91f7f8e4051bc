"""From a source's fields to the columns that are fitted, and the `Meaning` that leads back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fmt_core._cells.support import Support
from fmt_core._model.meaning import Column, Meaning
from fmt_core._reading.meaning.directions import Vector, turn_of
from fmt_core._reading.meaning.lengths import Axes
from fmt_core._reading.meaning.systems import CoordinateSystem, Geographic
from fmt_core._reading.samples import Samples, components
from fmt_core._reading.tables.table import listed

# East and north are smooth as they are, but within this share of a turn of a pole.
_NEAR_POLE = 15 / 360


@dataclass(frozen=True)
class Encoded:
    meaning: Meaning
    columns: dict[str, np.ndarray]
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def values(self) -> np.ndarray:
        values = np.column_stack(list(self.columns.values()))
        return values[:, 0] if len(self.columns) == 1 else values


def in_its_plane(samples: Samples) -> Samples:
    """As they are fitted: axisymmetric samples are a plane, whatever the model makes of that."""
    own = samples._unmapped or samples
    if own.system.name != "axisymmetric":
        return samples
    return replace(own, fields=samples.fields, system=CoordinateSystem(flat=True))


def meaning_of(samples: Samples, support: Support, units: str | None) -> Meaning:
    """Of the coordinates alone. `samples` are as the caller gave them."""
    own = samples._unmapped or samples
    axes, is_plane = own._axes.stated_as(units, own.system), own._axes.revolves is not None
    in_true_shape = not is_plane and (support.unrolled or own is not samples)
    if in_true_shape:
        axes = Axes() if own.system.name == "geographic" else axes.in_true_shape(own.system)
    return Meaning(own.system, own.coords, axes, in_true_shape)


def turn_among(
    samples: Samples, name: str, values: np.ndarray, angles: Mapping[str, float | None]
) -> float | None:
    """A whole turn, if the column is an angle that wraps."""
    if name in angles:
        if angles[name] and (values.ndim > 1 or values.dtype.kind == "c"):
            raise ValueError(f"{name!r} is not one real number at each sample; see `angles`")
        return angles[name]
    return turn_of(name, samples.unit(name), values) if name in samples.fields else None


def _vectors(
    support: Support, meaning: Meaning, split: bool
) -> tuple[list[Vector], dict[str, np.ndarray]]:
    """Those that must be turned, and their components at all the samples."""
    samples, system = support.samples, meaning.system
    if isinstance(system, Geographic):
        latitudes = (samples._unmapped or samples).points[support.known, 1]
        is_curved = np.abs(latitudes).max() > system.turn * (0.25 - _NEAR_POLE)
    else:
        is_curved = meaning.in_true_shape
    if not is_curved:
        return [], {}
    columns = {
        part: column
        for name, values in (samples._labels | samples.fields).items()
        if values.ndim == 1 and values.dtype.kind in "fc"
        for part, column in (components(name, values) | ({} if split else {name: values})).items()
    }
    return samples._vectors_among(columns), columns


def encode(
    support: Support,
    meaning: Meaning,
    columns: Mapping[str, np.ndarray],
    angles: Mapping[str, float | None],
    settings: Mapping[str, Any],
) -> Encoded:
    """`columns` are at the samples that `support` knows."""
    samples, known = support.samples, support.known
    split = all(values.dtype.kind != "c" for values in columns.values())
    vectors, everything = _vectors(support, meaning, split)
    vectors = [each for each in vectors if not columns.keys().isdisjoint(dict(each.parts))]
    whole = [
        v for v in vectors if not any(np.isnan(everything[n][known]).any() for n, _ in v.parts)
    ]
    turns = {n: t for n, own in columns.items() if (t := turn_among(samples, n, own, angles))}
    turned = {name: each for each in whole for name, _ in each.parts if name in columns}
    doubts = tuple(
        f"{listed(dict(each.parts))} are missing at different samples, so each is fitted as a "
        "plain number, which is wrong near an axis or a pole."
        for each in vectors
        if each not in whole
    )
    limits = settings.get("value_range")
    if (turns or turned) and (settings.get("log") or not isinstance(limits, str | None)):
        doubts += (
            f"With `log` or a `value_range`, {listed([*turns, *turned])} can only be fitted as "
            "plain numbers, which is wrong where an angle wraps, and near an axis or a pole.",
        )
        turns, turned = {}, {}
    if not (turns or turned):
        return Encoded(meaning, dict(columns), (), doubts)

    fitted, made, firsts = list[np.ndarray](), list[Column](), dict[Vector, int]()
    for name, values in columns.items():
        if vector := turned.get(name):
            if vector not in firsts:
                firsts[vector] = len(fitted)
                basis = meaning.system._basis((samples._unmapped or samples).points[known])
                fitted += list(sum(everything[n][known] * basis[:, r].T for n, r in vector.parts))
            made.append(Column(firsts[vector], row=dict(vector.parts)[name]))
        elif turn := turns.get(name):
            # On a circle of this radius, τ, sigma and the errors keep the angle's own unit.
            radian, low = turn / (2 * np.pi), float(values.min())
            start = 0.0 if 0 <= low < turn else -turn / 2 if -turn / 2 <= low < 0 else low
            made.append(Column(len(fitted), turn, start))
            fitted += [radian * np.cos(values / radian), radian * np.sin(values / radian)]
        else:
            made.append(Column(len(fitted)))
            fitted.append(values)
    meaning = replace(meaning, columns=tuple(made), shape=(len(made),) * (len(made) > 1))
    notes = [
        f"{listed([name])} is taken for an angle that wraps at {turn:.6g}."
        for name, turn in turns.items()
        if name not in angles
    ]
    notes += [
        f"{listed(dict(each.parts))} are turned to be fitted as one vector." for each in firsts
    ]
    names = meaning.fitted_names(list(columns))
    return Encoded(meaning, dict(zip(names, fitted, strict=True)), tuple(notes), doubts)
