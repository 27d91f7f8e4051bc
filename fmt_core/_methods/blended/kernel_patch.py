"""Fitting kernels in one leaf: which samples they see, and which search decides."""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.neighbourhood import ordered_for_scoring, surrounding
from fmt_core._compiled.search import SampleIndex
from fmt_core._methods.blended.kernel_search import EXACT, KernelSearch
from fmt_core._methods.blended.kernel_trial import Neighbourhood
from fmt_core._tree.terms import KernelPatch

# How many samples are fitted: in a patch that holds none, in most, and for smooth fields.
_FEW, _USUAL, MAX_CENTRES = 64, 128, 256
# How many are added past each corner where the samples lie in planes or lines.
_ACROSS = 6
_MAX_STRETCHES = 3
# Leave-one-out errors cannot see between planes or lines, and there the kernel that closes the gaps
# does far better than one fitted to slopes. So it wins outright if its score is under `_TRUSTED` of
# the local range, and under `_PLAUSIBLE` unless another's is `_FAVOUR` times lower.
_TRUSTED, _PLAUSIBLE, _FAVOUR = 2e-3, 0.03, 1.4


class Style(NamedTuple):
    """What holds for all the leaves of a fit."""

    smoothing: bool  # whether a kernel may miss its samples, to smooth their noise
    in_rows: bool  # whether many samples lie in rows or planes
    bounds: np.ndarray  # (fields, 2): see `plateau_bounds`


class _Leaf:
    """The samples around a leaf. More join at the front, so every trial's are a tail of them."""

    def __init__(
        self, index: SampleIndex, box: np.ndarray, root: np.ndarray, fields: np.ndarray, least: int
    ) -> None:
        self._place = index, box, root
        self._columns = np.concatenate([np.arange(3), 3 + fields])
        self.least = least
        centres = surrounding(*self._place, least, MAX_CENTRES, 1)
        self.centres, self._emphasis = ordered_for_scoring(*self._place, centres)

    def samples(self) -> Neighbourhood:
        index, box, _ = self._place
        return Neighbourhood(index.rows[self.centres][:, self._columns], self._emphasis, box)

    def more_samples(self, least: int, per_corner: int) -> Neighbourhood:
        more = surrounding(*self._place, least, MAX_CENTRES, per_corner)
        more = more[~(more[:, None] == self.centres).any(axis=1)]
        self.centres = np.concatenate([more, self.centres])
        return self.samples()


def _search_freely(
    leaf: _Leaf, samples: Neighbourhood, fields: np.ndarray, blind: bool, style: Style
) -> KernelSearch:
    search, full = KernelSearch(samples, samples.isotropic, style.smoothing), leaf.least > _FEW
    fields = fields & (search.base.scores > EXACT) & (search.base.scores < np.inf)
    if not fields.any():
        return search
    # A kernel stretched along a row predicts each of its samples, and may fail between the rows.
    # So it is risked only where the plain kernel is poor.
    smooth = search.flatten(fields) if blind or style.in_rows else None
    if smooth is None or (search.scores > _TRUSTED * samples.spread)[fields].any():
        if smooth is not None:
            search.doubts = search.scores
        search.stretch(_MAX_STRETCHES if full else 1)
        smooth = search.flatten(fields)
    search.roughen(fields & ~smooth)
    if full and smooth.any():
        search.widen(leaf.more_samples(MAX_CENTRES, 1))
    return search


def _choose(leaf: _Leaf, style: Style) -> list[KernelSearch]:
    """The search that wins for each field."""
    samples = leaf.samples()
    spread, every = samples.spread, np.ones(len(samples.values), bool)
    blind, closed = samples.closed()
    if closed is None or (samples.fit(closed).scores > 2 * _PLAUSIBLE * spread).all():
        return [_search_freely(leaf, samples, every, blind, style)] * len(every)
    across = leaf.more_samples(leaf.least, _ACROSS)
    closing = KernelSearch(across, across.adopt(closed), style.smoothing)
    closing.roughen(~closing.flatten(every))
    scores = closing.scores
    wins = scores <= (_TRUSTED if leaf.least > _FEW else _PLAUSIBLE) * spread
    if wins.all():
        return [closing] * len(every)
    free = _search_freely(leaf, samples, ~wins, blind, style)
    wins |= (scores <= _PLAUSIBLE * spread) & (scores <= _FAVOUR * free.scores)
    return [closing if won else free for won in wins]


def fit_kernel_patch(
    index: SampleIndex,
    box: np.ndarray,
    root: np.ndarray,
    empty: bool,
    to_beat: np.ndarray,
    style: Style,
) -> KernelPatch:
    """Terms for those fields that kernels can fit with a score under `to_beat`."""
    fields = to_beat.nonzero()[0]
    leaf = _Leaf(index, box, root, fields, _FEW if empty else _USUAL)
    terms = [
        search.winner(i).term(i, fields[i], style.bounds[fields[i]], search.doubts[i])
        for i, search in enumerate(_choose(leaf, style))
    ]
    terms = [term for term in terms if term.score < to_beat[term.field]]
    n_used = max((len(term.weights) for term in terms), default=0)
    return KernelPatch(leaf.centres[len(leaf.centres) - n_used :], terms)


def add_plain_terms(
    index: SampleIndex, box: np.ndarray, root: np.ndarray, fields: np.ndarray, patch: KernelPatch
) -> KernelPatch:
    """`patch`, with the linear kernel held to its samples' range for `fields`, which it lacks."""
    centres = patch.centres if patch.terms else surrounding(index, box, root, _FEW // 2, _FEW, 1)
    rows = index.rows[centres][:, np.r_[:3, 3 + fields]]
    samples = Neighbourhood(rows, np.ones(min(len(rows), 16)), box)
    trial = samples.fit(samples.isotropic._replace(power=1))
    plain = [trial.term(i, field, np.array([np.inf, -np.inf])) for i, field in enumerate(fields)]
    return KernelPatch(centres, sorted(patch.terms + plain, key=lambda term: term.field))
