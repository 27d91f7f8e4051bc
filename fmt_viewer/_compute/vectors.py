"""The vector field that arrows and streamlines show."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fmt_core import FMTInterpolator, Samples
from fmt_core._front_ends import drawable_vectors, drawn_vectors, vector_holding
from fmt_core._system import remedies
from fmt_core._system.diagnostic import refusal
from fmt_viewer._compute.fields import Fields

GRADIENT = "gradient"


def vector_names(table: Samples | None) -> tuple[str, ...]:
    return (*(drawable_vectors(table) if table else ()), GRADIENT)


def vector_name(table: Samples | None, field: str, wanted: str | None) -> str:
    """By default, the vector of which `field` is a part or the magnitude, or else the first."""
    names = vector_names(table)
    if wanted is None:
        return (table and vector_holding(table, field)) or names[0]
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    raise refusal(
        "no-such-vector",
        "there is no vector {name}; {remedy}",
        name=repr(wanted),
        remedy=remedies.pass_one_of(", ".join(names)),
    )


def _vector_settings(fields: Fields, table: Samples, name: str) -> dict[str, Any]:
    """The settings of the fit that is shown, as far as they can hold for the vector `name`.

    A range and a logarithm are for the one number that is shown, as a vector's components have
    signs. τ and sigma are in that number's unit, so they hold only if it comes from this vector.
    """
    settings = fields.fit_settings() | {"labels": False, "log": False, "value_range": None}
    if fields.settings.log or vector_holding(table, fields.field_name) != name:
        settings["tau"] = None
    if vector_holding(table, fields.field_name) != name:
        settings["sigma"] = None
    return settings


def vector_field(fields: Fields) -> tuple[str, Callable[[np.ndarray], np.ndarray]]:
    """Its name for the picture, and the function that gives it (N, 3) at real points."""
    table = fields.table
    name = vector_name(table, fields.field_name, fields.settings.vector)
    if table is None or name not in drawable_vectors(table):
        if fields.labels is not None:
            raise ValueError("labels have no gradient to draw; choose another field or vector")
        return f"gradient of {fields.field_name}", fields.gradients
    settings = _vector_settings(fields, table, name)

    def fit() -> FMTInterpolator:
        progress = partial(fields.job.report, f"Fitting {name}")
        return FMTInterpolator.from_samples(table, name, **settings, progress=progress)

    whole = fields.of_table("vector fit", (name, repr(settings)), fit)
    return name, partial(drawn_vectors, fields.as_drawn(fields.at_level(whole)))
