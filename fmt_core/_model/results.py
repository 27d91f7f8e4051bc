"""A model's answers as the arrays that a caller gets, in the shape of the caller's query."""

import math
from typing import Any, Literal

import numpy as np

from fmt_core._data.kinds import Labels
from fmt_core._engines.interpolant import Answer, Places, Wanted
from fmt_core._input.queries import Queries, checked_fill
from fmt_core._model.decoded import Decoding
from fmt_core._model.evaluation import in_chunks
from fmt_core._model.model import Form, Model
from fmt_core._system.limits import require_memory

Quantity = Literal["values", "gradients", "errors", "covered"]


def results_at(
    model: Model, quantity: Quantity, queries: Queries, fill_value: Any, workers: int | None
) -> np.ndarray:
    """One `quantity` at the `queries`. Any `fill_value` stands where the model does not cover.

    A query that is not finite gives NaN, or no text, and is not covered.
    """
    count, interpolant = math.prod(queries.shape), model.interpolant
    each = {"gradients": (*model.form.shape, model.frame.n_dims), "covered": ()}.get(
        quantity, model.form.shape
    )
    kind, nothing = _type_of(model.form, model.decoding, quantity)
    fill = fill_value if kind is object else checked_fill(fill_value)
    if isinstance(fill, complex) and kind is float:
        raise ValueError(f"fill_value is {fill!r}, but the results are real; pass a real number")
    require_memory(
        np.dtype(kind).itemsize * count * math.prod(each),
        f"the result for {count:,} queries",
        "ask for fewer at a time",
    )
    result: np.ndarray = np.empty((count, *each), kind)
    unknown: dict[int, np.ndarray] = {}

    def places_of(rows: slice) -> Places:
        points = np.asarray(queries.chunk(rows), float)
        if not np.isfinite(points).all():
            finite = np.isfinite(points).all(axis=1)
            unknown[rows.start] = np.flatnonzero(~finite)
            points = np.where(finite[:, None], points, interpolant.box.mean(axis=0))
        return Places(points)

    def take(rows: slice, answer: Answer) -> None:
        found = as_given(model.form, model.decoding, quantity, answer)
        if quantity == "gradients":
            found = found[:, :, : model.frame.n_dims]
        result[rows] = found.reshape(-1, *each)
        if fill is not None:
            result[rows][~answer.covered] = fill
        if rows.start in unknown:
            result[rows][unknown[rows.start]] = nothing

    wanted = Wanted(**{"covered": fill is not None, quantity: True})
    in_chunks(interpolant, count, places_of, wanted, take, workers)
    return result.reshape((*queries.shape, *each))[()]


def _type_of(form: Form, decoding: Decoding, quantity: Quantity) -> tuple[type, object]:
    """The type of the results, and what stands in them for no value."""
    if quantity == "covered":
        return bool, False
    if form.is_complex and quantity != "errors":
        return complex, complex(np.nan, np.nan)
    is_text = any(isinstance(kind, Labels) and kind.are_text for kind in decoding.kinds)
    return (object, "") if is_text and quantity == "values" else (float, np.nan)


def as_given(form: Form, decoding: Decoding, quantity: Quantity, answer: Answer) -> np.ndarray:
    """One `quantity` of an `answer`, with labels for their positions and complex numbers whole."""
    if quantity == "covered":
        return answer.covered
    if quantity == "errors":
        return form.sizes(answer.errors)
    if quantity == "gradients":
        numbers = answer.gradients
    elif decoding.has_labels:
        labels: np.ndarray = np.empty(answer.values.shape, _type_of(form, decoding, quantity)[0])
        for column, kind in enumerate(decoding.column_kinds):
            assert isinstance(kind, Labels)
            labels[:, column] = kind.at(answer.values[:, column])
        return labels
    else:
        numbers = answer.values
    return numbers[:, ::2] + 1j * numbers[:, 1::2] if form.is_complex else numbers
