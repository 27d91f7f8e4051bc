"""A model's answers in the terms of its `Meaning`."""

import math
from dataclasses import replace

import numpy as np

from fmt_core._input.queries import Queries, checked_queries
from fmt_core._model import answers
from fmt_core._model.meaning import revolved_gradients
from fmt_core._model.model import Model
from fmt_core._system.limits import require_memory
from fmt_core._system.workers import spans

_CHUNK = 2**17


def in_plane(model: Model, queries: Queries) -> Queries:
    """In the fit's coordinates."""
    if (system := model.meaning.revolved) is None:
        return queries
    return replace(queries, chunk=lambda rows: system.from_cartesian(queries.chunk(rows)))


def _answer(model: Model, kind: str, places: np.ndarray, workers: int | None) -> np.ndarray:
    """Shape (M, columns), or for the gradient (M, columns, 3)."""
    meaning, width = model.meaning, math.prod(model.fit.units.value_shape)
    points = places if meaning.revolved is None else meaning.revolved.from_cartesian(places)
    asked = answers.places_of(model, checked_queries(points, (), 3))
    found = answers.KINDS[kind](model, asked, None, workers)
    found = found.reshape(len(points), width, *(3,) * (kind == "gradient"))
    if meaning.columns:
        basis, values = meaning.basis(points), found
        if kind != "value":
            values = answers.values_at(model, asked, None, workers).reshape(len(points), width)
        if kind == "gradient":
            found = meaning.gradients(values, found, basis, points)
        elif kind == "error":
            found = meaning.errors(values, found, basis)
        else:
            found = meaning.values(values, basis)
    if kind == "gradient" and meaning.revolved is not None:
        found = revolved_gradients(meaning.revolved, found, places)
    return found


@np.errstate(invalid="ignore")  # A query that is not finite gives NaN.
def answer_at(
    model: Model, kind: str, queries: Queries, fill: complex | None, workers: int | None
) -> np.ndarray:
    """`kind` is one of `answers.KINDS`."""
    if model.meaning.is_plain:
        return answers.KINDS[kind](model, answers.places_of(model, queries), fill, workers)
    size, each = math.prod(queries.shape), (*model.value_shape, *(3,) * (kind == "gradient"))
    require_memory(
        32 * size * math.prod(each), f"the result for {size:,} queries", "ask for fewer at a time"
    )
    parts = []
    for rows in spans(0, size, _CHUNK) or [slice(0, 0)]:
        places = np.asarray(queries.chunk(rows), float)
        parts.append(found := _answer(model, kind, places, workers))
        if fill is not None:
            answers.require_fillable(fill, found.dtype.type)
            asked = answers.places_of(model, in_plane(model, checked_queries(places, (), 3)))
            is_finite = np.isfinite(places).all(axis=1)
            found[is_finite & ~answers.covered_at(model, asked, workers)] = fill
    return np.concatenate(parts).reshape((*queries.shape, *each))[()]
