"""What limits the accuracy, and a change that helps. No change is advised without being tried."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fmt_core._system.code_cache import is_compiled
from fmt_core._system.limits import MAX_ORDER
from fmt_viewer._compute.accuracy import accuracy_of
from fmt_viewer._compute.fields import Fields
from fmt_viewer._compute.warm_up import warm_up
from fmt_viewer._limits import MAX_GRID_SIZE
from fmt_viewer._numerals import spell, spell_share
from fmt_viewer._results.result import Result, census_of
from fmt_viewer._settings.declared import has_order

#: A change helps if it leaves at most this share of E_rms.
_HELPS = 2 / 3
# A few held-out samples can rule E_rms. A change that suits them may not do this to the median.
_WORSE = 1.5
# What is tried unasked, in seconds of work: each trial, and all of them.
_EACH_SECONDS, _ALL_SECONDS = 8.0, 30.0
# A trial's cost is only a guess, so it is begun unless that is this many times too long.
_HOPELESS = 8
# More of the leaves than this out of samples, and it is likeliest that more samples help.
_MANY = 0.2
# The places to measure next that are offered when no setting helps.
_PROPOSED = 20
# Under this share of the field's spread, an error at the samples need not be noise.
_CLOSE = 0.01


@dataclass(frozen=True)
class Advice:
    """The `button` makes `changes`. Unless it is `complete`, slower changes were left untried."""

    text: str
    button: str = ""
    changes: dict[str, Any] = field(default_factory=dict)
    complete: bool = True


class _Remedy(NamedTuple):
    subject: str
    button: str
    changes: dict[str, Any]
    cost: float = 1.0  # in times the present fit's


def settled_advice(result: Result) -> Advice | None:
    """The advice, if there is nothing to try."""
    model, accuracy = result.model, result.accuracy
    if not result.final or accuracy is None:
        if result.coarse:
            return Advice(f"A first look, to level {model.depth}…")
        return Advice("Estimating the error…" if result.estimated else "Cross-validating…")
    if result.saved:
        return Advice("A saved model holds no samples, so no control can make it more accurate.")
    if result.fitted.labels is not None:
        text = f"{result.field_name} is taken for labels: each place gets one, never a blend."
        is_text = result.table is not None and result.field_name not in result.table.scalars
        return Advice(text) if is_text else Advice(text, "Take it for numbers", {"labels": False})
    if not math.isfinite(accuracy.rms):
        return Advice("There are too few samples to hold any out, so the error is not known.")
    if accuracy.rms <= 1e-14 * max(map(abs, result.value_range)):
        return Advice("The error is down to rounding: no one control will cut it.")
    if model.uses_cells and model.method != "plain":
        limit = "The size of the cells limits that: a finer mesh would cut it."
        return Advice(
            f"Between the mesh's own values, expect an error of {_typical_error(result)}. {limit}"
        )
    return None


def _typical_error(result: Result) -> str:
    assert result.accuracy is not None
    return f"about {spell(result.accuracy.rms, 2)} {result.unit}".strip()


def _what_limits(result: Result) -> str:
    """For a user's samples."""
    assert result.accuracy is not None
    limit = "the gaps between the samples"
    if result.accuracy.noise**2 > result.accuracy.rms**2 / 2:
        # A close fit misses its samples a little, whether they are noisy or not.
        is_close = result.accuracy.rms < _CLOSE * result.spread
        limit = f"{limit}, or their noise" if is_close else "the scatter among neighbouring samples"
    elif result.settings.tau is not None and result.census.starved < _MANY:
        limit = "the tolerance τ"
    return f"Expect an error of {_typical_error(result)}, mostly from {limit}."


def diagnosis(result: Result) -> str:
    """Why the fit stopped where it did."""
    s, model, census = result.settings, result.model, result.census
    if not has_order(s):
        return f"The {s.method} method has no order, so the gaps between the samples limit it."
    if not s.scoped:
        return "One fit spans the whole domain."
    if model is not result.fitted.model:
        return f"The cascade is stopped at level {model.depth} of {result.fitted.model.depth}."
    if model.warnings and s.method == "paper":
        return "These samples cannot support the paper's polynomials."
    if result.table is not None:
        return _what_limits(result)
    if s.noise > model.tau:
        return f"τ is below the noise of {spell(s.noise)}, so leaves refine to fit the noise."
    if census.too_deep > max(census.starved, 0.1):
        return f"{spell_share(census.too_deep)} of leaves hit the depth limit before reaching τ."
    if census.starved > _MANY:
        return f"{spell_share(census.starved)} of leaves ran out of samples before reaching τ."
    met = f"{spell_share(1 - census.starved - census.too_deep)} of leaves reached τ"
    return met + (
        "; the rest ran out of samples." if census.starved and not census.too_deep else "."
    )


def _order(fields: Fields, order: int) -> _Remedy:
    now = fields.settings.l_max
    cost = (math.comb(order + 3, 3) / math.comb(now + 3, 3)) ** 1.2
    verb = "Raise" if order > now else "Lower"
    return _Remedy(f"L_max = {order}", f"{verb} L_max to {order}", {"l_max": order}, cost)


def _tolerance(fields: Fields, wanted: float) -> _Remedy:
    tau = float(f"{wanted:.0e}")
    verb, cost = ("Raise", 1) if tau > fields.model.tau else ("Lower", 2)
    return _Remedy(f"τ = {spell(tau)}", f"{verb} τ to {spell(tau)}", {"tau": tau}, cost)


def _size(fields: Fields, factor: int) -> _Remedy:
    count = min(fields.settings.n_samples * factor, MAX_GRID_SIZE)
    subject, button = f"A grid size of {count:,}", "Raise the grid size"
    return _Remedy(subject, button, {"n_samples": count}, 1.2 * count / fields.settings.n_samples)


def _remedies(fields: Fields, rms: float) -> Iterator[_Remedy]:
    """Changes of one control each, the likeliest first. Some may change nothing."""
    s, model, census = fields.settings, fields.model, census_of(fields)
    synthetic, tau = fields.function is not None, model.tau
    blended = _Remedy("The blended method", "Use the blended method", {"method": "blended"}, 6)
    if not has_order(s):
        yield blended
        yield from [_size(fields, 8)] if synthetic else []
        return
    yield _Remedy("The whole cascade", "Show all levels", {"level": None})
    yield _Remedy("Scoping", "Turn scoping on", {"scoped": True}, 4)
    if model.warnings:
        yield blended
    if synthetic and s.noise > tau:
        yield _tolerance(fields, 2 * s.noise)
    if census.starved < 0.01:
        yield _tolerance(fields, tau / 100)
    elif synthetic and census.starved > _MANY:
        yield _size(fields, 8)
    yield _order(fields, min(s.l_max + 2, MAX_ORDER))
    if not synthetic and (s.log or (fields.samples[1] > 0).all()):
        words = "the values themselves" if s.log else "the logarithm"
        yield _Remedy(f"Fitting {words}", f"Fit {words}", {"log": not s.log, "tau": None})
    yield _Remedy("Smoothing", "Let it miss the samples", {"exact": False})
    if s.value_range != "auto":
        yield _Remedy("Lifting the bounds", "Lift the value range", {"value_range": "auto"})
    yield blended
    if synthetic:
        yield _size(fields, 8)
        yield _Remedy("Sobol sampling", "Sample by Sobol", {"sampling": "sobol"})
        yield _Remedy("Lattice sampling", "Sample on a lattice", {"sampling": "lattice"})
    if census.starved < 1:
        yield from (_tolerance(fields, tau / factor) for factor in (3, 10, 100, 1e4, 1e6))
    if not s.log:
        yield _tolerance(fields, max(2 * rms, 10 * tau))
    for order in (s.l_max + 4, s.l_max - 2, s.l_max // 3, s.l_max + 8, MAX_ORDER):
        yield _order(fields, min(max(order, 0), MAX_ORDER))
    yield _Remedy("The paper's method", "Use the paper's method", {"method": "paper"})
    yield _Remedy("Passing through every sample", "Pass through them", {"exact": True})
    if synthetic:
        yield from (_order(fields, order) for order in range(MAX_ORDER))
        yield _Remedy("Removing the noise", "Remove the noise", {"noise": 0.0})
        yield _size(fields, 64)


def _median_miss(fields: Fields) -> float:
    """The median error at held-out samples, or 0 if the error is not cross-validated."""
    found = accuracy_of(fields)
    if found.values is None or found.predicted is None or not len(found.values):
        return 0.0
    return float(np.median(np.abs(found.predicted - found.values)))


def _error_with(fields: Fields, remedy: _Remedy, limit: float, seconds: float) -> float:
    """E_rms after `remedy`. One under the `limit` does not count if its fit gives a new warning.

    After `seconds` of work this gives up, with a TimeoutError.
    """
    trial = fields.changed(**remedy.changes)
    warm_up(trial.settings.method, fields.job)
    with fields.job.turn(trial.is_heavy()), np.errstate(all="ignore"):
        try:
            fields.job.deadline = fields.job.clock() + seconds
            rms = accuracy_of(trial).rms
            if _median_miss(trial) > _WORSE * _median_miss(fields):
                return math.inf
            is_safe = rms > limit or set(trial.model.warnings) <= set(fields.model.warnings)
            return rms if is_safe else math.inf
        except (ValueError, MemoryError):  # An impossible setting is no remedy.
            return math.inf
        finally:
            fields.job.deadline = math.inf


def tried_advice(fields: Fields, patient: bool) -> Advice:
    """The first change that cuts E_rms by a third. Unless `patient`, slow ones are left out."""
    s, rms = fields.settings, accuracy_of(fields).rms
    # Cross-validating takes a few fits.
    seconds = fields.fit().seconds * (1 if fields.function is not None else 3)
    started, complete, seen = fields.job.clock(), True, []
    for remedy in _remedies(fields, rms):
        name, value = next(iter(remedy.changes.items()))
        if getattr(s, name) == value or remedy.changes in seen:
            continue
        seen.append(remedy.changes)
        allowed = math.inf
        if not patient:
            allowed = min(_EACH_SECONDS, _ALL_SECONDS - (fields.job.clock() - started))
            # With a function the guess is good, and a larger grid would take much memory.
            slack = 1 if fields.function is not None else _HOPELESS
            compiles = name == "method" and not is_compiled(value) and fields.function is not None
            if seconds * remedy.cost > slack * allowed or compiles:
                complete = False
                continue
        try:
            found = _error_with(fields, remedy, _HELPS * rms, allowed)
        except TimeoutError:
            complete = False
            continue
        if found <= _HELPS * rms:
            text = f"{remedy.subject} cuts E_rms to {spell(found, 2)}."
            return Advice(text, remedy.button, remedy.changes)
    if fields.table is not None and complete:
        text = "No setting cuts it by a third: that takes more samples, or surer ones."
        return Advice(text, "Where to measure next", {"next_samples": _PROPOSED})
    if not complete:
        return Advice("No quick change cuts the error by a third.", complete=False)
    return Advice("No one control cuts the error by a third.")
