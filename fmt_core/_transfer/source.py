"""What a transfer carries at one step: the plan for each group of fields, or a model."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from fmt_core._cells.placing import box_of
from fmt_core._data.field import Column
from fmt_core._data.frame import Frame
from fmt_core._data.kinds import Labels
from fmt_core._data.systems import CoordinateSystem
from fmt_core._describing.description import Description, describe, full_name
from fmt_core._describing.domains import frame_of, points_in
from fmt_core._interpolator import FMTInterpolator
from fmt_core._model.decoded import Decoding
from fmt_core._model.model import Form, Model
from fmt_core._model.plan import Plan, plan
from fmt_core._model.ways_in import plan_for_field
from fmt_core._reading import ReadError, Samples, read_samples, read_steps
from fmt_core._reading.field_kinds import known_rows
from fmt_core._reading.meaning.names import find_name
from fmt_core._reading.opening.formats import is_saved_model
from fmt_core._reading.samples import is_identifier
from fmt_core._system.diagnostic import Diagnostic, as_diagnostic, named, refusal, remedy_option
from fmt_core._system.phrases import counted, listed
from fmt_core._transfer.options import Options
from fmt_core._transfer.report import Report, name_of

# Identifiers and texts with more values than this name the rows, and not kinds of thing.
_MOST_KINDS = 64
# These notes of the reader do not hold for a transfer, which has its own.
_SUPERSEDED = ("text-left-out", "averaged-onto-points", "missing-mark")


@dataclass(frozen=True)
class AlreadyFitted:
    """Samples of which one `field` has been fitted, as `model` and with these `settings`.

    As the source of a transfer, it gives that field from that very model.
    """

    samples: Samples
    field: str
    settings: Mapping[str, Any]
    model: FMTInterpolator


@dataclass(frozen=True)
class Load:
    """Fields that share a fit. There is a `plan` for it, or its `model`, or both."""

    plan: Plan | None
    model: Model | None = None

    @property
    def _holder(self) -> Plan | Model:
        holder = self.model or self.plan
        assert holder is not None
        return holder

    @property
    def form(self) -> Form:
        return self._holder.form

    @property
    def decoding(self) -> Decoding:
        return self._holder.decoding


@dataclass(frozen=True)
class Source:
    """One step of some samples, or a model.

    Attributes
    ----------
    frame : Frame
        The coordinates that the fits are in.
    box : (2, 3) ndarray
        The bounds of the source in that frame.
    given : Frame
        The coordinates in which the caller knows the source. A bare array of targets has these.
    loads : list of Load
        On each domain, amounts come before labels.
    columns : tuple of Column
        Those that are written, in their order.
    mesh : PyVista data set or None
        The source's mesh, if volumes and areas can be measured on it.
    """

    frame: Frame
    box: np.ndarray
    given: Frame = field(default_factory=Frame)
    loads: list[Load] = field(default_factory=list)
    columns: tuple[Column, ...] = ()
    mesh: Any = None
    time: float | str | None = None
    n_steps: int = 1

    @classmethod
    def of_samples(cls, samples: Samples, frame: Frame) -> "Source":
        """Where `samples` are in the `frame` of their fit, with nothing to carry yet."""
        box = box_of(points_in(frame, samples))
        if samples.at_cells and samples.mesh is not None:
            box = np.reshape(samples.mesh.bounds, (3, 2)).T
        own = samples._unmapped or samples
        given = Frame(samples.system, samples.coords)
        if frame.revolved is not None:
            given = Frame(CoordinateSystem(flat=True), own.coords)
        is_measurable = not (frame.is_curved or frame.in_true_shape)
        mesh, n_steps = own.mesh if is_measurable else None, len(samples.times) or 1
        return cls(frame, box, given, mesh=mesh, time=samples.time, n_steps=n_steps)

    @property
    def examples(self) -> dict[str, np.ndarray]:
        """Values like those that will be written."""
        labels = {
            column.name: kind.categories
            for load in self.loads
            for column, kind in zip(load.form.columns, load.decoding.column_kinds, strict=True)
            if isinstance(kind, Labels)
        }
        return {column.name: labels.get(column.name, np.zeros(1)) for column in self.columns}


def read_source(source: Any, options: Options, report: Report) -> Iterator[Source]:
    """Each step that is to be carried."""
    fitted = source if isinstance(source, AlreadyFitted) else None
    source = source if fitted is None else fitted.samples
    name = name_of(source)
    if isinstance(source, str | os.PathLike) and is_saved_model(Path(source).expanduser()):
        source = FMTInterpolator.load(Path(source).expanduser())
    if isinstance(source, FMTInterpolator):
        report.say(f"{name}: a saved model of {counted(source.n_samples, 'sample')}")
        yield _of_model(source._model, options, report)
        return
    if isinstance(source, Samples) and options.system not in (None, source.system.name):
        report.ignoring("system", "pass it to read_samples")
    for number, (samples, chosen) in enumerate(steps_of(source, options)):
        if not number:
            steps = f", {counted(len(samples.times) or 1, 'step')}" if options.is_series else ""
            report.say(f"{name}: {counted(len(samples.points), 'sample')}{steps}")
            notes = (note for note in samples.notes if note not in samples.doubts)
            report.note(*(note for note in notes if _still_holds(note, options)))
        if options.is_series:
            doubts = map(as_diagnostic, samples.doubts)
            report.warn(*(doubt for doubt in doubts if remedy_option(doubt) != "time"))
        names = names_to_carry(samples, chosen, options, report)
        if not names:
            raise ValueError(f"{name} has no field to transfer; pass it as the target")
        yield _of_fields(samples, names, fitted, options, report)


def _still_holds(note: str, options: Options) -> bool:
    told = as_diagnostic(note)
    offers_another_step = options.is_series and remedy_option(told) == "time"
    return told.code not in _SUPERSEDED and not offers_another_step


def steps_of(source: Any, options: Options) -> Iterator[tuple[Samples, list[str] | None]]:
    """The samples of each step, with the full names of the fields that were asked for, if any."""
    wanted = [options.fields] if isinstance(options.fields, str) else options.fields
    if wanted is not None and isinstance(options.fit.sigma, str):
        wanted = [*wanted, options.fit.sigma]

    def with_names(samples: Samples) -> tuple[Samples, list[str] | None]:
        return samples, None if wanted is None else [full_name(samples, each) for each in wanted]

    def read(fields: Any) -> Iterator[Samples]:
        arguments = source, options.coords, fields, options.missing
        if not options.is_series:
            return iter([read_samples(*arguments, options.time, system=options.system)])
        steps = read_steps(*arguments, options.system)
        return chain([next(steps)], steps)

    if isinstance(source, Samples):
        if any(each is not None for each in (options.coords, options.missing, options.time)):
            raise refusal(
                "option-misplaced",
                "`coords`, `missing` and `time` are for read_samples; pass them there",
            )
        return iter([with_names(source)])
    try:
        steps = read(wanted)
    except ReadError as error:
        if not as_diagnostic(error).with_code("field-holds-text"):
            raise
        return map(with_names, read(None))
    return ((samples, None if wanted is None else list(samples.fields)) for samples in steps)


def names_to_carry(
    samples: Samples, chosen: list[str] | None, options: Options, report: Report
) -> list[str]:
    """The `chosen` fields, or else all but identifiers. One that gives `sigma` is not carried."""
    fit, everything = options.fit, samples.fields | samples.texts
    names = list(dict.fromkeys(everything if chosen is None else chosen))
    if isinstance(fit.sigma, str):
        with suppress(ValueError):
            names.remove(find_name(fit.sigma, names))
    mentioned = set(chosen or ())
    for wanted in [*(fit.labels if isinstance(fit.labels, Mapping) else ()), fit.parts]:
        if wanted not in (None, "auto"):
            with suppress(ValueError):
                mentioned.add(find_name(wanted, names))
    skipped = []
    for name in (name for name in names if name in everything):
        values = everything[name] if name in samples.texts else samples._holder(name).fields[name]
        values = values[known_rows(values)]
        identifies = name not in mentioned and (
            name in samples.texts or is_identifier(name, values)
        )
        if not len(values) or (identifies and _names_rows(values)):
            skipped.append(name)
    if skipped:
        report.note(
            Diagnostic(
                "identifiers-left-out",
                "Identifiers are not transferred unless `fields` names them: {names}.",
                names=listed(skipped),
            )
        )
    return [name for name in names if name not in skipped]


def _names_rows(values: np.ndarray) -> bool:
    return len(set(values.tolist())) > min(_MOST_KINDS, len(values) / 2)


def report_description(description: Description, samples: Samples, report: Report) -> None:
    """Say what was guessed or doubted, apart from what the reader has warned of already."""
    for told in (told for told in description.told if told not in samples.doubts):
        (report.tell if told.code == "guessed-labels" else report.pass_on)(told)


def _of_fields(
    samples: Samples,
    names: list[str],
    fitted: AlreadyFitted | None,
    options: Options,
    report: Report,
) -> Source:
    loads, columns = list[Load](), list[Column]()
    if fitted is not None and fitted.field in names:
        names = [name for name in names if name != fitted.field]
        loads.append(
            Load(plan_for_field(samples, fitted.field, fitted.settings), fitted.model._model)
        )
        columns += loads[0].form.columns
    description, others = describe(samples, names, options.fit), list[Load]()
    report_description(description, samples, report)
    for group in description.groups:
        labels = [each for each in group.fields if isinstance(each.kind, Labels)]
        amounts = [each for each in group.fields if not isinstance(each.kind, Labels)]
        for fields in filter(None, (amounts, labels)):
            others.append(Load(plan(group.domain, fields, options.fit, options.purpose)))
    columns += in_order(others)
    source = Source.of_samples(samples, frame_of(samples, options.fit))
    return replace(source, loads=loads + others, columns=tuple(columns))


def in_order(loads: list[Load]) -> list[Column]:
    """The columns of `loads` that were described together, in the order of the source."""
    return sorted((each for load in loads for each in load.form.columns), key=lambda c: c.position)


def _of_model(model: Model, options: Options, report: Report) -> Source:
    given = {name: getattr(options, name) for name in ("coords", "missing", "time", "system")}
    given |= {"labels": options.fit.labels, "angles": options.fit.angles}
    changes = [*options.settings, *(name for name, value in given.items() if value)]
    changes += ["conserve"] if options.conserve else []
    changes += ["sigma"] if options.fit.sigma is not None else []
    changes += ["parts"] if options.fit.parts != "auto" else []
    for name in changes:
        raise refusal(
            "option-misplaced",
            "{option} cannot change a saved model; leave it out",
            option=named(name),
        )
    for name in ("missing", "time"):
        if given[name] is not None:  # Earlier releases took a 0 here, so it cannot be refused.
            report.ignoring(name, "it cannot change a saved model")
    model = replace(model, frame=model.frame.with_unit(options.fit.units))
    every = model.form.columns
    wanted = [options.fields] if isinstance(options.fields, str) else options.fields
    chosen = [each for name in wanted for each in _columns_meant(name, every)] if wanted else every
    loads = [Load(None, model)]
    return Source(model.frame, model.fitted.box, loads=loads, columns=tuple(dict.fromkeys(chosen)))


def _columns_meant(wanted: str, columns: tuple[Column, ...]) -> list[Column]:
    """Those of a model's `columns` that make up the array `wanted`, or the one of that name."""

    def names_of(column: Column) -> tuple[str, ...]:
        whole_number = Column.of_array(column.array, column.index).name
        return column.name, column.array, column.real_array, whole_number

    if found := [each for each in columns if wanted in names_of(each)]:
        return found
    names = [each.name for each in columns]
    return [columns[names.index(find_name(wanted, names))]]
