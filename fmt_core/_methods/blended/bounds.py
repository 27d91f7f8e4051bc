"""Holding a kernel term to the samples round its leaf, the more tightly the less sure it is."""

from dataclasses import replace

import numpy as np

from fmt_core._compiled.evaluate import GENTLE, LIMIT
from fmt_core._tree.terms import Term

#: A term rings if its error is over this share of the local range.
RINGING = 0.003
#: Past this share the field is rough, and an overshoot is more likely an artefact than a peak.
ROUGH = 0.03
# A term levels off this many local ranges outside the local values: if smooth, and if rough.
_MARGIN, _ROUGH_MARGIN = 1.0, 0.25
# An extreme that several samples share is a plateau and no peak, and is passed by only this much.
_PLATEAU, _LEVEL = 4, 0.02
# How nearly they must share it, in local ranges: if the field is rough, and if nothing rings.
_NEAR, _TIED = 0.1, 2e-6


def plateau_bounds(values: np.ndarray) -> np.ndarray:
    """Shape (fields, 2): the edge of each extreme that a hundredth of the samples lies on."""
    edge, least = 1 - 2 * _LEVEL, max(_PLATEAU, len(values) / 100)
    counts = np.array([(values < -edge).sum(axis=0), (values > edge).sum(axis=0)]).T
    return np.where(counts >= least, edge, np.inf) * [-1, 1]


def limits_of(
    values: np.ndarray, error: float, plateaus: np.ndarray
) -> tuple[tuple[float, float], float]:
    """The `limits` and the `sharpness` of a term whose near samples have these `values`."""
    low, high = float(values.min()), float(values.max())
    spread = high - low
    if not spread:
        return (-LIMIT, LIMIT), GENTLE
    rings, rough = error > RINGING * spread, ROUGH * spread < error < np.inf
    near = spread * (_NEAR if rough else _LEVEL if rings else _TIED)
    least = _PLATEAU - rough if rings else max(len(values) / 4, _PLATEAU)
    is_level = [
        (rings and low <= plateaus[0]) or np.count_nonzero(values < low + near) >= least,
        (rings and high >= plateaus[1]) or np.count_nonzero(values > high - near) >= least,
    ]
    below, above = (_LEVEL if each else _ROUGH_MARGIN if rough else _MARGIN for each in is_level)
    sharpness = 0.5 * (1 + below + above) / _LEVEL if any(is_level) else GENTLE
    return (max(low - below * spread, -LIMIT), min(high + above * spread, LIMIT)), sharpness


def within_data(term: Term) -> Term:
    """`term`, held to the range of all the samples as if that ended in plateaus."""
    room = 2 * _LEVEL
    low, high = max(term.limits[0], -1 - room), min(term.limits[1], 1 + room)
    if (low, high) == term.limits:
        return term
    return replace(
        term, limits=(low, high), sharpness=max(term.sharpness, 0.5 * (high - low) / room)
    )
