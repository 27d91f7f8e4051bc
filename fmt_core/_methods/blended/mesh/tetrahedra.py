"""Tetrahedra on the samples, with a gradient, limits and a measure of roughness at each."""

from collections.abc import Callable

import numpy as np

from fmt_core._compiled import neighbours
from fmt_core._compiled.delaunay import FACES
from fmt_core._compiled.neighbours import (
    ACROSS,
    ENCLOSED,
    IN_ROW,
    LONGEST,
    MEDIAN,
    N_LAYOUT,
    NEAREST,
    SHORTEST,
    Edges,
)
from fmt_core._compiled.tetrahedra import HIGH, LOW, N_COLUMNS, PULL, SLOPE, TRUST, VALUE
from fmt_core._methods.blended.bounds import plateau_bounds
from fmt_core._system.workers import Workers, spans
from fmt_core._tree.delaunay import triangulate, triangulate_plane
from fmt_core._tree.mesh import Tetrahedra

# If fewer of the inner samples than this have neighbours on both sides, they lie on surfaces.
_ENCLOSED = 0.1
# A sample is in a line of its own if the next line is this many times as far as its nearest
# neighbour; and the lines are few if that is also this share of the way to its farthest.
_IN_LINE, _FEW = 3.0, 0.2
# A tetrahedron this many times longer than its corners' spacing spans a void, such as a body.
_VOID = 2.0
# A sphere this many times wider than its tetrahedron shows that there is nothing on that side.
_HOLLOW = 2.0
# One under this share of its neighbours' volume is a sliver, which their overlap covers.
_SLIVER = 0.02
# One that is thinner than this, in the fit's units, is flat but for rounding.
_FLAT = 1e-13
# Each refinement of the gradients suits smooth fields better, and noisy ones worse.
_REFINEMENTS = 3
# Roughness is 0 for a quadratic field and about 0.3 for noise. Between these two, trust in the
# gradients falls to its least, and the pull towards the local mean rises to its full.
_SMOOTH, _ROUGH, _LEAST_TRUST = 0.08, 0.28, 0.1
# Under this roughness a peak may lie between the samples, up to this share of their range higher.
_RESOLVED, _PEAK = 0.04, 0.25


def fit_tetrahedra(rows: np.ndarray, workers: Workers) -> Tetrahedra | None:
    """None if the samples enclose no volume. If they all share a coordinate, they get triangles."""
    points = np.ascontiguousarray(rows[:, :3])
    axes = np.ptp(points, axis=0) > 0
    if axes.sum() < 2:
        return None
    found = triangulate(points, workers) if axes.all() else triangulate_plane(points[:, axes])
    if found is None or not len(found[0]):
        return None
    corners, across = found
    _, layout = _edges_and_layout(points, corners, workers)
    on_hull = np.zeros(len(points), bool)
    on_hull[_open_faces(corners, across < 0) if axes.all() else across] = True
    volumes, longest, radii = measured = np.empty((3, len(corners)))
    neighbours.measure_elements(points, corners, measured)
    layout[corners[(volumes > _FLAT * longest**2) & (radii > _HOLLOW * longest)], ENCLOSED] = 0.0
    layout[on_hull, ENCLOSED] = 0.0
    if not _fill_a_volume(layout, on_hull):
        return None
    reach = _at_corners(np.maximum, layout[:, [MEDIAN, ENCLOSED]].max(axis=1), corners)
    # Only a wall can bound a void: the long tetrahedra between outlying drillholes are wanted.
    on_wall = layout[layout[:, NEAREST].astype(int), ENCLOSED] > 0
    on_wall |= layout[:, ACROSS] < _IN_LINE * layout[:, SHORTEST]
    solid = (longest <= _VOID * reach) | ~_at_corners(np.maximum, on_wall, corners)
    faces = corners[:0, :3]
    if axes.all():
        faces = _open_faces(corners, solid[:, None] & ((across < 0) | ~solid[across]))
    corners, volumes, longest = corners[solid], volumes[solid], longest[solid]
    edges, layout = _edges_and_layout(points, corners, workers)
    sizes = _sizes(corners, volumes, longest, len(points))
    least = np.maximum(_SLIVER * _at_corners(np.minimum, sizes, corners), _FLAT * longest**2)
    corners = corners[volumes > least]
    if not len(corners):
        return None
    # Triangles are far wider than their buckets' tetrahedra would be, so they are kept apart.
    faces = _with_area(points, faces)[:, [0, 1, 2, 2]]
    elements = [
        each[np.argsort(_at_corners(np.minimum, None, each), kind="stable")]
        for each in (corners, faces)
    ]
    nodes = _fit_nodes(points, rows[:, 3:], edges, layout, workers)
    return Tetrahedra(points, sizes, nodes, np.ascontiguousarray(np.vstack(elements)))


def _fill_a_volume(layout: np.ndarray, on_hull: np.ndarray) -> bool:
    """True unless the samples lie on surfaces. A few drillholes enclose none, but span a volume."""
    enclosed = np.count_nonzero(layout[:, ENCLOSED]) > _ENCLOSED * np.count_nonzero(~on_hull)
    apart = layout[:, ACROSS] > np.maximum(
        _IN_LINE * layout[:, SHORTEST], _FEW * layout[:, LONGEST]
    )
    return bool(enclosed or (apart * layout[:, IN_ROW]).mean() > 0.5)


def _at_corners(pick: np.ufunc, values: np.ndarray | None, corners: np.ndarray) -> np.ndarray:
    """The least or the greatest of `values` over each element; by default, of the corners."""
    columns = [each if values is None else values[each] for each in corners.T]
    return pick(pick(columns[0], columns[1]), pick(columns[2], columns[3]))


def _sizes(corners: np.ndarray, volumes: np.ndarray, longest: np.ndarray, n: int) -> np.ndarray:
    """The mean volume at each sample, or at a neighbour if that is less."""
    real = volumes > _FLAT * longest**2
    counts = sum(np.bincount(each, real, n) for each in corners.T)
    totals = sum(np.bincount(each, volumes * real, n) for each in corners.T)
    sizes = np.where(counts, totals / np.maximum(counts, 1), 8.0)
    least = _at_corners(np.minimum, sizes, corners)
    for each in corners.T:
        np.minimum.at(sizes, each, least)
    return sizes


def _open_faces(corners: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    cell, face = np.nonzero(is_open)
    return corners[cell[:, None], FACES[face]]


def _with_area(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    a, b = points[faces[:, 1]] - points[faces[:, 0]], points[faces[:, 2]] - points[faces[:, 0]]
    area = np.linalg.norm(np.cross(a, b), axis=1)
    return faces[area > 1e-6 * np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1) + 1e-24]


def _over_samples(
    task: Callable[..., None], out: np.ndarray, workers: Workers, *given: object
) -> np.ndarray:
    workers.run(lambda some: task(*given, some.start, some.stop, out), spans(0, len(out), 2**14))
    return out


def _edges_and_layout(
    points: np.ndarray, corners: np.ndarray, workers: Workers
) -> tuple[Edges, np.ndarray]:
    edges = Edges(*neighbours.find_edges(corners, len(points)))
    layout = np.zeros((len(points), N_LAYOUT))
    return edges, _over_samples(neighbours.describe_layout, layout, workers, points, edges)


def _fit_nodes(
    points: np.ndarray, values: np.ndarray, edges: Edges, layout: np.ndarray, workers: Workers
) -> np.ndarray:
    def run(task: Callable[..., None], shape: tuple[int, ...], *more: object) -> np.ndarray:
        return _over_samples(task, np.empty(shape), workers, points, edges, layout, *more)

    def averaged(each: np.ndarray) -> np.ndarray:
        return run(neighbours.average_neighbours, each.shape, np.ascontiguousarray(each))

    nodes = np.zeros((*values.shape, N_COLUMNS))
    nodes[:, :, VALUE] = values
    for share in (1.0, *[0.5] * _REFINEMENTS):
        nodes[:, :, SLOPE : SLOPE + 3] += run(
            neighbours.step_gradients, (*values.shape, 3), nodes, share
        )
    roughness = averaged(averaged(run(neighbours.judge_nodes, values.shape, nodes)))
    rough = np.clip((roughness - _SMOOTH) / (_ROUGH - _SMOOTH), 0, 1)
    near = averaged(values)
    nodes[:, :, TRUST] = 1 - (1 - _LEAST_TRUST) * rough
    nodes[:, :, PULL] = rough * (0.5 * (near + averaged(near)) - values)
    # Near a plateau it is far more likely a front than a peak.
    room, bounds = _PEAK * (nodes[:, :, HIGH] - nodes[:, :, LOW]), plateau_bounds(values)
    for column, outward, bound in zip((LOW, HIGH), (-1, 1), bounds.T, strict=True):
        resolved = np.where(outward * nodes[:, :, column] < outward * bound, 1, 0.1) * _RESOLVED
        nodes[:, :, column] += outward * room * np.maximum(1 - roughness / resolved, 0)
    return nodes
