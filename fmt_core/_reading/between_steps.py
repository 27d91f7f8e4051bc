"""Samples at a time between two steps."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fmt_core._labels import type_for
from fmt_core._reading.errors import ReadError
from fmt_core._reading.field_kinds import guess_kind, known_rows
from fmt_core._reading.files.source import Time, shown
from fmt_core._reading.meaning.names import unit_of
from fmt_core._reading.samples import Samples
from fmt_core._system.diagnostic import Diagnostic, as_diagnostic


def _same_rows(before: Samples, after: Samples) -> np.ndarray:
    """The row of `after` that is at each point of `before`."""
    rows = np.arange(len(after.points))
    if np.array_equal(before.points, after.points):
        return rows
    first, second = np.lexsort(before.points.T), np.lexsort(after.points.T)
    if not np.array_equal(before.points[first], after.points[second]):
        raise ReadError(
            Diagnostic(
                "steps-differ",
                "its points at {before} and {after} differ, so no time between them can be taken; "
                "take each, and blend the two results",
                before=shown(before.time or 0),
                after=shown(after.time or 0),
            ),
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
        known = known_rows(both)
        if not known.any():
            return a
        points = np.concatenate([(samples._unmapped or samples).points] * 2)[known]
        unit = unit_of(name) or samples._units.get(name, "")
        is_label, turn = guess_kind(
            name, both[known], points, unit, samples.dtypes.get(name), labels, angles
        )
        if is_label:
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
    note = Diagnostic(
        "between-steps",
        "Time {time} is interpolated linearly between {before} and {after}; labels are the nearer "
        "step's.",
        time=shown(time),
        before=shown(before.time or 0),
        after=shown(after.time or 0),
    )
    others = [each for each in before.notes if as_diagnostic(each).code != "data-set-chosen"]
    return replace(
        samples,
        time=time,
        notes=(note, *others),
        dtypes={n: type_for(values, before.dtypes[n]) for n, values in samples.fields.items()},
    )
