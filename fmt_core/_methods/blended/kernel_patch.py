"""The kernels of one leaf: which samples they see, and which of them answers for each field."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fmt_core._compiled.kernel_terms import CUBIC, FADING, LINEAR
from fmt_core._compiled.neighbourhood import ordered_for_scoring, spread_out, surrounding
from fmt_core._compiled.search import SampleIndex
from fmt_core._methods.blended.bounds import RINGING, limits_of
from fmt_core._methods.blended.kernel_search import KernelSearch, with_noise
from fmt_core._methods.blended.kernel_trial import Kernel, Leaf, Neighbourhood, Trial
from fmt_core._tree.terms import KernelPatch, Term

#: The samples that surround a leaf: the fewest and the most.
_FEWEST_NEAR, MOST_NEAR = 32, 256
#: How many a search takes, with those farther off.
USUAL = 128
# Tests are noisy, so one overrules the search only if it finds this many times less error.
_OVERRULE = 2.0
# The kernel that all rough leaves share is surer than a leaf's own, so it may lose by this much.
_SHARED = 1.08
# Rough leaves share a kernel if their error is over this share of the local range.
_NOISY = 0.02
# A flat kernel is tried this much flatter on more samples.
_FLATTER = 1.8
# More samples are taken unless the test finds the first so many times the error, as it is noisy;
# and yet more are tried if it finds at most the second.
_KEEP, _GAINS = 1.3, 0.8
# A term is held between two plateaus if its limits are under this many local ranges apart.
_STEP = 1.1
# The samples' own planes hide a step if its test misses by this many times the leave-one-out error.
_BLIND = 5.0
# The most by which a shared kernel's likeliest variance may pass the one that its test found.
_OF_TESTED = 4.0


class Samples(NamedTuple):
    """All those of a fit."""

    indexed: SampleIndex
    variances: np.ndarray | None  # (samples, fields), where the caller knows them
    plateaus: np.ndarray  # (fields, 2): see `plateau_bounds`
    in_rows: bool  # whether many lie in rows or planes
    smoothing: bool  # whether a kernel may miss them, to smooth their noise


@dataclass(frozen=True)
class Answer:
    """One field's kernel in one leaf."""

    kernel: Kernel
    term: Term
    loss: float
    at_probes: np.ndarray
    is_proven: bool  # whether its test was as hard as the probes are
    is_step: bool  # whether it rings between two plateaus
    if_smooth: float  # see `Claims`
    is_rough: bool  # whether it may share the kernel of other such leaves
    can_grow: bool  # whether more samples may yet help

    def erring(self, error: float) -> "Answer":
        """With its variance scaled to give this RMS error at the probes."""
        variance = self.term.variance * (error / self.term.score) ** 2
        return replace(self, term=replace(self.term, variance=variance))


class KernelLeaf:
    """More samples join at the front of its centres, so that every term's are a tail of them."""

    def __init__(
        self, samples: Samples, box: np.ndarray, root: np.ndarray, probes: np.ndarray
    ) -> None:
        self._all, self._place = samples, (samples.indexed, box, root)
        near = surrounding(*self._place, _FEWEST_NEAR, MOST_NEAR)
        self._centres, emphasis = ordered_for_scoring(*self._place, near)
        self._leaf = Leaf(box, len(near), emphasis, probes, samples.in_rows, samples.smoothing)
        self.answers: dict[int, Answer] = {}

    def around(self, fields: list[int], count: int) -> Neighbourhood:
        """`count` samples, or more if the near ones would leave too few beyond them."""
        rows, variances = self._all.indexed.rows, self._all.variances
        count = max(count, self._leaf.n_near + count // 4)
        if len(self._centres) < min(count, len(rows)):
            self._centres = np.r_[spread_out(*self._place, self._centres, count), self._centres]
        own = self._centres[-count:]
        columns = [0, 1, 2, *(3 + field for field in fields)]
        return Neighbourhood(
            self._leaf,
            rows[own][:, columns],
            None if variances is None else variances[own, fields[0]],
        )

    def _answer(
        self, trial: Trial, column: int, field: int, plateaus: np.ndarray | None = None
    ) -> Answer:
        kernel, fitted, samples = trial.kernel, trial.fitted, trial.samples
        error, spread = float(trial.error[column]), float(samples.spread[column])
        doubt, plateaus = (
            (error, self._all.plateaus[field]) if plateaus is None else (np.inf, plateaus)
        )
        limits, sharpness = limits_of(samples.near[column], doubt, plateaus)
        weights, tail = fitted.weights[column], fitted.tails[column]
        if not spread:
            weights, tail = weights[:0], np.array([samples.near[column, 0], 0, 0, 0])
        # Between two plateaus, a step that falls between planes looks smooth from each of them.
        is_step = limits[1] - limits[0] < _STEP * spread and error > RINGING * spread
        variance = float(trial.variance[column]) * (spread > 0)
        if kernel.power == FADING and not is_step and not kernel.noise:
            # It takes the field to be alike everywhere, so all its samples have a say.
            variance = float(np.clip(fitted.variance[column], variance, _OF_TESTED * variance))
        term = Term(
            field=field,
            score=min(error, spread),
            power=kernel.power,
            width=kernel.width,
            frame=kernel.frame,
            tail=tail,
            limits=limits,
            sharpness=sharpness,
            nugget=kernel.nugget,
            variance=variance,
            weights=-weights if kernel.power == LINEAR else weights,
            noise=trial.noise[: len(weights)],
        )
        is_smooth = kernel.is_smooth
        is_rough = not is_smooth and error > _NOISY * spread
        is_proven = len(fitted.variances) > 0 and not (
            is_step and _BLIND * fitted.left_out[column] < error
        )
        at_probes = (
            fitted.at_probes[column].clip(*limits)
            if spread
            else np.full(len(fitted.variances), tail[0])
        )
        can_grow = (is_smooth and kernel.width > 1) or kernel.power == FADING
        return Answer(
            kernel,
            term,
            float(trial.loss[column]),
            at_probes,
            is_proven,
            is_step,
            float(fitted.left_out[column]) if is_smooth and is_proven else np.inf,
            is_rough,
            can_grow,
        )

    def fit_plainly(self, fields: list[int]) -> None:
        """The linear kernel, held to the near samples' range, for where a mesh ends."""
        samples = self.around(fields, 0)
        trial = samples.fit(samples.isotropic._replace(power=LINEAR))
        for column, field in enumerate(fields):
            self.answers[field] = self._answer(trial, column, field, np.array([np.inf, -np.inf]))

    def search(self, fields: list[int]) -> None:
        """Among rows, a stretched kernel may only predict each sample from its own row. So the
        best that is not stretched is tested too, and a stretch that cannot be tested is not risked
        unless that one rings."""
        samples = self.around(fields, USUAL)
        search, plain = KernelSearch(samples, self._all.smoothing), None
        if self._all.in_rows:
            search.vary()
            plain = list(search.winners)
        rings = plain is None or any(
            each.error[i] > RINGING * samples.spread[i] for i, each in enumerate(plain)
        )
        if ((rings or len(self._leaf.probes)) and search.stretch()) or plain is None:
            search.vary()
        finalists = {id(each): each for each in (*search.winners, *(plain or ()))}
        tested = {key: samples.fit(each.kernel, test=True) for key, each in finalists.items()}
        for column, field in enumerate(fields):
            best, other = (
                tested[id(each[column])] for each in (search.winners, plain or search.winners)
            )
            if (
                _OVERRULE * other.error[column] < best.error[column]
                or best.fitted.untested[0] > 0.5
            ):
                best = other
            self.answers[field] = self._answer(best, column, field)

    def offer(self, field: int, kernel: Kernel) -> None:
        """Take the kernel that rough leaves share, unless this leaf's own is clearly better."""
        samples = self.around([field], USUAL)
        trial = with_noise(samples, samples.adopt(kernel))
        if trial.loss[0] < _SHARED * self.answers[field].loss:
            self.answers[field] = self._answer(samples.fit(trial.kernel, test=True), 0, field)

    def grow(self, field: int, count: int) -> None:
        """Try the field's kernel on `count` samples; a flat one also unstretched, and flatter."""
        old, samples = self.answers[field], self.around([field], count)
        kernel = samples.adopt(old.kernel)
        if kernel.power == CUBIC and count <= 512:
            sizes = np.linalg.svd(kernel.frame, compute_uv=False)
            kernels = [kernel]
            if sizes[0] > 1.01 * sizes[sizes > 1e-9 * sizes[0]][-1]:
                kernels.append(kernel._replace(frame=samples.isotropic.frame))
            best = min(
                (with_noise(samples, each) for each in kernels), key=lambda each: each.loss[0]
            )
            flatter = with_noise(samples, best.kernel._replace(width=_FLATTER * best.kernel.width))
            kernel = min(best, flatter, key=lambda each: each.loss[0]).kernel
        new = self._answer(samples.fit(kernel, test=True), 0, field)
        ratio = new.term.score / max(old.term.score, 1e-300)
        self.answers[field] = replace(new if ratio < _KEEP else old, can_grow=ratio < _GAINS)

    def patch(self) -> KernelPatch:
        terms = [self.answers[field].term for field in sorted(self.answers)]
        used = max((len(term.weights) for term in terms), default=0)
        return KernelPatch(self._centres[len(self._centres) - used :], terms)
