"""The far walls of the domain's box, and its labelled edges."""

import itertools
import math

import numpy as np

from fmt_viewer._figure.pen import INK, MUTED, RULE, Pen
from fmt_viewer._figure.projection import Projection

_GRID = "#e6e8ec"
_SHORTEST_LABELLED = 18
_TICK_SIZE, _TITLE_SIZE = 12, 13.5


def draw_walls(pen: Pen, projection: Projection) -> None:
    axes = projection.scene.axes
    half = np.array([axis.half for axis in axes])
    far = np.where(projection.basis[2] > 0, -half, half)

    def segment(wall: int, along: int, position: float) -> np.ndarray:
        ends = np.array([-half, half])
        ends[:, wall], ends[:, along] = far[wall], position
        return projection(ends)

    pairs = list(itertools.permutations(range(3), 2))
    pen.lines(
        [segment(w, a, tick.position) for w, a in pairs for tick in axes[a].ticks],
        _GRID,
        behind=True,
    )
    pen.lines(
        [segment(w, a, side * half[a]) for w, a in pairs for side in (-1, 1)], RULE, behind=True
    )


def draw_labels(pen: Pen, projection: Projection) -> None:
    """Label the lowest edge along each axis, or the leftmost if they are upright."""
    axes = projection.scene.axes
    half = np.array([axis.half for axis in axes])
    corners = half * list(itertools.product((-1, 1), repeat=3))
    taken: list[tuple[np.ndarray, np.ndarray]] = []
    for axis, step in zip(axes, np.eye(3), strict=True):
        along = projection(axis.half * step) - projection(-axis.half * step)
        if (length := math.hypot(*along)) < _SHORTEST_LABELLED:
            continue
        outward = np.array([along[1], -along[0]]) / length
        upright = abs(outward[1]) < 0.05
        outward *= -1 if outward[0 if upright else 1] > 0 else 1
        middles = corners * (1 - step)
        middle = middles[np.argmax(projection(middles) @ outward)]

        reach = 0.0
        for tick in axis.ticks:
            size = np.array([pen.width_of(tick.label, _TICK_SIZE) + 3, _TICK_SIZE + 1])
            extent = float(np.abs(outward) @ size)
            centre = projection(middle + tick.position * step) + outward * (6 + extent / 2)
            touches = any((2 * np.abs(centre - at) < size + other).all() for at, other in taken)
            if not touches and pen.holds(centre, size):
                taken.append((centre, size))
                pen.text(centre, tick.label, _TICK_SIZE, MUTED)
                reach = max(reach, extent)

        angle = 90 if upright else math.degrees(math.atan2(outward[0], -outward[1]))
        centre = projection(middle) + outward * (reach + 16)
        if pen.holds(projection(middle), np.zeros(2)):
            centre = np.clip(centre, 8, (pen.width - 8, pen.height - 8))
            title = pen.shortened(axis.title, _TITLE_SIZE, max(length, 140))
            pen.text(centre, title, _TITLE_SIZE, INK, rotation=angle * (len(axis.title) > 2))
