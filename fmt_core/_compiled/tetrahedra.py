"""Interpolation on tetrahedra: a bounded quadratic in each, blended where they overlap.

With barycentric coordinates λ, the quadratic is Σ λᵢ (fᵢ + ½ gᵢ·(x − xᵢ)), which is exact for a
quadratic field if the gradients g are. Where the field is rough the second part is faded out, and
values between samples are pulled towards the local mean, as kriging would pull them.
"""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.compiler import compiled, tight
from fmt_core._compiled.elements import BUCKET, DEPTH, HEIGHT, OVERLAP, edges_of, next_bucket
from fmt_core._compiled.ramp import ramp
from fmt_core._compiled.vectors import Vector, between, cross, dot, scaled

#: What is known of a field at a sample: the columns of `nodes`. The gradient takes three.
VALUE, SLOPE, LOW, HIGH, TRUST, PULL, N_COLUMNS = 0, 1, 4, 5, 6, 7, 8
# Past its limits, an element levels off within this share of their distance apart.
_BEND = 0.01
# Elements cover a place in full if their bumps add up to this. One has an eighth at its corners.
_FULL = 0.1
# A tetrahedron is large if it has this many times the least of its corners' sizes.
_LARGE = 4.0
# The error's variance: of each edge's misfit, and of the quadratic part that is kept and left out.
_OF_MISFIT, _OF_KEPT, _OF_LEFT = 1.7, 0.009, 0.4


class Elements(NamedTuple):
    points: np.ndarray  # (n, 3)
    sizes: np.ndarray  # (n,): six times the usual volume of the smaller tetrahedra nearby
    nodes: np.ndarray  # (n, fields, N_COLUMNS)
    corners: np.ndarray  # (elements, 4) int32: any tetrahedra, and then triangles
    bounds: np.ndarray
    slabs: np.ndarray


@tight
def _bump(place: np.ndarray, flat: bool, overlap: float, bump: np.ndarray) -> None:
    """A weight and its gradient. `place` (4, 4) holds each coordinate and its gradient."""
    bump[0], bump[1], bump[2], bump[3] = 1.0, 0.0, 0.0, 0.0
    for k in range(4 + flat):
        own, up, level = (0.5 / overlap, 0.25 / overlap * flat, 0.5)
        if flat and k >= 3:
            own, up, level = 0.0, 1.0 / DEPTH if k == 3 else -1.0 / HEIGHT, 1.0
        row = min(k, 3)
        step, rate = ramp(level + own * place[row, 0] + up * place[3, 0])
        for part in range(1, 4):
            change = rate * (own * place[row, part] + up * place[3, part])
            bump[part] = bump[part] * step + bump[0] * change
        bump[0] *= step


@tight
def _openness(mesh: Elements, e: int, place: np.ndarray, out: np.ndarray) -> None:
    """How far a place is between the corners, with its gradient: 0 along short edges."""
    longest = 1e-300
    out[0] = out[1] = out[2] = out[3] = 0.0
    for i in range(4 if mesh.corners[e, 3] != mesh.corners[e, 2] else 3):
        for j in range(i):
            edge = between(mesh.points, mesh.corners[e, i], mesh.corners[e, j])
            length = np.sqrt(dot(edge, edge))
            longest = max(longest, length)
            out[0] += length * place[i, 0] * place[j, 0]
            for part in range(1, 4):
                out[part] += length * (place[i, part] * place[j, 0] + place[i, 0] * place[j, part])
    for part in range(4):
        out[part] *= 2.0 / longest


@tight
def _misfit(mesh: Elements, e: int, field: int, place: np.ndarray, most: float) -> float:
    """The squares of what a quadratic misses along each edge, by nearness to its middle."""
    nodes, total = mesh.nodes, 0.0
    for i in range(4 if mesh.corners[e, 3] != mesh.corners[e, 2] else 3):
        for j in range(i):
            a, b = mesh.corners[e, i], mesh.corners[e, j]
            edge, missed = (
                between(mesh.points, a, b),
                nodes[b, field, VALUE] - nodes[a, field, VALUE],
            )
            for axis in range(3):
                missed -= (
                    0.5
                    * (nodes[a, field, SLOPE + axis] + nodes[b, field, SLOPE + axis])
                    * edge[axis]
                )
            total += abs(place[i, 0] * place[j, 0]) * min(missed * missed, most * most)
    return total


@tight
def _answer(
    mesh: Elements,
    e: int,
    field: int,
    at: Vector,
    place: np.ndarray,
    openness: np.ndarray,
    review: bool,
    out: np.ndarray,
) -> None:
    """One element's value and gradient; or for a `review`, its value and variance."""
    points, nodes, flat = mesh.points, mesh.nodes, mesh.corners[e, 3] == mesh.corners[e, 2]
    n, low, high, trust = 4 - flat, np.inf, -np.inf, 0.0
    for k in range(n):
        node = mesh.corners[e, k]
        low, high = min(low, nodes[node, field, LOW]), max(high, nodes[node, field, HIGH])
        trust += nodes[node, field, TRUST] / n
    curved = 0.0
    out[0] = out[1] = out[2] = out[3] = 0.0
    # Off a triangle, the linear part lacks the slope along the normal, which this makes up.
    normal = place[3, 1], place[3, 2], place[3, 3]
    up = scaled(normal, flat / dot(normal, normal))
    for k in range(n):
        node, share = mesh.corners[e, k], place[k, 0]
        slope = (
            nodes[node, field, SLOPE],
            nodes[node, field, SLOPE + 1],
            nodes[node, field, SLOPE + 2],
        )
        offset = at[0] - points[node, 0], at[1] - points[node, 1], at[2] - points[node, 2]
        rise, pull = dot(slope, up), nodes[node, field, PULL]
        bend = 0.5 * (dot(slope, offset) + rise * place[3, 0])
        own = nodes[node, field, VALUE] + trust * bend + pull * openness[0]
        out[0] += share * own
        curved += share * bend
        for axis in range(3):
            change = 0.5 * trust * (slope[axis] + rise * normal[axis]) + pull * openness[1 + axis]
            out[1 + axis] += place[k, 1 + axis] * own + share * change
    excess, room = max(low - out[0], out[0] - high), _BEND * (high - low)
    if excess > 0.0:
        left = room / (room + excess)
        out[0] = low - room * (1.0 - left) if out[0] < low else high + room * (1.0 - left)
        for part in range(1, 4):
            out[part] *= left * left
    if review:
        doubt = (_OF_KEPT + _OF_LEFT * (1.0 - trust) ** 2) * min(abs(curved), high - low) ** 2
        doubt += (flat * place[3, 0] * (high - low)) ** 2 * _OF_KEPT
        out[1] = doubt + _OF_MISFIT * _misfit(mesh, e, field, place, high - low)


@tight
def _add_element(
    mesh: Elements, e: int, at: Vector, review: bool, work: np.ndarray, sums: np.ndarray
) -> None:
    """Add to `sums[0]` for a tetrahedron, or `sums[1]`: each field, the weight and the bump."""
    place, bump, openness, answer = work[:4], work[4], work[5], work[6]
    corners, flat = mesh.corners, mesh.corners[e, 3] == mesh.corners[e, 2]
    a, b, c = edges_of(mesh.points, corners, e)
    volume = dot(a, cross(b, c))
    for part in range(4):
        place[0, part] = part == 0
    for k, normal in enumerate((cross(b, c), cross(c, a), cross(a, b))):
        place[1 + k, 0] = 0.0
        for axis in range(3):
            place[1 + k, 1 + axis] = normal[axis] / volume
            place[1 + k, 0] += normal[axis] / volume * (at[axis] - mesh.points[corners[e, 0], axis])
        for part in range(0 if flat and k == 2 else 4):
            place[0, part] -= place[1 + k, part]
    # A large element overlaps its small neighbours less, and they outweigh it. So do all a sliver.
    usual, outer = np.inf, flat and corners[0, 3] != corners[0, 2]
    for k in range(4):
        usual = min(usual, mesh.sizes[corners[e, k]])
    _bump(place, flat, OVERLAP * (1.0 if outer else min(_LARGE * usual / volume, 1.0)), bump)
    if not bump[0] > 1e-30:
        return
    weight = 1.0 / volume if outer else (volume / (volume * volume + usual * usual)) ** 2
    _openness(mesh, e, place, openness)
    tier, n_fields = int(flat), sums.shape[1] - 2
    for part in range(4):
        bump[part] *= part == 0 or not review
        sums[tier, n_fields, part] += weight * bump[part]
        sums[tier, n_fields + 1, part] += bump[part]
    for field in range(n_fields):
        _answer(mesh, e, field, at, place, openness, review, answer)
        for part in range(4):
            change = bump[0] * answer[part] + (bump[part] * answer[0] if part else 0.0)
            sums[tier, field, part] += weight * change


@tight
def _may_reach(mesh: Elements, e: int, at: Vector) -> bool:
    """A quick test, which most of a bucket's elements fail."""
    a, b, c = edges_of(mesh.points, mesh.corners, e)
    first, flat = np.uintp(mesh.corners[e, 0]), mesh.corners[e, 3] == mesh.corners[e, 2]
    x = at[0] - mesh.points[first, 0], at[1] - mesh.points[first, 1], at[2] - mesh.points[first, 2]
    across, turned = cross(b, c), cross(x, a)
    volume, u, v, w = dot(a, across), dot(x, across), -dot(c, turned), dot(b, turned)
    if flat:
        within = min(u, v, volume - u - v) + 0.5 * w > -OVERLAP * volume
        return volume > 0.0 and within and -DEPTH * volume < w < HEIGHT * volume
    return volume > 0.0 and min(u, v, w, volume - u - v - w) > -OVERLAP * volume


@tight
def _add_elements(
    mesh: Elements, at: Vector, review: bool, work: np.ndarray, sums: np.ndarray
) -> None:
    node = next_bucket(mesh.bounds, mesh.slabs, np.intp(0), at)
    while node:
        start = (node - len(mesh.bounds) // 2) * BUCKET
        for e in range(start, min(start + BUCKET, len(mesh.corners))):
            if _may_reach(mesh, e, at):
                _add_element(mesh, e, at, review, work, sums)
        node = next_bucket(mesh.bounds, mesh.slabs, node, at)


@compiled
def evaluate_elements(mesh: Elements, points: np.ndarray, review: bool, out: np.ndarray) -> None:
    """Put in `out` what `Mesh.at` gives, or `Mesh.review`. Triangles fill what tetrahedra leave."""
    n_fields = mesh.nodes.shape[1]
    work, sums = np.empty((7, 4)), np.empty((2, n_fields + 2, 4))
    for q in range(len(points)):
        at = points[q, 0], points[q, 1], points[q, 2]
        sums.fill(0.0)
        _add_elements(mesh, at, review, work, sums)
        for tier in (1, 0):
            total = sums[tier, n_fields, 0]
            cover, rate = ramp(sums[tier, n_fields + 1, 0] / _FULL)
            # The weight over itself is 1, so the last row comes out as the cover.
            for field in range(n_fields + 1 if total > 0.0 else 0):
                value, below = sums[tier, field, 0] / total, out[q, field, 0]
                for part in range(out.shape[2]):
                    own = value
                    if part:
                        own = (sums[tier, field, part] - value * sums[tier, n_fields, part]) / total
                    out[q, field, part] = cover * own + (1.0 - cover) * out[q, field, part]
                    if part:
                        out[q, field, part] += (
                            rate / _FULL * sums[tier, n_fields + 1, part] * (value - below)
                        )
        if review:
            is_plane = mesh.corners[0, 3] == mesh.corners[0, 2]
            out[q, n_fields, 1] = sums[int(is_plane), n_fields + 1, 0] >= _FULL
