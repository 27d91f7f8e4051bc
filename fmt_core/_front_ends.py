"""What the viewer needs of the shared model, beyond the public names.

These names are not public, and may change with any release. They are the viewer's only way to the
core's own types: it imports no other private module but `_system`, and touches no private
attribute. So it never has to work out for itself what a field is, or where a point lies.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fmt_core._cells.placing import box_of
from fmt_core._data.field import Column
from fmt_core._data.frame import Frame, vectors_in_true_shape
from fmt_core._data.kinds import Labels
from fmt_core._describing.description import describe
from fmt_core._describing.domains import frame_of
from fmt_core._engines.interpolant import Places, Wanted
from fmt_core._input.arrays import in_three_dimensions, real_columns
from fmt_core._interpolator import FMTInterpolator
from fmt_core._model import evaluation
from fmt_core._model.reframed import Reframed
from fmt_core._reading import Places as TargetPlaces
from fmt_core._reading import Samples, read_places
from fmt_core._reading.meaning.lengths import length_unit
from fmt_core._reading.meaning.names import find_name, without_unit
from fmt_core._reading.samples import components
from fmt_core._reading.within_cells import cell_dimension
from fmt_core._system.arguments import checked_box
from fmt_core._system.fit_options import FitOptions
from fmt_core._transfer.report import Report
from fmt_core._transfer.source import AlreadyFitted, Source
from fmt_core._transfer.target import of_places, set_against

__all__ = [
    "AlreadyFitted",
    "Column",
    "ShownField",
    "TargetPlaces",
    "axis_titles",
    "cell_dimension",
    "columns_of",
    "count_parts",
    "drawable_vectors",
    "drawn_vectors",
    "find_name",
    "in_true_shape",
    "is_curved",
    "label_positions",
    "labels_of",
    "mesh_blocks",
    "parts_at",
    "read_places",
    "shown_field",
    "target_positions",
    "vector_holding",
]

# A surface of samples is taken to be as thick as this many of their usual spacings.
_THICKNESS = 2.0


# Samples


@dataclass(frozen=True, eq=False)
class ShownField:
    """One real field at the samples where it is known.

    Attributes
    ----------
    points : (N, 3) ndarray
        In their true shape.
    values : (N,) ndarray
        For labels, each one's position in `labels`.
    labels : ndarray or None
        Each label once, in order, if the field is taken for labels.
    has_gaps : bool
        Whether the field is missing at some of the source's samples.
    """

    points: np.ndarray
    values: np.ndarray
    labels: np.ndarray | None
    has_gaps: bool


def shown_field(samples: Samples, name: str, settings: Mapping[str, Any]) -> ShownField:
    """The scalar or the text `name` of `samples`, as a fit with these `settings` would take it."""
    (group,) = describe(samples, [name], FitOptions(**settings)).groups
    domain, (field,) = group.domain, group.fields
    asked = next(slot for slot, column in enumerate(field.columns) if column is not None)
    points = domain.points
    if not domain.frame.in_true_shape:
        points = domain.frame.system.to_cartesian(points)
    labels = field.kind.categories if isinstance(field.kind, Labels) else None
    values = real_columns(field.values)[:, asked]
    return ShownField(points, values, labels, len(domain.missing_points) > 0)


def is_curved(samples: Samples, settings: Mapping[str, Any]) -> bool:
    """Whether a fit with these `settings` is made in coordinates of which some are angles."""
    return frame_of(samples, FitOptions(**settings)).is_curved


def mesh_blocks(samples: Samples) -> list[tuple[Any, np.ndarray]]:
    """The PyVista blocks that hold `samples`, each with a mark for every cell that is blanked."""
    if (layout := samples._cells_layout()) is None:
        return []
    ends = np.cumsum([block.n_cells for block in layout.blocks])
    return list(zip(layout.blocks, np.split(layout.hidden_cells(), ends[:-1]), strict=True))


def drawable_vectors(samples: Samples) -> tuple[str, ...]:
    """Those of the samples' vectors whose components have known directions."""
    if samples.system.name == "cartesian":
        return samples.vectors
    turning = {name for vector in samples._turning for name, _ in vector.parts}
    is_round = samples.system.name in ("cylindrical", "spherical")

    def first_component(vector: str) -> str:
        return (samples._gathered.get(vector) or [*components(vector, samples.fields[vector])])[0]

    firsts = {vector: first_component(vector) for vector in samples.vectors}
    return tuple(
        name for name, own in firsts.items() if own in turning or (is_round and "x" in own)
    )


def vector_holding(samples: Samples, name: str) -> str | None:
    """The drawable vector of which the scalar `name` is a component or the magnitude, if any."""
    own = set(samples._made_of(name))
    holders = (each for each in drawable_vectors(samples) if own <= set(samples._made_of(each)))
    return next(holders, None)


# Models


def in_true_shape(model: FMTInterpolator, points: np.ndarray, bounds: Any) -> FMTInterpolator:
    """The same fit, to be asked at Cartesian positions. Most models are asked so already.

    `points` are its samples' positions. The result has their box as its bounds, unless other
    `bounds` are given.
    """
    own = model._model
    if not own.frame.is_curved:
        return model
    box = box_of(points) if bounds is None else checked_box(bounds)
    spacing = np.linalg.norm(np.ptp(points, axis=0)) / np.sqrt(len(points))
    fitted = Reframed(own.fitted, own.frame.system, box, _THICKNESS * float(spacing))
    placed = replace(own, fitted=fitted, frame=own.frame.as_true_shape())
    return FMTInterpolator._of(placed, model._workers)


def columns_of(model: FMTInterpolator) -> tuple[Column, ...]:
    """The model's real columns, with their names and units. A complex number has two."""
    return model._model.form.columns


def labels_of(model: FMTInterpolator, column: int) -> np.ndarray | None:
    """Each label of one of the model's columns, in order; or None if it holds no labels."""
    kind = model._model.decoding.column_kinds[column]
    return kind.categories if isinstance(kind, Labels) else None


def _places(points: np.ndarray) -> Places:
    return Places(in_three_dimensions(np.nan_to_num(np.asarray(points, float))))


def label_positions(model: FMTInterpolator, points: np.ndarray) -> np.ndarray:
    """Shape (M, columns): where each label that the model gives at `points` is in `labels_of`."""
    interpolant, wanted = model._model.interpolant, Wanted(values=True)
    answer = evaluation.answer_at(interpolant, _places(points), wanted, model._workers)
    return answer.values.astype(np.intp)


def count_parts(model: FMTInterpolator) -> int:
    """The number of the model's parts, which are never blended with each other."""
    return model._model.fitted.n_parts


def parts_at(model: FMTInterpolator, points: np.ndarray) -> np.ndarray:
    """The part, numbered from 0, that answers at each of `points`."""
    return evaluation.parts_at(model._model.interpolant, _places(points), model._workers)


def axis_titles(model: FMTInterpolator) -> tuple[str, ...]:
    """A title for each of the three coordinates at which the model is asked."""
    frame = model._model.frame
    if frame.in_true_shape or frame.revolved is not None:
        return frame.system.axes
    named = frame.names if len(frame.names) > 1 else ()
    titles = (*named, *"xyz"[len(named) :])
    return tuple(
        title if not unit or length_unit(title) == unit else f"{without_unit(title)} [{unit}]"
        for title, unit in zip(titles, frame.axes.units, strict=True)
    )


def drawn_vectors(model: FMTInterpolator, points: np.ndarray) -> np.ndarray:
    """The vector (M, 3) that the model gives at Cartesian `points`, along x, y and z."""
    own, values = model._model, model(points)
    pairs = zip(own.form.columns, values.T, strict=True)
    along = {column.direction.row: each for column, each in pairs if column.direction is not None}
    if not along:
        return np.pad(values, ((0, 0), (0, 3 - values.shape[1])))
    if own.frame.system.name != "cartesian":
        return vectors_in_true_shape(own.frame.system, along, points)
    # A plane of radius and axis is drawn as it is, so what goes round the axis is not shown.
    zeros = np.zeros(len(points))
    return np.column_stack([along.get(0, zeros), along.get(2, zeros), zeros])


def target_positions(
    target: TargetPlaces,
    unit: str | None,
    model: FMTInterpolator,
    samples: Samples | None,
    points: np.ndarray,
) -> np.ndarray:
    """Where some `points` of a `target` are drawn, which is where a transfer takes their values.

    `unit` is the caller's for the target's lengths. If `model` was fitted to `samples`, it is drawn
    in their true shape. A model by itself is drawn in the coordinates at which it is asked.
    """
    frame: Frame = model._model.frame
    source = Source(frame, model._model.fitted.box)
    if samples is not None:
        source = Source.of_samples(samples, frame)
    placed = set_against(of_places(target, False), source, unit, True, Report(lambda line: None))
    if frame.revolved is not None and placed.transform.revolved is not None:
        return placed.transform.unrevolved(points)
    own = placed.transform.points(points)
    is_mapped = frame.revolved is not None or (frame.is_curved and samples is not None)
    return frame.system.to_cartesian(own) if is_mapped else own
