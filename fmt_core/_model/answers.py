"""A model's values, gradients, errors and coverage, a chunk at a time to keep memory bounded."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fmt_core._cells.cells import Found
from fmt_core._cells.field import Located
from fmt_core._cells.sides import Sides
from fmt_core._input.queries import Queries
from fmt_core._model.model import Model
from fmt_core._system.limits import require_memory
from fmt_core._system.workers import Workers, spans
from fmt_core._tree.evaluation import evaluate_in_units, lattice

_CHUNK = 2**16
# The logarithms of the least and greatest floats, nearly.
_EXPONENTS = -745.0, 709.0


@dataclass(frozen=True)
class Places:
    """Queries in the fit's units: `chunk` gives a run of them, and the rows that are not finite."""

    shape: tuple[int, ...]
    chunk: Callable[[slice], tuple[np.ndarray, np.ndarray]]
    found: Located | None = None  # their cells, if those have been searched for


def places_of(model: Model, queries: Queries) -> Places:
    units = model.fit.units

    def chunk(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        points, unknown = queries.chunk(rows), np.empty(0, int)
        if not np.isfinite(points).all():
            finite = np.isfinite(points).all(axis=1, keepdims=True)
            points, unknown = np.where(finite, points, units.centre), np.flatnonzero(~finite)
        return units.points_in(points), unknown

    return Places(queries.shape, chunk)


def lattice_places(model: Model, shape: tuple[int, ...], box: np.ndarray) -> Places:
    points = lattice(model.fit.units, (*shape, 1)[:3], box)
    return Places(shape, lambda rows: (points(rows), np.empty(0, int)))


def searched(model: Model, places: Places, sides: Sides | None, workers: int | None) -> Places:
    """`places` with their cells, so that several answers need one search."""
    field, size = model.field, math.prod(places.shape)
    if field is None or not field.patched or not size:
        return places

    def search(rows: slice) -> Located:
        points = model.space.in_turn(model.fit.units, places.chunk(rows)[0])
        return field.located(points, sides and sides[rows])

    field.cells.tree  # noqa: B018 (built once, and not by each thread)
    with Workers(workers) as pool:
        each = zip(*pool.map(search, spans(0, size, _chunk(model))), strict=True)
        return replace(places, found=tuple(map(Found.joined, each)))


def values_at(
    model: Model, places: Places, fill: complex | None, workers: int | None
) -> np.ndarray:
    def answer(points: np.ndarray, found: Located | None) -> np.ndarray:
        values = _fields(model, points, False, found)[:, :, 0]
        if model.log:
            values = np.exp(values.clip(*_EXPONENTS))
        if isinstance(model.value_range, tuple):
            values = values.clip(*model.bends.limits)  # Only rounding is left to take off.
        return _columns(model, values)

    return _gather(model, places, answer, (), _kind(model), fill, workers)


def gradients_at(
    model: Model, places: Places, fill: complex | None, workers: int | None
) -> np.ndarray:
    n_dims = model.space.n_dims

    def answer(points: np.ndarray, found: Located | None) -> np.ndarray:
        fields = _fields(model, points, True, found)
        gradients = fields[:, :, 1 : 1 + n_dims] / model.fit.units.length[:n_dims]
        if model.log:
            gradients *= np.exp(fields[:, :, :1].clip(*_EXPONENTS))
        return _columns(model, gradients)

    return _gather(model, places, answer, (n_dims,), _kind(model), fill, workers)


def errors_at(
    model: Model, places: Places, fill: complex | None, workers: int | None
) -> np.ndarray:
    def answer(points: np.ndarray, found: Located | None) -> np.ndarray:
        error = _errors(model, points, found)
        if model.log:
            # Half the distance between the values that lie one error above and below.
            centre = _fields(model, points, False, found)[:, :, 0]
            return -0.5 * np.exp((centre + error).clip(*_EXPONENTS)) * np.expm1(-2 * error)
        return error

    return _gather(model, places, answer, (), float, fill, workers)


KINDS = {"value": values_at, "gradient": gradients_at, "error": errors_at}


def require_fillable(fill: complex | None, kind: type) -> None:
    if isinstance(fill, complex) and not issubclass(kind, complex):
        raise ValueError(f"fill_value is {fill!r}, but the results are real; pass a real number")


def covered_at(model: Model, places: Places, workers: int | None) -> np.ndarray:
    is_found = model.field is not None and model.field.cells is model.cover and not model.caps
    if places.found and is_found:
        return places.found[0].covered.reshape(places.shape)
    size = math.prod(places.shape)
    require_memory(size, f"the result for {size:,} queries", "ask for fewer at a time")
    covered = np.empty(size, bool)
    model.coverage  # noqa: B018 (built once, and not by each thread)

    def fill(rows: slice) -> None:
        points, unknown = places.chunk(rows)
        covered[rows] = _covered(model, points)
        covered[rows][unknown] = False

    _run(fill, spans(0, size, min(_chunk(model), _CHUNK // 2)), workers)
    return covered.reshape(places.shape)[()]


def _covered(model: Model, points: np.ndarray) -> np.ndarray:
    covered = model.coverage(model.space.in_turn(model.fit.units, points))
    for cap in model.caps:
        rows, on_map = cap.near(model.fit.units, points)
        covered[rows] |= cap.model.coverage(on_map) if len(rows) else False
    return covered


def _fields(model: Model, points: np.ndarray, gradient: bool, found: Located | None) -> np.ndarray:
    """Shape (M, fields, 1 or 4): values as they were fitted, and slopes in the fit's lengths."""
    units = model.fit.units

    def bent(some: np.ndarray) -> np.ndarray:
        out = evaluate_in_units(model.fit.tree, some, gradient)
        out *= units.half_range[:, None]
        out[:, :, 0] += units.level
        model.bends.apply(some, out)
        return out

    def of_part(part: Model, some: np.ndarray) -> np.ndarray:
        out = _fields(part, some, gradient, None)
        out[:, :, 1:] *= (units.length / part.fit.units.length)[: 3 * gradient]
        return out

    if model.is_plain:
        out = model.space.across_seams(units, bent, points)
    elif model.field is None:
        out = _by_parts(model, points, of_part, (len(units.level), 4 if gradient else 1))
    else:
        out = model.field.at(model.space.in_turn(units, points), gradient, found)
    for cap in model.caps:
        cap.lay_over(units, points, out, lambda m, some: _fields(m, some, gradient, None))
    if model.caps or not model.is_plain:
        model.bends.cut(out)
    return out


def _errors(model: Model, points: np.ndarray, found: Located | None) -> np.ndarray:
    """Shape (M, columns), in the units in which values were fitted."""
    errors = _own_errors(model, points, found)[:, :, None]
    for cap in model.caps:
        cap.lay_over(
            model.fit.units, points, errors, lambda m, some: _errors(m, some, None)[..., None]
        )
    return errors[:, :, 0]


def _own_errors(model: Model, points: np.ndarray, found: Located | None) -> np.ndarray:
    units = model.fit.units
    if model.parts is not None:
        shape = (math.prod(units.value_shape),)
        return _by_parts(model, points, lambda part, some: _errors(part, some, None), shape)
    if model.field is not None:
        error = model.field.errors(model.space.in_turn(units, points), found)
        return np.hypot(error[:, ::2], error[:, 1::2]) if units.is_complex else error
    error = model.space.across_seams(units, lambda some: model.error(some)[:, :, None], points)
    return units.residuals_out(error[:, :, 0])


def _by_parts(
    model: Model,
    points: np.ndarray,
    answer: Callable[[Model, np.ndarray], np.ndarray],
    shape: tuple[int, ...],
) -> np.ndarray:
    """What the part at each point answers, of `shape`, for that point in its own units."""
    units, out = model.fit.units, np.empty((len(points), *shape))
    points = points.clip(-1e100, 1e100) * units.length + units.centre
    owners = model.owner(points)
    order = np.argsort(owners, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(order) else ():
        part = model.pieces[owners[rows[0]]]
        out[rows] = answer(part, part.fit.units.points_in(points[rows]))
    return out


def _chunk(model: Model) -> int:
    """A query costs far more in cells, so fewer make a task."""
    return _CHUNK if model.cover is None else _CHUNK // 4


def _kind(model: Model) -> type:
    return complex if model.fit.units.is_complex else float


def _columns(model: Model, fields: np.ndarray) -> np.ndarray:
    return fields[:, ::2] + 1j * fields[:, 1::2] if model.fit.units.is_complex else fields


def _gather(
    model: Model,
    places: Places,
    answer: Callable[[np.ndarray, Located | None], np.ndarray],
    last: tuple[int, ...],
    kind: type,
    fill: complex | None,
    workers: int | None,
) -> np.ndarray:
    """Each place's `answer`: the shape of the places, then that of a value, and then `last`."""
    units, size = model.fit.units, math.prod(places.shape)
    each = (*units.value_shape, *last)
    require_fillable(fill, kind)
    require_memory(
        np.dtype(kind).itemsize * size * math.prod(each),
        f"the result for {size:,} queries",
        "ask for fewer at a time",
    )
    result: np.ndarray = np.empty((size, *each), kind)
    coverage = None if fill is None else model.coverage

    def fill_in(rows: slice) -> None:
        points, unknown = places.chunk(rows)
        result[rows] = answer(
            points, places.found and tuple(each[rows] for each in places.found)
        ).reshape(-1, *each)
        if coverage is not None:
            result[rows][~_covered(model, points)] = fill
        result[rows][unknown] = complex(np.nan, np.nan) if kind is complex else np.nan

    _run(fill_in, spans(0, size, max(_chunk(model) * 8 // max(len(units.level), 8), 1)), workers)
    return result.reshape((*places.shape, *each))[()]


def _run(task: Callable[[slice], None], chunks: list[slice], n_workers: int | None) -> None:
    if len(chunks) == 1:
        task(chunks[0])
    else:
        with Workers(n_workers) as workers:
            workers.run(task, chunks)
