"""A source's fields, sorted into labels and amounts, in the coordinates that they are fitted in."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from fmt_core._cells.support import Support
from fmt_core._interpolator import FMTInterpolator
from fmt_core._labels import LabelInterpolator, type_for
from fmt_core._model.encoding import encode, in_its_plane, meaning_of, turn_among
from fmt_core._model.meaning import Meaning
from fmt_core._model.on_cells import settings_for
from fmt_core._reading import ReadError, Samples, read_samples, read_steps
from fmt_core._reading.between_steps import blended
from fmt_core._reading.meaning.names import find_name
from fmt_core._reading.meaning.systems import CoordinateSystem
from fmt_core._reading.opening.formats import is_saved_model
from fmt_core._reading.samples import components, is_identifier
from fmt_core._reading.tables.table import counted, listed, quoted, unique_names
from fmt_core._transfer.options import Options
from fmt_core._transfer.report import Report, name_of

# Identifiers and texts with more values than this name the rows, and not kinds of thing.
_MOST_KINDS = 64


@dataclass(frozen=True)
class Group:
    """Fields that are known at the same samples, and so share a fit."""

    support: Support
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    labels: dict[str, np.ndarray] = field(default_factory=dict)
    #: What leads from `columns`, which are fitted, to the source's own of these `names`.
    meaning: Meaning = field(default_factory=Meaning)
    names: tuple[str, ...] = ()
    deviations: tuple[float, ...] = ()

    @property
    def points(self) -> np.ndarray:
        return self.support.points

    @property
    def at_cells(self) -> bool:
        return self.support.samples.at_cells

    @cached_property
    def key(self) -> bytes:
        return hashlib.sha256(np.ascontiguousarray(self.points).data).digest() + bytes(
            [self.at_cells]
        )

    @property
    def values(self) -> np.ndarray:
        values = np.column_stack(list(self.columns.values()))
        return values[:, 0] if len(self.columns) == 1 else values


@dataclass(frozen=True)
class Source:
    """One step of samples, or a model. `order` names the columns and labels that are carried."""

    order: list[str]
    box: np.ndarray
    settings: dict[str, Any]
    groups: list[Group] = field(default_factory=list)
    model: FMTInterpolator | None = None
    system: CoordinateSystem = field(default_factory=CoordinateSystem)
    unrolled: bool = False  # whether the fit is in the true shape, and not in the source's columns
    coords: tuple[str, ...] = ()
    mesh: Any = None
    time: float | str | None = None
    n_steps: int = 1
    meaning: Meaning = field(default_factory=Meaning)  # of a model's columns too
    names: tuple[str, ...] = ()  # the model's own; its `names` are those that were fitted

    @property
    def examples(self) -> dict[str, np.ndarray]:
        """Values like those that will be written."""
        labels = {name: values for group in self.groups for name, values in group.labels.items()}
        return {name: labels.get(name, np.zeros(1)) for name in self.order}


def read_source(source: Any, options: Options, report: Report) -> Iterator[Source]:
    name = name_of(source)
    if isinstance(source, str | os.PathLike) and is_saved_model(Path(source).expanduser()):
        source = FMTInterpolator.load(Path(source).expanduser())
    if isinstance(source, FMTInterpolator):
        report.say(f"{name}: a saved model of {counted(source.n_samples, 'sample')}")
        yield _of_model(source, options)
        return
    if isinstance(source, Samples) and options.system not in (None, source.system.name):
        report.ignoring("system", "pass it to `read_samples`")
    for number, samples in enumerate(_steps(source, options)):
        if not number:
            steps = f", {counted(len(samples.times) or 1, 'step')}" * options.is_series
            report.say(f"{name}: {counted(len(samples.points), 'sample')}{steps}")
            notes = [
                note
                for note in samples.notes
                if note not in (*samples.doubts, *samples._suspicion(samples.fields))
            ]
            report.note(*(n for n in notes if not re.search(_superseded(options), n)))
        if options.is_series:
            report.warn(*(doubt for doubt in samples.doubts if "pass time" not in doubt))
        found = source_of_samples(samples, options, report)
        if not found.order:
            raise ValueError(f"{name} has no field to transfer; pass it as the target")
        yield found


def _superseded(options: Options) -> str:
    """The reader's notes that do not hold for a transfer, which has its own."""
    return "^Text is left out|averaged onto the points" + "|pass time" * options.is_series


def _steps(source: Any, options: Options) -> Iterator[Samples]:
    wanted = [options.fields] if isinstance(options.fields, str) else options.fields
    if wanted is not None and isinstance(options.sigma, str):
        wanted = [*wanted, options.sigma]
    if isinstance(source, Samples):
        if any(each is not None for each in (options.coords, options.missing, options.time)):
            raise ValueError(
                "`coords`, `missing` and `time` are for `read_samples`; pass them there"
            )
        return iter([source if wanted is None else _chosen(source, wanted)])

    def read(fields: Any) -> Iterator[Samples]:
        arguments = source, options.coords, fields, options.missing
        if not options.is_series:
            return iter([read_samples(*arguments, options.time, system=options.system)])
        steps = read_steps(*arguments, options.system)
        return chain([next(steps)], steps)

    try:
        steps = read(wanted)
    except ReadError as error:
        if "holds text" not in error.cause:
            raise
        return (_chosen(samples, wanted) for samples in read(None))
    return steps if wanted is None else (replace(samples, texts={}) for samples in steps)


def _chosen(samples: Samples, wanted: list[str]) -> Samples:
    known = list(dict.fromkeys([*samples.fields, *samples.texts, *samples.scalars]))
    names = [find_name(each, known) for each in wanted]
    return samples._choosing(names)


def _names_rows(values: np.ndarray) -> bool:
    return len(set(values.tolist())) > min(_MOST_KINDS, len(values) / 2)


def source_of_samples(samples: Samples, options: Options, report: Report) -> Source:
    period, names = options.settings.get("period"), list(samples.fields | samples.texts)
    told = {find_name(name, names): bool(is_it) for name, is_it in options.labels.items()}
    angles = {find_name(name, names): turn for name, turn in options.angles.items()}
    samples = blended(samples, angles, told)
    whole = Support(
        in_its_plane(samples), np.ones(len(samples.points), bool), options.parts, period
    )
    unrolled, settings = whole.unrolled, settings_for(whole, options.settings)
    everything, meaning = samples.fields | samples.texts, meaning_of(samples, whole, options.units)
    groups: dict[tuple[bool, bytes], Group] = {}
    naming_parts = None
    if options.parts not in (None, "auto"):
        with suppress(ValueError):
            naming_parts = find_name(str(options.parts), list(everything))
    if isinstance(options.sigma, str):
        with suppress(ValueError):
            del everything[find_name(options.sigma, list(everything))]
    order, guessed, skipped = list[str](), [], []
    for name, values in everything.items():
        holder = samples._holder(name)
        is_text = name in samples.texts
        values = values if is_text else holder.fields[name]
        known = values != "" if is_text else ~np.isnan(values).reshape(len(values), -1).any(axis=1)
        values = values[known]
        identifies = is_text or is_identifier(name, values)
        asked = options.fields is not None or name in told or name == naming_parts
        if not len(values) or (identifies and not asked and _names_rows(values)):
            skipped.append(name)
            continue
        if is_text and told.get(name) is False:
            raise ValueError(
                f"{quoted(name)} holds text, which cannot be blended; leave it a label"
            )
        points = holder.points[known]
        group = groups.setdefault(
            (holder is samples, np.packbits(known).tobytes()),
            Group(Support(in_its_plane(holder), known, options.parts, period, options.sigma)),
        )
        dtype = type_for(values, holder.dtypes.get(name, values.dtype))
        is_angle = not is_text and turn_among(holder, name, values, angles)
        if told.get(
            name,
            identifies
            or name == naming_parts
            or (not is_angle and _seems_label(name, points, values, dtype, options.is_series)),
        ):
            group.labels[name] = values.astype(dtype)
            if dtype.kind in "iu" and np.abs(values).max() > 2**53:
                report.warn(
                    f"{quoted(name)} has labels beyond 2⁵³, which lose their last digits; store "
                    "them as text that starts with a letter."
                )
            order.append(name)
            guessed += [name] * (name not in told and name != naming_parts)
        else:
            group.columns.update(parts := components(name, values))
            order += parts
    if skipped:
        report.note(
            f"Identifiers are not transferred unless `fields` names them: {listed(skipped)}."
        )
    if guessed:
        report.tell(
            f"Taken for labels, and not blended: {listed(guessed)}. Each target gets the nearest "
            "sample's; `labels` overrides this."
        )
    used = [name for name in everything if name not in skipped]
    report.warn(*(doubt for doubt in samples._suspicion(used) if doubt not in samples.doubts))
    points = whole.points
    box = np.array([points.min(axis=0), points.max(axis=0)])
    if samples.at_cells and samples.mesh is not None:
        box = np.reshape(samples.mesh.bounds, (3, 2)).T
    return Source(
        meaning=meaning,
        order=list(dict.fromkeys(order)),
        box=box,
        settings=settings,
        groups=[_encoded(each, meaning, angles, settings, report) for each in groups.values()],
        system=whole.system,
        unrolled=unrolled,
        coords=samples.coords,
        mesh=None if unrolled or settings.get("period") is not None else samples.mesh,
        time=samples.time,
        n_steps=len(samples.times) or 1,
    )


def _encoded(
    group: Group,
    meaning: Meaning,
    angles: dict[str, float | None],
    settings: dict[str, Any],
    report: Report,
) -> Group:
    found = encode(group.support, meaning, group.columns, angles, settings)
    report.note(*found.notes)
    if any(
        c.turn and n not in angles
        for n, c in zip(group.columns, found.meaning.columns, strict=False)
    ):
        report.note("`angles` overrides the guess of what wraps.")
    report.warn(*found.doubts)
    deviations = tuple(float(column.std()) for column in group.columns.values())
    return Group(
        group.support, found.columns, group.labels, found.meaning, tuple(group.columns), deviations
    )


def _seems_label(
    name: str, points: np.ndarray, values: np.ndarray, dtype: np.dtype, is_series: bool
) -> bool:
    # An initial condition is often a few round numbers, so in a series only the name can tell.
    by_name = is_series and dtype.kind not in "biu"
    suits, values = LabelInterpolator.suits, values.astype(dtype, copy=False)
    return dtype.kind == "b" or (suits(name, values, points) and (not by_name or suits(name, [1])))


def column_names(model: FMTInterpolator) -> list[str]:
    return unique_names(
        model.names or components("value", np.empty((0, *np.shape(model.residual))))
    )


def _of_model(model: FMTInterpolator, options: Options) -> Source:
    fixed = ("coords", "missing", "time", "system", "labels", "angles", "conserve")
    given = [name for name in fixed if getattr(options, name) not in (None, False, {})]
    given += ["sigma"] * (options.sigma is not None)
    for name in [*options.settings, *given, *["parts"] * (options.parts != "auto")]:
        raise ValueError(f"`{name}` cannot change a saved model; leave it out")
    names, chosen = column_names(model), list[str]()
    for wanted in [options.fields] if isinstance(options.fields, str) else options.fields or names:
        part = rf"(?:{re.escape(wanted)}|(?:Re|Im)\({re.escape(wanted)}\))(?:\[\d+\])?"
        chosen += [name for name in names if re.fullmatch(part, name)] or [find_name(wanted, names)]
    meaning = model._model.meaning
    if options.units:
        system = CoordinateSystem() if meaning.in_true_shape else meaning.system
        meaning = replace(meaning, axes=meaning.axes.stated_as(options.units, system))
    fitted = replace(model._model, meaning=Meaning(), names=tuple(meaning.fitted_names(names)))
    return Source(
        list(dict.fromkeys(chosen)),
        fitted.space.box,
        {},
        model=FMTInterpolator._of(fitted, model._workers),
        meaning=meaning,
        names=tuple(names),
    )
