"""The errors that a transfer reports."""

from dataclasses import replace

import numpy as np

from fmt_core._cross_validation import validate
from fmt_core._engines.interpolant import Places, Wanted
from fmt_core._model.evaluation import answer_at
from fmt_core._model.model import Model
from fmt_core._model.plan import Engine, Plan
from fmt_core._system.workers import Progress
from fmt_core._transfer.carrying.totals import Kept
from fmt_core._transfer.report import Estimate

OWN_ESTIMATE = "The RMS is the model's own estimate, at the targets that it covers."
_MOST_JUDGED = 20_000


def own_estimates(
    model: Model, query: np.ndarray, workers: int | None, most: int = _MOST_JUDGED
) -> list[Estimate]:
    """The RMS of the error that `model` expects in each column, at about `most` of `query`."""
    if model.record.estimates_error and len(query):
        places = Places(query[:: 1 + len(query) // most])
        errors = answer_at(model.in_own_frame, places, Wanted(errors=True), workers).errors
        rms, how = np.sqrt(np.mean(errors**2, axis=0)), OWN_ESTIMATE
    else:
        rms, how = model.residual(), "These are residuals at the samples; expect more between them."
    return [
        Estimate(c.name, each, how)
        for c, each in zip(model.form.columns, rms.tolist(), strict=True)
    ]


def checked_estimates(
    plan: Plan, model: Model, query: np.ndarray, progress: Progress
) -> list[Estimate]:
    """The model's own estimates at `query`, with what held-out samples add to them."""
    deviations = (
        plan.decoding.own_columns([each.values for each in plan.fields]).std(axis=0).tolist()
    )
    # The weights have no estimate of their own, but for a fit that would cost more than they do.
    own = [] if plan.engine is Engine.WEIGHTS else own_estimates(model, query, plan.options.workers)
    if model.uses_cells:  # Holding out a node would take its cells with it.
        return [replace(each, deviation=s) for each, s in zip(own, deviations, strict=True)]
    check = validate(plan, query if len(query) else None, None, progress, model)
    figures = np.column_stack([check.rms, check.max, check.measured_rms]).tolist()
    estimates = []
    for index, (column, (rms, worst, measured)) in enumerate(
        zip(model.form.columns, figures, strict=True)
    ):
        start, rms = (
            (f"{own[index].how} The rest is from", own[index].rms) if own else ("From", rms)
        )
        how = f"{start} held-out samples: {check.split}."
        estimates.append(
            Estimate(column.name, rms, how, max(worst, rms), deviations[index], measured)
        )
    return estimates


def as_written(estimates: list[Estimate], model: Model, kept: list[Kept]) -> list[Estimate]:
    """The `estimates` of a model, once the total of each of its fitted columns has been `kept`."""
    errors = model.decoding.typical(np.array([each.typical_error for each in kept])).tolist()
    if kept[0].is_whole:
        how = "This is of the cells' means, as written."
        return [
            replace(each, rms=error, how=how) for each, error in zip(estimates, errors, strict=True)
        ]
    return [
        replace(
            each,
            rms=float(np.hypot(each.rms, error)),
            max=np.nan,
            how=f"{each.how} What keeping the total changes is added.",
        )
        for each, error in zip(estimates, errors, strict=True)
    ]
