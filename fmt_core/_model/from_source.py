"""Fitting one field of a source, with all that the source says of it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fmt_core._cells.support import Support
from fmt_core._model.encoding import encode, in_its_plane, meaning_of
from fmt_core._model.model import Model
from fmt_core._model.on_cells import fit_source
from fmt_core._reading.between_steps import blended
from fmt_core._reading.meaning.directions import checked_angles
from fmt_core._reading.meaning.lengths import checked_unit
from fmt_core._reading.samples import Samples, components
from fmt_core._system.workers import Progress


def fit_field(
    samples: Samples,
    field: str | None,
    given: Mapping[str, Any],
    progress: Progress | None,
    on_level: Callable[[Model], object] | None,
) -> Model:
    settings = dict(given)
    units = checked_unit("units", settings.pop("units", None))
    angles = {samples._name(n): t for n, t in checked_angles(settings.pop("angles", None)).items()}
    name = samples.scalar_name() if field is None else samples._name(field)
    holder = blended(samples, angles, dict.fromkeys(samples._made_of(name), False))._holder(name)
    values = holder._column(name)[1]
    known = ~np.isnan(values).reshape(len(values), -1).any(axis=1)
    if not known.any():
        raise ValueError(f"every value of {name!r} is missing; choose another field")
    parts, sigma = settings.pop("parts", "auto"), settings.pop("sigma", None)
    support = Support(in_its_plane(holder), known, parts, settings.get("period"), sigma)
    names = [name] if values.ndim == 1 else list(components(name, values.real))
    own, values = holder._gathered.get(name, names), values[known]
    columns = dict(zip(own, values.reshape(len(values), -1).T, strict=True))
    encoded = encode(support, meaning_of(holder, support, units), columns, angles, settings)
    if encoded.meaning.columns:
        values = encoded.values
    doubts = *samples._suspicion([name]), *encoded.doubts

    def meant(model: Model) -> Model:
        fit = replace(model.fit, warnings=(*doubts, *model.fit.warnings))
        notes = *model.notes, *encoded.notes
        return replace(model, fit=fit, names=tuple(names), notes=notes, meaning=encoded.meaning)

    showing = on_level and (lambda coarse: on_level(meant(coarse)))
    fitted = encoded.meaning.fitted_names(names)
    return meant(fit_source(support, values, fitted, settings, progress, showing))
