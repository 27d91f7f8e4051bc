"""Choosing the engine for some fields. Every way in comes through here.

This module is also the only one that decides that an option cannot be met, so each refusal is the
same wherever the option was given.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from itertools import groupby

import numpy as np

from fmt_core._data.domain import Domain
from fmt_core._data.field import Column, Field
from fmt_core._data.kinds import Amounts, Labels
from fmt_core._engines.in_cells import InCells
from fmt_core._engines.interpolant import Answer, Interpolant
from fmt_core._engines.octree import no_limits
from fmt_core._engines.samples import PlainSamples
from fmt_core._input.arrays import real_columns
from fmt_core._input.settings import Settings
from fmt_core._model.bounded import Bounded, Bounds, logarithms
from fmt_core._model.decoded import Decoding
from fmt_core._model.model import Form, Model, Record
from fmt_core._model.periods import needs_copies
from fmt_core._system.diagnostic import BareOption, Diagnostic, Doubt, refusal
from fmt_core._system.fit_options import FitOptions
from fmt_core._system.limits import MAX_DEPTH
from fmt_core._system.phrases import counted, listed

# A sample that is outside `value_range` by this share of the values' size is there by rounding.
_ROUNDING = 1e-12


class Engine(Enum):
    """What interpolates."""

    PAPER = auto()
    BLENDED = auto()
    PATCHES_IN_CELLS = auto()
    SHAPE_FUNCTIONS = auto()
    LINEAR = auto()
    NEAREST = auto()
    WEIGHTS = auto()
    LABELS = auto()

    @property
    def is_octree(self) -> bool:
        """Whether it is an octree. Only those can be fitted without holding every sample."""
        return self in (Engine.PAPER, Engine.BLENDED)

    @property
    def needs_cells(self) -> bool:
        return self in (Engine.PATCHES_IN_CELLS, Engine.SHAPE_FUNCTIONS)


@dataclass(frozen=True)
class Purpose:
    """What a fit is wanted for, as far as that limits its options.

    Attributes
    ----------
    is_transfer : bool
        Whether it serves one target, which gets complex numbers as real columns.
    needs_gradients, is_saved : bool
        Whether that transfer asks for gradients, and for its model to be saved.
    on_dask : bool
        Whether the samples are spread over Dask's workers.
    """

    is_transfer: bool = False
    needs_gradients: bool = False
    is_saved: bool = False
    on_dask: bool = False


FOR_A_MODEL = Purpose()


def refuse_unmet(options: FitOptions, purpose: Purpose) -> None:
    """Refuse `options` that cannot be met whatever the samples are, so none need be read first."""
    method, value_range = options.method, options.value_range
    if options.exact and method == "paper":
        raise refusal(
            "exact-needs-blended",
            "exact needs the blended method: the paper's is a least-squares fit, which cannot pass "
            "through every sample; choose the blended method, or leave exact off",
        )
    upper = value_range[1] if isinstance(value_range, tuple) else None
    if options.log and upper is not None and upper <= 0:
        raise refusal(
            "range-is-not-positive",
            "value_range is {value}, but log gives positive results; raise its upper end",
            value=repr(value_range),
        )
    if method == "weights" and (purpose.is_saved or purpose.on_dask or not purpose.is_transfer):
        raise refusal(
            "weights-make-no-model",
            "the weights method is for a transfer in memory: its weights belong to one target, and "
            "make no model; choose another `method`",
        )
    if method == "weights" and purpose.needs_gradients:
        raise refusal(
            "weights-have-no-gradient",
            "the weights method gives no `gradient`; choose another `method`",
        )
    if purpose.on_dask:
        _refuse_on_dask(options)


def _refuse_on_dask(options: FitOptions) -> None:
    if options.exact:
        raise refusal(
            "exact-on-dask",
            "an `exact` model holds every sample, so it cannot be distributed; leave that out",
        )
    if options.sigma is not None:
        raise refusal("sigma-on-dask", "sigma cannot be had on Dask; leave it out")
    if not (options.parts is None or (isinstance(options.parts, str) and options.parts == "auto")):
        raise refusal("parts-on-dask", "parts cannot be had on Dask; fit each part by itself")


def _refuse_for_fields(fields: Sequence[Field], options: FitOptions, purpose: Purpose) -> None:
    if any(each.sigma is not None for each in fields):
        if options.method != "blended":
            raise refusal(
                "sigma-needs-blended",
                "sigma needs the blended method: {other} weighs all samples alike",
                other="the paper's" if options.method == "paper" else f"the {options.method} one",
            )
        if options.exact:
            raise refusal(
                "sigma-with-exact",
                "exact passes through every sample, so sigma means nothing; leave one out",
            )
    # A transfer has always applied both to the real and the imaginary parts, as to any column.
    needs_order = options.log or isinstance(options.value_range, tuple)
    if needs_order and not purpose.is_transfer and any(each.is_complex for each in fields):
        raise refusal(
            "complex-has-no-order",
            "values are complex, so {option} has no meaning for them; leave it out, or fit their "
            "magnitudes",
            option=BareOption("log" if options.log else "value_range"),
        )


def plan(
    domain: Domain, fields: Sequence[Field], options: FitOptions, purpose: Purpose = FOR_A_MODEL
) -> "Plan":
    """How `fields`, which are all labels or all not, are to be fitted on `domain`."""
    refuse_unmet(options, purpose)
    are_labels = isinstance(fields[0].kind, Labels)
    if not are_labels:
        _refuse_for_fields(fields, options, purpose)
    engine, notes = (Engine.LABELS, []) if are_labels else _engine_for(domain, fields, options)
    return Plan(domain, tuple(fields), options, purpose, engine, tuple(notes))


def _engine_for(
    domain: Domain, fields: Sequence[Field], options: FitOptions
) -> tuple[Engine, list[Diagnostic]]:
    """The engine for fields of numbers, with a note if it cannot make full use of their cells."""
    of_bare_points = {
        "blended": Engine.BLENDED,
        "paper": Engine.PAPER,
        "plain": Engine.LINEAR,
        "nearest": Engine.NEAREST,
        "weights": Engine.WEIGHTS,
    }[options.method]
    if not domain.has_cells:
        return of_bare_points, []
    if options.method == "plain":
        return Engine.SHAPE_FUNCTIONS, []
    if options.method == "paper":
        cause = "the paper's method"
    elif options.method != "blended":
        cause = f"the {options.method} method"
    elif any(each.sigma is not None for each in fields):
        cause = "each sample's own uncertainty"
    elif options.max_depth == 0:
        cause = "one polynomial for each part"
    elif needs_copies(domain):
        cause = "a period whose seam the cells do not cross"
    else:
        return Engine.PATCHES_IN_CELLS, []
    note = Diagnostic(
        "fitted-as-bare-points",
        "With {cause}, the cells only say what is covered and keep the parts apart. Within a part "
        "the samples are bare points, so values are blended across any slit in it.",
        cause=cause,
    )
    return of_bare_points, [note]


@dataclass(frozen=True, eq=False)
class Plan:
    """All that is decided about a fit before it is made. `fitting.fit` carries it out.

    `told` has the notes and the doubts that the model is to carry.
    """

    domain: Domain
    fields: tuple[Field, ...]
    options: FitOptions
    purpose: Purpose
    engine: Engine
    told: tuple[Diagnostic, ...]

    def with_rows(self, rows: np.ndarray, parts: np.ndarray | None) -> "Plan":
        """The plan for some `rows` of the samples, as bare points that are in these `parts`."""
        fields = [each.at(rows) for each in self.fields]
        return plan(self.domain.as_bare_points(rows, parts), fields, self.options, self.purpose)

    @cached_property
    def _placed_columns(self) -> list[tuple[int, Column]]:
        """The caller's columns in order, each with its place among those of all the fields."""
        every = [column for each in self.fields for column in each.columns]
        asked = [(place, column) for place, column in enumerate(every) if column is not None]
        asked.sort(key=lambda pair: pair[1].position)
        if not self.purpose.is_transfer:
            return asked
        # As in a table, all the real parts of a complex array come before its imaginary ones.
        runs = (run for _, run in groupby(asked, key=lambda pair: pair[1].array))
        return [pair for run in runs for pair in sorted(run, key=lambda own: own[1].part == "imag")]

    @cached_property
    def form(self) -> Form:
        """The form in which the caller gets values. A transfer takes real columns alone."""
        columns, first = tuple(column for _, column in self._placed_columns), self.fields[0]
        names, is_whole = [each.name for each in columns], not self.purpose.is_transfer
        has_both_parts = {each.part for each in columns} == {"real", "imag"}
        is_complex = is_whole and has_both_parts and all(each.is_complex for each in self.fields)
        if is_complex:
            names = [Column.of_array(each.array, each.index).name for each in columns[::2]]
        is_array = is_whole and isinstance(first.kind, Amounts) and first.values.ndim > 1
        shape = (len(names),) if len(names) > 1 or is_array else ()
        return Form(columns, shape, is_complex, tuple(names) if first.name else None)

    @cached_property
    def _range(self) -> np.ndarray | None:
        """The two ends of the `value_range`, if one is given and the fields are numbers."""
        if not isinstance(self.options.value_range, tuple) or self.engine is Engine.LABELS:
            return None
        low, high = self.options.value_range
        return np.array([-np.inf if low is None else low, np.inf if high is None else high])

    @cached_property
    def decoding(self) -> Decoding:
        kinds = tuple(each.kind for each in self.fields)
        chosen = tuple(place for place, _ in self._placed_columns)
        if self._range is None or not any(kind.is_encoded for kind in kinds):
            return Decoding(kinds, chosen)
        # The range of an angle, or of a vector's component, says nothing of the fitted columns.
        decoding = Decoding(tuple(kind.within(*self._range) for kind in kinds), chosen)
        own = decoding.own_columns([each.values for each in self.fields])
        limits = np.repeat(self._range[:, None], len(chosen), axis=1)
        bounds = Bounds(limits, np.zeros(len(chosen), bool), np.ptp(own, axis=0) / 2)
        return replace(decoding, bounds=bounds)

    @cached_property
    def settings(self) -> Settings:
        options, frame = self.options, self.domain.frame
        scale = options.scale or (frame.system.scale if frame.is_geographic else None) or (1.0,) * 3
        box = None
        if options.bounds is not None:
            box = np.array([*options.bounds, 0.0, 0.0][:6]).reshape(3, 2).T.copy()
        return Settings(
            order=options.l_max,
            tau=options.tau,
            method="paper" if options.method == "paper" else "blended",
            box=box,
            max_depth=MAX_DEPTH if options.max_depth is None else min(options.max_depth, MAX_DEPTH),
            scale=np.array([*scale, max(scale) if frame.n_dims == 2 else 1.0][:3]),
            workers=options.workers,
            exact=options.exact,
            period=np.array(frame.period),
            n_dims=frame.n_dims,
            names=self.fitted_names[:: 1 + self._stays_complex] if self.fields[0].name else (),
        )

    @cached_property
    def fitted_names(self) -> tuple[str, ...]:
        """A name for each real column that is fitted."""
        names: list[str] = []
        for each in self.fields:
            names += each.kind.fitted_names([own.name for own in each.columns if own is not None])
        return tuple(names)

    @property
    def _stays_complex(self) -> bool:
        """Whether the engine gets complex numbers. A logarithm is taken of each part by itself."""
        return not self.options.log and all(each.values.dtype.kind == "c" for each in self.fields)

    def _for_each_column(self, of_each_field: Sequence[bool]) -> np.ndarray:
        """Something that is said of each field, said of each of its fitted columns."""
        return np.repeat(of_each_field, [each.kind.fitted_width for each in self.fields])

    @cached_property
    def _are_amounts(self) -> np.ndarray:
        return self._for_each_column([isinstance(each.kind, Amounts) for each in self.fields])

    @property
    def logs(self) -> np.ndarray:
        """Marks the real columns whose logarithm is fitted."""
        return self._are_amounts & self.options.log

    def encoded(self) -> np.ndarray:
        """The plain numbers that stand for the fields: (N,) or (N, k), and perhaps complex."""
        values = self.decoding.encode([each.values for each in self.fields], self.domain.basis())
        return values if self._stays_complex or values.dtype.kind != "c" else real_columns(values)

    def limits(self, values: np.ndarray, keeps_sign: bool) -> np.ndarray:
        """The least and the greatest result (2, columns) that the encoded `values` may have.

        With `keeps_sign`, a column that is given no range and has no negative sample gets 0 as its
        least, unless the `value_range` is None.
        """
        limits = no_limits(len(self._are_amounts))
        if keeps_sign and self.options.value_range is not None:
            is_real = self._for_each_column([not each.is_complex for each in self.fields])
            if is_real.any():
                limits[0, is_real & (real_columns(values).min(axis=0) >= 0)] = 0.0
        if self._range is not None:
            limits[:, self._are_amounts] = self._range[:, None]
        return limits

    def prepare(self, values: np.ndarray) -> tuple[PlainSamples, Bounds | None, list[Diagnostic]]:
        """What an engine fits for the encoded `values`, what undoes that, and any doubts."""
        logs = self.logs
        keeps_sign = (
            self.options.method in ("blended", "weights") and self.engine is not Engine.LABELS
        )
        limits, doubts = self.limits(values, keeps_sign), list(self._doubts(values))
        fitted, bounds = logarithms(values, logs), None
        if logs.any() or np.isfinite(limits).any():
            columns = real_columns(fitted)
            bounds = Bounds(limits, logs, 0.5 * columns.max(axis=0) - 0.5 * columns.min(axis=0))
        deviations = None
        if (sigma := self.fields[0].sigma) is not None:
            columns = values.reshape(len(values), -1)
            relative_to = np.where(logs, columns, 1.0) if logs.any() else np.ones(columns.shape)
            deviations = sigma[:, None] / relative_to
        fitted_limits = None if bounds is None else bounds.fitted_limits
        samples = PlainSamples(self.domain.points, fitted, self.settings, fitted_limits, deviations)
        return samples, bounds, doubts

    def _doubts(self, values: np.ndarray) -> Iterator[Diagnostic]:
        encoded = [each for each in self.fields if each.kind.is_encoded]
        if self.options.log and encoded:
            yield Doubt(
                "log-of-a-direction",
                "`log` has no meaning for an angle, or for a vector's components in curved "
                "coordinates, so it is left off for {names}.",
                names=listed(each.name for each in encoded),
            )
        if self._range is None:
            return
        if encoded:
            answer = Answer(real_columns(values))
            values = replace(self.decoding, bounds=None).decode(answer, self.domain.basis()).values
        columns = real_columns(values)
        least, greatest = float(columns.min()), float(columns.max())
        (low, high), slack = self._range, _ROUNDING * max(abs(least), abs(greatest))
        if not (least < low - slack or greatest > high + slack):
            return
        outside = Diagnostic(
            "samples-outside-range",
            "samples run from {least} to {greatest}, outside value_range {value}",
            least=f"{least:.10g}",
            greatest=f"{greatest:.10g}",
            value=repr(self.options.value_range),
        )
        if self.options.exact:
            raise refusal(
                "exact-outside-range",
                "the {outside}, so exact cannot pass through them; widen value_range",
                outside=outside,
            )
        yield Doubt(
            "held-inside-range",
            "The {outside}; results are held inside it even at those samples.",
            outside=outside,
        )

    def model(
        self, engine: Interpolant, bounds: Bounds | None, doubts: Sequence[Diagnostic]
    ) -> Model:
        """The model of an `engine` that was fitted to what `prepare` gave."""
        fitted = engine if bounds is None else Bounded(engine, bounds)
        options = self.options
        are_labels = self.engine is Engine.LABELS
        told = (*self.domain.notes, *_cells_note(engine), *self.told)
        record = Record(
            method="nearest" if are_labels else options.method,
            l_max=options.l_max,
            value_range=None if are_labels else options.value_range,
            exact=options.exact,
            log=bounds is not None and bool(bounds.logs.any()),
            n_samples=len(self.domain.points),
            notes=tuple(each for each in told if not isinstance(each, Doubt)),
            warnings=(
                *(each for each in told if isinstance(each, Doubt)),
                *doubts,
                *engine.warnings,
            ),
        )
        return Model(fitted, self.decoding, self.domain.frame, self.form, record)


def _cells_note(fitted: Interpolant) -> Iterator[Diagnostic]:
    """Says that the source's own cells answer, if they do, and in how many parts."""
    if not isinstance(engine := fitted.engine, InCells):
        return
    cells = engine.region.cells
    count = len(np.unique(engine.region.parts[cells.dimensions == cells.dimension]))
    if count == 1:
        yield Diagnostic("cells-used", "The source's own cells are used, as one part.")
        return
    yield Diagnostic(
        "cells-used-in-parts",
        "The source's own cells are used, as {parts}: what is apart, differs where it touches, or "
        "has another label is not blended.",
        parts=counted(count, "part"),
    )
