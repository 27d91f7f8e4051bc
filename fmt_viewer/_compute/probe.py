"""What is known at one point."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fmt_viewer._compute.fields import Fields
from fmt_viewer._numerals import spell, spell_place
from fmt_viewer._sources.dataset import coordinate_names

_CHUNK = 2**16


@dataclass(frozen=True)
class Reading:
    """`rows` name and spell all that is known at `point`; `label` is the value alone."""

    point: tuple[float, ...]
    label: str
    rows: tuple[tuple[str, str], ...]


def nearest_sample(points: np.ndarray, point: np.ndarray) -> int:
    """One pass over the samples is far quicker than building a tree for one question."""
    nearest, least = 0, np.inf
    for start in range(0, len(points), _CHUNK):
        offsets = points[start : start + _CHUNK] - point
        squares = np.einsum("ij,ij->i", offsets, offsets)
        if squares.min() < least:
            nearest, least = start + int(squares.argmin()), squares.min()
    return nearest


def probe(fields: Fields, place: ArrayLike, on_sample: bool = False) -> Reading:
    """With `on_sample`, it is taken at the sample nearest to `place`."""
    point = np.asarray(place, float)
    (points, values), box, labels = fields.samples, fields.box, fields.labels
    beside = fields.beside_samples(point)
    nearest = nearest_sample(points, beside) if len(points) else None
    if on_sample and nearest is not None:
        point = beside = points[nearest]
    at = point[None]

    def amount(value: float, digits: int = 7) -> str:
        if labels is not None:
            return labels.names[np.searchsorted(labels.values, value)]
        return f"{spell(value, digits)} {fields.unit}".strip()

    value = fields.values(at)[0]
    rows = [("Position", spell_place(point, box))]
    if fields.table is not None and (system := fields.table.system).name != "cartesian":
        own = zip(coordinate_names(fields.table), system.from_cartesian(at)[0], strict=False)
        rows += [(name, spell(coordinate, 6)) for name, coordinate in own]
    rows.append(("Value", amount(value)))
    if labels is None:
        rows.append(("Estimated error", amount(fields.estimated_errors(at)[0], 2)))
    inside = bool(((box[0] <= point) & (point <= box[1])).all())
    if fields.function is not None and inside:
        true = fields.native(at)[0]
        rows += [("True value", amount(true)), ("True error", amount(abs(value - true), 2))]
    label = amount(value, 4)
    if nearest is not None:
        distance = float(np.hypot.reduce(points[nearest] - beside))
        if distance == 0:
            rows.insert(1, ("This sample", amount(values[nearest])))
        else:
            rows += [
                ("Nearest sample", spell_place(points[nearest], box)),
                ("Its value", amount(values[nearest])),
                ("Its distance", spell(distance)),
            ]
    if not (inside if fields.function is not None else fields.covers(at)[0]):
        rows.append(("Caution", "the samples do not cover this place"))
        label += ", not covered"
    return Reading(tuple(point.tolist()), label, tuple(rows))
