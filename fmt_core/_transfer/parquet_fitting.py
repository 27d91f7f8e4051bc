"""Fitting the fields of partitioned Parquet, by the same plans as in memory.

An octree is fitted on the workers. The other engines hold every sample, so for labels, and for the
plain and the nearest method, the columns that they need are gathered into this process. So are
the samples near a globe's poles, for its caps.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import dask
import numpy as np
import pandas as pd

from fmt_core._data.domain import Domain
from fmt_core._data.field import Field
from fmt_core._data.frame import Frame
from fmt_core._data.kinds import Angle, Labels
from fmt_core._distributed.fitting import fit_chunks, require_room_to_gather
from fmt_core._distributed.graphs import Runner, shared
from fmt_core._distributed.survey import SUBSET
from fmt_core._engines.interpolant import Interpolant
from fmt_core._engines.octree import fit_octree
from fmt_core._labels import type_for
from fmt_core._model.caps import near_a_pole, with_caps
from fmt_core._model.decoded import Decoding
from fmt_core._model.fitting import fit
from fmt_core._model.model import Model
from fmt_core._model.plan import Plan, plan
from fmt_core._reading.meaning.missing import Missing
from fmt_core._system.diagnostic import Diagnostic, Doubt, as_diagnostic
from fmt_core._system.limits import TooLargeError
from fmt_core._system.phrases import listed
from fmt_core._system.serial_blas import serial_blas
from fmt_core._transfer.options import Options
from fmt_core._transfer.parquet_source import known_in, numbers_of, points_of
from fmt_core._transfer.report import Report

#: The table's column for each number of a field, or "" for a vector's component that it lacks.
Inputs = tuple[str, ...]


def _inputs(field: Field) -> Inputs:
    return field.read_from or (field.name,)


def _is_text(field: Field) -> bool:
    return isinstance(field.kind, Labels) and field.kind.are_text


def _tally(part: pd.DataFrame, names: list[str], missing: Missing) -> np.ndarray:
    """For each column (2, n): how many of its values are missing, and the least of the others."""
    known = known_in(part, names, missing)
    least = numbers_of(part, names).min(axis=0, where=known, initial=np.inf)
    return np.array([(~known).sum(axis=0), least])


def _domain(part: pd.DataFrame, frame: Frame, known: np.ndarray) -> tuple[Domain, np.ndarray]:
    """The domain of the `known` rows of `part` that have a place, and which rows those are."""
    own = points_of(part, frame.names)
    is_placed = np.isfinite(own).all(axis=1)
    kept = known & is_placed
    if not frame.in_true_shape:
        return Domain(frame, own[kept], missing_points=own[is_placed & ~known]), kept
    return Domain(frame, frame.system.to_cartesian(own[kept]), own_points=own[kept]), kept


def _samples(
    part: pd.DataFrame, frame: Frame, inputs: list[Inputs], missing: Missing
) -> tuple[Domain, list[np.ndarray]]:
    """The rows of `part` at which all the fields are known, and each field's values there."""
    names = [name for own in inputs for name in own if name]
    domain, kept = _domain(part, frame, np.asarray(known_in(part, names, missing).all(axis=1)))
    columns = dict(zip(names, numbers_of(part, names)[kept].T, strict=True))
    columns[""] = np.zeros(len(domain.points))
    values = [np.column_stack([columns[name] for name in own]) for own in inputs]
    return domain, [each if each.shape[1] > 1 else each[:, 0] for each in values]


def _texts(
    part: pd.DataFrame, frame: Frame, inputs: list[Inputs], missing: Missing
) -> tuple[Domain, list[np.ndarray]]:
    """As `_samples`, for one column of text."""
    texts = part[inputs[0][0]].astype("string").str.strip().fillna("").to_numpy(object)
    domain, kept = _domain(part, frame, ~np.isin(texts, ["", *missing.words]))
    return domain, [texts[kept]]


def _encoded(
    part: pd.DataFrame, frame: Frame, inputs: list[Inputs], missing: Missing, decoding: Decoding
) -> tuple[np.ndarray, np.ndarray]:
    """The points of `part` in the frame of the fit, and the columns that are fitted there."""
    domain, values = _samples(part, frame, inputs, missing)
    return domain.points, decoding.encode(values, domain.basis())


def _near_poles(
    part: pd.DataFrame, frame: Frame, inputs: list[Inputs], missing: Missing, takes_all: bool
) -> tuple[Domain, list[np.ndarray]]:
    """As `_samples`, but unless it `takes_all`, only those that a pole's cap is fitted to."""
    is_near = near_a_pole(frame, points_of(part, frame.names))
    return _samples(part[is_near | takes_all], frame, inputs, missing)


def _with_caps(tasks: list[Any], outline: Plan, report: Report, inner: Interpolant) -> Interpolant:
    """`inner`, with the caps of the samples that these `tasks` give."""
    runner = Runner(None)
    count = sum(runner.run([dask.delayed(len)(task[0].points) for task in tasks], 1.0))
    try:
        require_room_to_gather(count * (3 + len(outline.fitted_names)))
    except TooLargeError:
        text = "The samples near the poles are too many to gather, so a pole has no single value."
        report.warn(Doubt("no-polar-caps", text))
        return inner
    if not count:
        return inner
    polar = _gathered(outline, runner.run(tasks, 1.0))
    with serial_blas():
        return with_caps(inner, polar.domain, polar.prepare(polar.encoded())[0], fit_octree)


def fit_fields(
    table: Any, frame: Frame, fields: list[Field], options: Options, report: Report
) -> list[Model]:
    """The models of `fields`, whose values are in the Dask DataFrame `table`.

    Fields that are nowhere missing share a model, as in memory, and each other field has its own.
    """
    needed = dict.fromkeys(
        [*frame.names, *(name for each in fields for name in _inputs(each) if name)]
    )
    parts, missing = table[list(needed)].to_delayed(), Missing.of(options.missing)
    numeric = [
        *frame.names[:1],
        *(n for each in fields if not _is_text(each) for n in _inputs(each) if n),
    ]
    tasks = [dask.delayed(_tally)(part, numeric, missing) for part in parts]
    counts = [dask.delayed(len)(part) for part in parts]
    found = Runner(options.stage("Reading")).run([*tasks, *counts], 1.0)
    tallies, n_rows = np.array(found[: len(parts)]), sum(found[len(parts) :])
    gaps = dict(zip(numeric, tallies[:, 0].sum(axis=0), strict=True))
    least = dict(zip(numeric, tallies[:, 1].min(axis=0), strict=True))
    groups: dict[object, list[Field]] = {}
    for each in fields:
        if isinstance(each.kind, Angle):  # The preview may lack the least angle.
            each = replace(each, kind=Angle.of(np.array([least[each.name]]), each.kind.turn))
        is_whole = not _is_text(each) and not any(gaps.get(name) for name in _inputs(each))
        groups.setdefault((isinstance(each.kind, Labels), is_whole or each.name), []).append(each)
    if with_gaps := [name for name in numeric[1:] if gaps[name]]:
        report.note(
            Diagnostic(
                "gaps-on-dask",
                "Rows without {names} are left out, and the rest are bare points. Only a transfer "
                "in memory finds a grid in them, and keeps to its gaps.",
                names=listed(with_gaps),
            )
        )
    models = []
    for number, group in enumerate(groups.values()):
        progress = options.stage("Fitting", number, len(groups))
        outline = plan(Domain(frame, np.zeros((0, 3))), group, options.fit, options.purpose)
        inputs = list(map(_inputs, group))
        if outline.engine.is_octree:
            common = shared(frame), shared(inputs), shared(missing), shared(outline.decoding)
            chunks = [tuple(dask.delayed(_encoded, nout=2)(part, *common)) for part in parts]
            capped = None
            if frame.is_geographic:  # On a coarse globe, a cap reaches further from its pole.
                read = partial(dask.delayed(_near_poles), takes_all=n_rows <= SUBSET)
                tasks = [read(part, *common[:3]) for part in parts]
                capped = partial(_with_caps, tasks, outline, report)
            models.append(fit_chunks(chunks, partial(_for_subset, outline), None, progress, capped))
        elif _can_gather(outline, n_rows, options, report):
            read = dask.delayed(_texts if _is_text(group[0]) else _samples)
            tasks = [read(part, shared(frame), shared(inputs), shared(missing)) for part in parts]
            models.append(fit(_gathered(outline, Runner(progress).run(tasks, 0.5))))
    return models


def _for_subset(outline: Plan, points: np.ndarray, values: np.ndarray) -> Plan:
    return replace(outline, domain=Domain(outline.domain.frame, points))


def _can_gather(outline: Plan, n_rows: int, options: Options, report: Report) -> bool:
    """False, with a warning, for labels that nobody asked for and that memory cannot hold."""
    try:
        require_room_to_gather(n_rows * (3 + len(outline.fitted_names)))
    except TooLargeError as error:
        if not outline.decoding.has_labels or options.fields is not None:
            raise
        report.warn(
            Doubt(
                "labels-too-many",
                "Left out {names}, since {cause}.",
                names=listed(outline.fitted_names),
                cause=as_diagnostic(error),
            )
        )
        return False
    return True


def _gathered(outline: Plan, parts: list[tuple[Domain, list[np.ndarray]]]) -> Plan:
    """The plan of `outline`, for all the samples of the `parts`."""
    domains, values = zip(*parts, strict=True)
    frame, own_points = outline.domain.frame, None
    if frame.in_true_shape:
        own_points = np.vstack([each.own_points for each in domains])
    domain = Domain(
        frame,
        np.vstack([each.points for each in domains]),
        own_points=own_points,
        missing_points=np.vstack([each.missing_points for each in domains]),
    )
    fields = []
    for field, own in zip(
        outline.fields, map(np.concatenate, zip(*values, strict=True)), strict=True
    ):
        kind = field.kind
        if isinstance(kind, Labels):
            dtype = kind.categories.dtype
            kind, own = Labels.of(own if kind.are_text else own.astype(type_for(own, dtype)))
        fields.append(replace(field, kind=kind, values=own))
    return plan(domain, fields, outline.options, outline.purpose)
