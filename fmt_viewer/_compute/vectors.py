"""The vector field that arrows and streamlines show."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fmt_core import FMTInterpolator, Samples
from fmt_viewer._compute.fields import Fields

GRADIENT = "gradient"


def vector_names(table: Samples | None) -> tuple[str, ...]:
    return (*(table._drawable if table else ()), GRADIENT)


def vector_name(table: Samples | None, field: str, wanted: str | None) -> str:
    """By default, the vector whose magnitude is shown, or else the first."""
    names = vector_names(table)
    if wanted is None:
        shown = (name for name in names if field.strip("|").startswith(name))
        return max(shown, key=len, default=names[0])
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    raise ValueError(f"there is no vector {wanted!r}; pass one of {', '.join(names)}")


def vector_field(fields: Fields) -> tuple[str, Callable[[np.ndarray], np.ndarray]]:
    """Its name for the picture, and the function that gives it (N, 3) at real points."""
    table, s = fields.table, fields.settings
    name = vector_name(table, fields.field_name, s.vector)
    if table is None or name not in table._drawable:
        if fields.labels is not None:
            raise ValueError("labels have no gradient to draw; choose another field or vector")
        return f"gradient of {fields.field_name}", fields.gradients

    def fit() -> FMTInterpolator:
        return FMTInterpolator.from_samples(
            fields.in_true_shape or table,
            name,
            l_max=s.l_max,
            method=s.method,
            parts=s.parts,
            value_range=None,
            progress=partial(fields.job.report, f"Fitting {name}"),
        )

    model = fields.of_table("vector fit", (name, s.method, s.l_max, s.parts), fit)
    return name, lambda points: table._as_drawn(name, points, model(points))
