"""The plan for one field of a source, or for a caller's bare arrays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fmt_core._data.domain import Domain
from fmt_core._data.field import Field
from fmt_core._describing.description import describe, full_name
from fmt_core._input.sigma import checked_sigma
from fmt_core._model.plan import FOR_A_MODEL, Plan, Purpose, plan, refuse_unmet
from fmt_core._reading.samples import Samples
from fmt_core._system.fit_options import FitOptions


def plan_for_arrays(
    points: np.ndarray,
    values: np.ndarray,
    settings: Mapping[str, Any],
    purpose: Purpose = FOR_A_MODEL,
) -> Plan:
    """The plan for checked `points` (N, 2 or 3) and `values`, with the caller's `settings`."""
    options = FitOptions.for_arrays(points.shape[1], **settings)
    domain = Domain.of_points(points, options.parts, options.period)
    field = Field.of_array(values, checked_sigma(options.sigma, len(points)))
    return plan(domain, [field], options, purpose)


def plan_for_field(samples: Samples, field: str | None, settings: Mapping[str, Any]) -> Plan:
    """The plan for one `field` of `samples`, or for the likeliest, with the caller's `settings`."""
    if not isinstance(samples, Samples):
        raise ValueError(
            f"samples is a {type(samples).__name__}; pass what read_samples gives for it"
        )
    options = FitOptions(**settings)
    refuse_unmet(options, FOR_A_MODEL)
    name = samples.scalar_name() if field is None else full_name(samples, field)
    description = describe(samples, [name], options)
    (group,) = description.groups
    found = plan(group.domain, group.fields, options)
    return replace(found, told=(*description.told, *found.told))
