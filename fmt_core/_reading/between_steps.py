"""Samples at a time between two steps."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fmt_core._labels import LabelInterpolator, type_for
from fmt_core._reading.errors import ReadError
from fmt_core._reading.files.source import Time, shown
from fmt_core._reading.meaning.directions import turn_of
from fmt_core._reading.meaning.names import unit_of
from fmt_core._reading.samples import Samples, is_identifier


def _same_rows(before: Samples, after: Samples) -> np.ndarray:
    """The row of `after` that is at each point of `before`."""
    rows = np.arange(len(after.points))
    if np.array_equal(before.points, after.points):
        return rows
    first, second = np.lexsort(before.points.T), np.lexsort(after.points.T)
    if not np.array_equal(before.points[first], after.points[second]):
        raise ReadError(
            f"its points at {shown(before.time or 0)} and {shown(after.time or 0)} differ, so no "
            "time between them can be taken; take each, and blend the two results",
            "time",
        )
    rows[first] = second
    return rows


def blended(
    samples: Samples, angles: Mapping[str, float | None], labels: Mapping[str, bool]
) -> Samples:
    """With the caller's word on which fields are angles and labels. At a step, nothing changes."""
    if samples._ends is None:
        return samples
    before, after, share = samples._ends
    changed = {name for name in samples.fields if not samples._is_as_read(name)}

    def of_field(name: str, now: np.ndarray) -> np.ndarray:
        if name not in before or name in changed:
            return now
        a, b = before[name], after[name]
        both = np.concatenate([a, b])
        turn = angles.get(name, turn_of(name, unit_of(name) or samples._units.get(name, ""), both))
        dtype = type_for(both, samples.dtypes.get(name, both.dtype))
        stored = both if np.isnan(both).any() else both.astype(dtype)
        is_label = is_identifier(name, both) or LabelInterpolator.suits(name, stored)
        if labels.get(name, is_label and not turn):
            return a if share <= 0.5 else b
        if not turn:
            return a + share * (b - a)
        start = -turn / 2 * (np.fmin.reduce(both) < 0)
        return (a + share * ((b - a + turn / 2) % turn - turn / 2) - start) % turn + start

    fields = {name: of_field(name, values) for name, values in samples.fields.items()}
    return replace(
        samples,
        fields=fields,
        _labels={name: of_field(name, values) for name, values in samples._labels.items()},
        _centred=samples._centred and blended(samples._centred, angles, labels),
    )._with_checksums(fields.keys() - changed)


def _paired(before: Samples, after: Samples, share: float) -> Samples:
    rows, nearer = _same_rows(before, after), after if share > 0.5 else before
    first, second = (each._labels | each.fields for each in (before, after))
    names = [name for name in first if name in second and name not in before.texts]
    ends = {name: first[name] for name in names}, {name: second[name][rows] for name in names}
    centred = before._centred and after._centred and _paired(before._centred, after._centred, share)
    order = rows if nearer is after else slice(None)
    return replace(
        before,
        fields={name: values for name, values in before.fields.items() if name in after.fields},
        texts={name: values[order] for name, values in nearer.texts.items()},
        _ends=(*ends, share),
        _suspects=after._suspects | before._suspects,
        _centred=centred,
    )


def between_steps(before: Samples, after: Samples, share: float, text: str) -> Samples:
    """`share` is that of `after`, and `text` is the time as it was asked for."""
    time: Time = text
    with suppress(ValueError):
        time = float(text)
    samples = blended(_paired(before, after, share), {}, {})
    note = (
        f"Time {shown(time)} is interpolated linearly between {shown(before.time or 0)} and "
        f"{shown(after.time or 0)}; labels are the nearer step's."
    )
    return replace(
        samples,
        time=time,
        notes=(note, *(each for each in before.notes if not each.startswith("Took "))),
        dtypes={n: type_for(values, before.dtypes[n]) for n, values in samples.fields.items()},
    )
