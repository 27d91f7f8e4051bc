"""Noticing samples that fall on one point, which is the mark of a coordinate that was missed."""

from collections.abc import Iterable

import numpy as np

from fmt_core._reading.samples import is_identifier
from fmt_core._reading.tables.table import Table
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Doubt
from fmt_core._system.phrases import listed

# Where blocks meet, or an assay is repeated, a few samples share a point and nothing is wrong.
_FEW = 0.2
# Values that differ by less than this share of their field's range are alike.
_ALIKE = 1e-4
_MANY = 50_000
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def row_keys(columns: Iterable[np.ndarray]) -> np.ndarray:
    """One hash for each row, since sorting those is many times faster than sorting the rows."""
    keys = np.uint64(0)
    for column in columns:
        keys = np.add(column, 0.0, dtype=float).view(np.uint64) + keys
        keys ^= keys >> np.uint64(32)
        keys *= _MIXER
    return np.asarray(keys)


def n_distinct(*columns: np.ndarray) -> int:
    keys = np.sort(row_keys(columns))
    return int(np.count_nonzero(keys[1:] != keys[:-1])) + bool(len(keys))


def are_piled(*columns: np.ndarray) -> bool:
    count = len(columns[0])
    if count > _MANY:
        # Of m random rows of a piled table, at least _FEW m² / count repeat another: 180 here.
        rows = np.unique(np.random.default_rng(0).integers(count, size=int(30 * count**0.5)))
        if len(rows) - n_distinct(*(column[rows] for column in columns)) < 60:
            return False
    known = np.isfinite(columns[0])
    if not known.all():
        columns = tuple(column[known] for column in columns)
    return n_distinct(*columns) < (1 - _FEW) * len(columns[0])


def pile_doubt(points: np.ndarray, fields: dict[str, np.ndarray], table: Table) -> Doubt | None:
    if table.points is not None or not are_piled(*points.T):
        return None
    _, firsts, piles = np.unique(row_keys(points.T), return_index=True, return_inverse=True)
    unlike, separating = np.zeros(len(points), bool), []
    for name, values in fields.items():
        column = values.reshape(len(values), -1)[:, 0].real
        if not is_identifier(name, values):
            spread = np.fmax.reduce(column) - np.fmin.reduce(column)
            unlike |= np.abs(column - column[firsts[piles]]) > _ALIKE * spread
        if n_distinct(column) < len(points) / 2 and not are_piled(*points.T, column):
            separating.append(name)
    if unlike.mean() < _FEW:
        return None
    hint = f", and {listed(separating[:3])} would tell them apart" if separating else ""
    return Doubt(
        "samples-piled",
        "The {n_samples} samples fall on only {n_points} points, where unlike values will be "
        "averaged{hint}; {remedy} if a coordinate is wrong, or keep one data set.",
        n_samples=f"{len(points):,}",
        n_points=f"{len(firsts):,}",
        hint=hint,
        remedy=remedies.PASS_COORDS,
    )
