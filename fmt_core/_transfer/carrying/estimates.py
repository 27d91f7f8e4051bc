"""The errors that a transfer reports, for the source's own columns."""

from collections.abc import Iterator, Mapping

import numpy as np

from fmt_core._interpolator import FMTInterpolator
from fmt_core._transfer.carrying.restoring import codings_of
from fmt_core._transfer.report import Estimate
from fmt_core._transfer.source import Source, column_names


def of_model(model: FMTInterpolator, query: np.ndarray) -> list[Estimate]:
    if model._model.version == 1 or not len(query):
        rms, how = model.residual, "These are residuals at the samples; expect more between them."
    else:
        rms = np.sqrt(np.mean(model.error(query) ** 2, axis=0))
        how = "The RMS is the model's own estimate, at the targets that it covers."
    pairs = zip(column_names(model), np.atleast_1d(rms).tolist(), strict=True)
    return [Estimate(name, each, how) for name, each in pairs]


def own_estimates(source: Source, fitted: Mapping[str, Estimate]) -> Iterator[Estimate]:
    """From those of the columns that were fitted."""
    deviations = {n: s for g in source.groups for n, s in zip(g.names, g.deviations, strict=True)}
    for meaning, columns, names in codings_of(source):
        if not meaning.columns:
            yield from (fitted[name] for name in columns)
            continue
        rms, worst, measured = (
            meaning.typical(np.array([getattr(fitted[name], figure) for name in columns])).tolist()
            for figure in ("rms", "max", "measured")
        )
        for index, name in enumerate(names):
            how, deviation = fitted[columns[0]].how, deviations.get(name, np.nan)
            yield Estimate(name, rms[index], how, worst[index], deviation, measured[index])
