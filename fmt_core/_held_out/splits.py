"""Choosing which samples to hold out, so that they are as hard to predict as the queries."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from fmt_core._held_out.groups import centres_of, chained, in_blocks
from fmt_core._held_out.planes import Planes, find_planes, stacked

_PLANES_APART, _GROUPS_APART = 5, 10
# Distances that differ by less than this factor are taken as alike.
_ALIKE = 1.4
# A typical place between lines or sheets is this much nearer to one than they are to each other.
_BETWEEN = 0.45


@dataclass(frozen=True)
class Fold:
    out: np.ndarray  # (N,): whether a sample is left out of the fit
    rows: np.ndarray  # those of them at which the error is measured


@dataclass(frozen=True)
class Split:
    """`weights` turn the squared errors at `rows` into the mean square at the queries.

    The gaps in `wider` are `widening` times those in `folds`, and the queries' `narrowing` times.
    """

    words: str
    folds: list[Fold]
    weights: np.ndarray
    wider: list[Fold] = field(default_factory=list)
    widening: float = 1.0
    narrowing: float = 1.0
    index: np.ndarray | None = None  # (N, axes): each sample's planes, if it has any

    @property
    def rows(self) -> np.ndarray:
        return np.concatenate([fold.rows for fold in self.folds])

    def between(self, points: np.ndarray) -> np.ndarray | None:
        """Typical places between the planes: on the diagonals of some cells."""
        if self.index is None:
            return None
        rng = np.random.default_rng(0)
        inner = np.flatnonzero((self.index < self.index.max(axis=0)).all(axis=1))
        some = rng.choice(inner, 2000) if len(inner) else self.rows
        opposite = KDTree(self.index, balanced_tree=False).query(self.index[some] + 1)[1]
        return points[some] + rng.random((len(some), 1)) * (points[opposite] - points[some])


def choose_split(points: np.ndarray, query: np.ndarray | None, n_folds: int) -> Split:
    planes = find_planes(points, points[:0] if query is None else query)
    return (planes and _by_planes(planes, n_folds)) or _by_distance(points, query, n_folds)


def _by_planes(planes: Planes, n_folds: int) -> Split | None:
    """Whole planes along every axis at once, so that what is left is still a lattice."""
    index, query = planes.samples, planes.queries
    last = index.max(axis=0)
    beyond = ((query < -1) | (query > last + 1)).any(axis=1)
    if last.max() < 2 or beyond.sum() > 0.5 * len(query):
        return None
    folds: list[Fold] = []
    wider, axes = [], []
    inner = (index > 0) & (index < last)
    for shift in (0, 2, 4, 1, 3)[: min(n_folds, last.max() - 1)]:
        # With few planes, each fold must still take an inner one.
        first = 1 + (shift + 1) % np.clip(last - 1, 1, _PLANES_APART)
        held = inner & ((index - first) % _PLANES_APART == 0)
        beside = np.where(first + 1 < last, 1, -1)
        more = inner & ((index - first - beside) % _PLANES_APART == 0)
        more &= (index - beside > 0) & (index - beside < last)
        fresh = held.sum(axis=1) == 1
        for earlier in folds:
            fresh[earlier.rows] = False
        paired = held & (index + beside > 0) & (index + beside < last)
        if fresh.any():
            folds.append(Fold(held.any(axis=1), np.flatnonzero(fresh)))
            along = fresh & paired.any(axis=1) & ~more.any(axis=1)
            if along.any():
                wider.append(Fold((held | more).any(axis=1), np.flatnonzero(along)))
            axes.append(held[fresh].argmax(axis=1))
    # In a lattice that is mostly empty, a few planes may hold nearly all the samples.
    if not folds or any(fold.out.mean() > 0.8 for fold in folds):
        return None
    at = index[np.concatenate([fold.rows for fold in folds])]
    weights, axis_of = np.zeros(len(at)), np.concatenate(axes)
    # Errors along the axes add in squares. Each is nothing on a plane, and greatest midway.
    for axis in np.unique(axis_of):
        own = np.flatnonzero(axis_of == axis)
        if len(query):
            within = np.clip(query[:, axis], 0, last[axis])
            part = np.where(within == query[:, axis], within % 1, 0.5)
            nearest = KDTree(at[own]).query(query)[1]
            share = 4 * part * (1 - part)
            weights[own] = np.bincount(nearest, share**2, len(own)) / len(query)
        else:
            weights[own] = 8 / 15 / len(own)
    if not weights.any():
        return None
    return Split("in whole planes", folds, weights, wider, widening=1.5, narrowing=0.5, index=index)


def _folds_of(groups: np.ndarray, n_folds: int) -> list[Fold]:
    n_groups = groups.max() + 1
    apart = min(_GROUPS_APART, n_groups)
    turn = (np.random.default_rng(0).permutation(n_groups) % apart)[groups]
    outs = [turn == number for number in range(min(n_folds, apart))]
    return [Fold(out, np.flatnonzero(out)) for out in outs if 0 < out.sum() < len(out)]


def _distance(points: np.ndarray, asked: np.ndarray) -> float:
    """How far `asked` typically are from `points`. Several neighbours count, as in a fit."""
    some = asked[np.random.default_rng(0).integers(len(asked), size=2000)]
    tree = KDTree(points, balanced_tree=False)
    found = tree.query(some, range(1, min(4, len(points)) + 1))[0].mean(axis=1)
    return float(np.exp(np.log(np.maximum(found, 1e-12)).mean()))


def _size(groups: np.ndarray) -> float:
    """How many samples a typical sample's group has."""
    return float(np.median(np.bincount(groups)[groups]))


def _gap(points: np.ndarray, fold: Fold) -> float:
    return _distance(points[~fold.out], points[fold.rows])


def _typical_gap(points: np.ndarray, groups: np.ndarray) -> float:
    folds = _folds_of(groups, 4 if len(points) < 10_000 and groups.max() < len(points) / 2 else 1)
    gaps = np.log([_gap(points, fold) for fold in folds])
    return float(np.exp(np.average(gaps, weights=[len(fold.rows) for fold in folds])))


def _weights(points: np.ndarray, folds: list[Fold], query: np.ndarray | None) -> np.ndarray:
    held = np.concatenate([points[:0], *(points[fold.rows] for fold in folds)])
    if query is None or not len(held):
        return np.ones(len(held)) / max(len(held), 1)
    nearest = KDTree(held).query(query, range(1, min(3, len(held)) + 1))[1]
    return np.bincount(nearest.ravel(), minlength=len(held)) / nearest.size


def split_by_groups(
    points: np.ndarray, query: np.ndarray | None, groups: np.ndarray, n_folds: int
) -> Split:
    folds = _folds_of(groups, max(n_folds, 5 if groups.max() < 50 else 1))
    return Split("in whole groups, as given", folds, _weights(points, folds, query))


def _by_distance(points: np.ndarray, query: np.ndarray | None, n_folds: int) -> Split:
    """The grouping whose held-out samples are as far from the rest as the queries are from all."""
    # Repeats of a point go out together, or each would predict the other.
    _, firsts, places = np.unique(
        points @ (1.0, np.pi, np.e**2), return_index=True, return_inverse=True
    )
    if len(firsts) < 2:
        return Split("", [], np.empty(0))
    tree = KDTree(points[firsts], balanced_tree=False)
    groups, words = places, "at random"
    gap = _typical_gap(points, groups)
    wanted = None if query is None else _distance(tree.data, query)
    for dimensions, kind in ((1, "lines"), (2, "sheets")):
        if wanted is not None and wanted < _ALIKE * gap:
            break
        found = chained(tree, dimensions)
        # Two holes side by side also make a sheet.
        if found is not None and _size(found) > 3 * _size(groups[firsts]):
            across = _typical_gap(points, found[places])
            if across > _ALIKE * gap and (wanted is not None or groups is places):
                asked = points[:0] if query is None else query
                planes = stacked(points, asked, found[places]) if dimensions == 2 else None
                if split := planes and _by_planes(planes, n_folds):
                    return split
                groups, words, gap = found[places], f"in whole {kind}", across
    if wanted is None:
        wanted = gap if groups is places else _BETWEEN * gap
    unit, size = groups, 4
    while wanted > 2 * gap and unit.max() > 3 * size:
        groups, size = in_blocks(points, unit, size), 4 * size
        words, gap = "in whole blocks", _typical_gap(points, groups)

    folds = _folds_of(groups, max(n_folds, 3 if groups.max() < 50 else 1))
    weights = _weights(points, folds, query)
    if 1 / _ALIKE < wanted / gap < _ALIKE or groups.max() < 4:
        return Split(words, folds, weights)
    wider = _widened(points, groups, folds[0])
    widening = _gap(points, wider) / _gap(points, Fold(folds[0].out, wider.rows))
    if widening < 1.1:
        return Split(words, folds, weights)
    # A power that was measured over so short a range says little of places much further off.
    return Split(words, folds, weights, [wider], widening, float(np.clip(wanted / gap, 0.4, 2)))


def _widened(points: np.ndarray, groups: np.ndarray, fold: Fold) -> Fold:
    """Some of the fold's groups, each with those around it."""
    centres, held = centres_of(points, groups), np.unique(groups[fold.rows])[::3]
    around = KDTree(centres).query(centres[held], int(np.clip(len(centres) // 4, 2, 9)))[1]
    return Fold(np.isin(groups, np.r_[held, around.ravel()]), np.flatnonzero(np.isin(groups, held)))
