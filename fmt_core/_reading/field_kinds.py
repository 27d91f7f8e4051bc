"""The one guess at what kind of field some numbers are: labels, an angle, or plain amounts."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fmt_core._labels import LabelInterpolator, type_for
from fmt_core._reading.meaning.directions import turn_of
from fmt_core._reading.samples import Samples, is_identifier
from fmt_core._system.diagnostic import refusal


class Guess(NamedTuple):
    """`turn` is the whole turn of an angle that wraps, and None for any other field."""

    is_label: bool
    turn: float | None


def known_rows(values: np.ndarray) -> np.ndarray:
    """Marks the samples at which a field, of numbers or of text, is not missing."""
    if values.dtype.kind in "OSUT":
        return np.asarray(values != "")
    return np.asarray(~np.isnan(values).reshape(len(values), -1).any(axis=1))


def guess_kind(
    name: str,
    values: np.ndarray,
    points: np.ndarray,
    unit: str,
    stored_as: np.dtype | None,
    labels: Mapping[str, bool],
    angles: Mapping[str, float | None],
) -> Guess:
    """What the field `name` is, going by its `values` at `points`, none of which is missing.

    `stored_as` is the type in which the source holds it. The caller's `labels` and `angles`
    override the guess for the fields that they name.
    """
    if angles.get(name) and (values.ndim > 1 or values.dtype.kind == "c"):
        raise refusal(
            "angle-is-not-real",
            "{name} is not one real number at each sample; see `angles`",
            name=repr(name),
        )
    turn = angles[name] if name in angles else turn_of(name, unit, values)
    is_label = labels.get(name)
    if is_label is None and not angles.get(name):
        dtype = values.dtype if stored_as is None else type_for(values, stored_as)
        stored = values.astype(dtype, copy=False)
        is_label = is_identifier(name, values) or (
            not turn and LabelInterpolator.suits(name, stored, points)
        )
    return Guess(True, None) if is_label else Guess(False, turn)


def _own_values(samples: Samples) -> dict[str, np.ndarray]:
    """Each field as the source holds it, which for cell data is before any averaging."""
    return samples.fields | (samples._centred.fields if samples._centred else {})


def labels_by_values_alone(samples: Samples) -> list[str]:
    """The fields that are stored as floats, and look like labels although their names do not."""
    suits = LabelInterpolator.suits
    return [
        name
        for name, values in _own_values(samples).items()
        if samples.dtypes[name].kind == "f" and suits(name, values) and not suits(name, [1])
    ]


def with_fractions(samples: Samples) -> set[str]:
    """The real fields that have a value which is no whole number."""
    fields = _own_values(samples).items()
    return {name for name, values in fields if values.dtype.kind == "f" and (values % 1 > 0).any()}
