"""The blended method's polynomial patches: fitted to a cell's surroundings, tested, and scored."""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.chebyshev import (
    BLOCK,
    ROW,
    new_rows,
    new_table,
    rank_of,
    restrict,
    tabulate_basis,
    tabulate_rows,
)
from fmt_core._compiled.cholesky import new_factor, whiten_columns
from fmt_core._compiled.compiler import compiled, inner, spliced
from fmt_core._compiled.evaluate import REACH
from fmt_core._compiled.least_squares import fit_rows, squares_of, take_off
from fmt_core._compiled.neighbourhood import in_patch, topped_up, widened
from fmt_core._compiled.search import SampleIndex, thinned, to_sample

# Where a patch is tested, as shares of its box: the corners, and points that no lattice holds.
_PROBES = np.vstack(
    [np.indices((2, 2, 2)).reshape(3, 8).T, np.outer(range(1, 17), [0.81917, 0.67104, 0.5497]) % 1]
)
# Leverage past this counts against the score. High orders reach it in the corners by chance.
_MAX_LEVERAGE, _MAX_EXCESS = 1e6, 1e4
# Samples as multiples of the rank: that a cell must own, that a fit wants, and that it needs.
_OWNED, _WANTED, _NEEDED = 0.1, 1.7, 1.2
_FEWEST = 32
_MAX_LEFT_OUT = BLOCK - len(_PROBES)
# An inherited score counts as this many samples, which steadies it in cells that own few.
_INHERITED = 1.0


class Patches(NamedTuple):
    """Arrays over a level's cells. On entry the first three hold what the parents handed down."""

    coefficients: np.ndarray  # (n, fields, rank)
    residual: np.ndarray  # (n, fields): the score
    optimism: np.ndarray  # (n, fields): score over plain residual; 0 for a stand-in constant
    local_range: np.ndarray  # (n, fields)
    n_samples: np.ndarray  # (n,): owned by the cell, with copies
    n_in_patch: np.ndarray  # (n,): distinct
    boxes: np.ndarray


@inner
def _owned_first(
    index: SampleIndex, samples: np.ndarray, region: np.ndarray
) -> tuple[np.ndarray, int]:
    """A copy of the samples' rows, and how many of them at the start lie in `region`."""
    source = index.rows
    rows, n_own, others = np.empty((len(samples), source.shape[1])), 0, len(samples)
    for s in samples:
        own = to_sample(source, s, region, (0.0, 0.0, 0.0)) < np.inf
        n_own, others = n_own + own, others - (not own)
        for column in range(rows.shape[1]):
            rows[n_own - 1 if own else others, column] = source[s, column]
    return rows, n_own


@spliced
def _misfit(
    index: SampleIndex, samples: np.ndarray, box: np.ndarray, order: int, coefficients: np.ndarray
) -> np.ndarray:
    """Each field's sum of squared residuals."""
    sums = np.zeros(len(coefficients))
    for start in range(0, len(samples), 8 * BLOCK):
        rows = _owned_first(index, samples[start : start + 8 * BLOCK], box)[0]
        more = take_off(rows, box, order, coefficients)
        for field in range(len(sums)):
            sums[field] += more[field]
    return sums


@spliced
def _leverages(rows: np.ndarray, box: np.ndarray, order: int, factor: np.ndarray) -> np.ndarray:
    """φᵀG⁻¹φ at up to a block of points: by how much the fit there magnifies errors, squared."""
    n, table = len(rows), new_table(order)
    tabulate_rows(table, order, rows, box)
    basis = new_rows(len(factor) + 3)
    for s in range(3 * ROW):
        basis[len(factor) + s // ROW, s % ROW] = 0.0
    tabulate_basis(table, order, n, basis)
    whiten_columns(factor, basis, n)
    leverages = np.zeros(n)
    for term in range(len(factor)):
        for s in range(n):
            leverages[s] += basis[term, s] * basis[term, s]
    return leverages


@spliced
def _challenge(
    patches: Patches,
    cell: int,
    root: np.ndarray,
    rows: np.ndarray,
    n_own: int,
    extremes: np.ndarray,
    order: int,
    factor: np.ndarray,
) -> None:
    """Fit `rows`, and replace each inherited polynomial that the new one safely beats."""
    box, n_left_out = patches.boxes[cell], min(n_own, _MAX_LEFT_OUT)
    patch, frame = widened(box, root, REACH), np.empty((2, 3))
    tests = np.zeros((len(_PROBES) + n_left_out, rows.shape[1]))
    for axis in range(3):
        low, high = max(patch[0, axis], root[0, axis]), min(patch[1, axis], root[1, axis])
        for p in range(len(_PROBES)):
            tests[p, axis] = low + _PROBES[p, axis] * (high - low)
        for s in range(n_left_out):
            tests[len(_PROBES) + s, axis] = rows[s * n_own // n_left_out, axis]
        frame[0, axis], frame[1, axis] = min(low, extremes[0, axis]), max(high, extremes[1, axis])
    fitted = np.zeros((rows.shape[1] - 3, len(factor)))
    determined = fit_rows(rows, frame, order, factor, fitted)
    leverages = _leverages(tests, frame, order, factor)
    excess = 1.0
    for p in range(len(_PROBES)):
        excess = max(excess, leverages[p] / _MAX_LEVERAGE)
    if excess > (_MAX_EXCESS if determined else 1.0):
        return
    take_off(tests[: len(_PROBES)], frame, order, fitted)
    squares = squares_of(rows[:n_own])
    for field in range(len(fitted)):
        plain = left_out = 1e-300
        for s in range(n_left_out):
            residual = rows[s * n_own // n_left_out, 3 + field]
            plain += residual * residual
            residual /= max(1.0 - leverages[len(_PROBES) + s], 1e-6)
            left_out += excess * residual * residual
        score = np.sqrt(left_out / plain * squares[field] / n_own)
        low, high, safe = extremes[0, 3 + field], extremes[1, 3 + field], True
        for p in range(len(_PROBES)):
            safe &= abs(tests[p, 3 + field] + 0.5 * (low + high)) <= 1.5 * (high - low) + 1e-12
        if safe and (score < patches.residual[cell, field] or not patches.optimism[cell, field]):
            patches.residual[cell, field] = score
            patches.optimism[cell, field] = np.sqrt(left_out / plain)
            one = slice(field, field + 1)
            restrict(fitted[one], order, frame, box, patches.coefficients[cell, one])


@inner
def _extremes(rows: np.ndarray) -> np.ndarray:
    extremes = np.empty((2, rows.shape[1]))
    for column in range(rows.shape[1]):
        low, high = np.inf, -np.inf
        for s in range(len(rows)):
            low, high = min(low, rows[s, column]), max(high, rows[s, column])
        extremes[0, column], extremes[1, column] = low, high
    return extremes


@spliced
def _inherit(patches: Patches, cell: int, own: np.ndarray, order: int) -> None:
    """Score what was handed down on the cell's own samples, and move stand-ins to their mean."""
    rows, coefficients = own.copy(), patches.coefficients[cell]
    squares = take_off(rows, patches.boxes[cell], order, coefficients)
    for field in range(len(squares)):
        optimism, before = patches.optimism[cell, field], patches.residual[cell, field]
        if not optimism and len(rows):
            mean = 0.0
            for s in range(len(rows)):
                mean += rows[s, 3 + field] / len(rows)
            coefficients[field, 0] += mean
            squares[field] = max(squares[field] - len(rows) * mean * mean, 0.0)
        total = max(optimism * optimism, 1.0) * squares[field] + _INHERITED * before * before
        patches.residual[cell, field] = np.sqrt(total / (len(rows) + _INHERITED))


@compiled
def fit_patches(
    index: SampleIndex,
    cells: np.ndarray,
    patches: Patches,
    root: np.ndarray,
    order: int,
    most: int,
    tau: np.ndarray,
) -> None:
    """Give each of `cells` the better of its parent's polynomials and its own.

    A fit takes at most `most` samples, so upper levels cost little. If it then meets `tau`, it is
    checked against all the patch's samples.
    """
    rank = rank_of(order)
    factor, least_owned = new_factor(rank), max(_OWNED * rank, 4.0)
    for cell in cells:
        box = patches.boxes[cell]
        members, region = in_patch(index, box, root), widened(box, root, 0.0)
        n_samples, points, copies = 0, index.rows, index.copies
        for s in members:
            n_samples += copies[s] * (to_sample(points, s, region, (0.0, 0.0, 0.0)) < np.inf)
        patches.n_samples[cell], patches.n_in_patch[cell] = n_samples, len(members)
        samples = thinned(members, most)
        if n_samples >= least_owned:
            samples = topped_up(index, box, root, samples, max(int(_WANTED * rank), _FEWEST))
        rows, n_own = _owned_first(index, samples, region)
        extremes = _extremes(rows)
        _inherit(patches, cell, rows[:n_own], order)
        if n_own >= least_owned and len(rows) >= _NEEDED * rank:
            _challenge(patches, cell, root, rows, n_own, extremes, order, factor)
        met = True
        for field in range(len(tau)):
            patches.local_range[cell, field] = extremes[1, 3 + field] - extremes[0, 3 + field]
            met &= patches.residual[cell, field] <= tau[field]
        if met and len(members) > most:
            squares = _misfit(index, members, box, order, patches.coefficients[cell])
            for field in range(len(tau)):
                checked = np.sqrt(squares[field] / len(members))
                patches.residual[cell, field] = max(patches.residual[cell, field], checked)
