"""Polynomials in a patch's own frame: of xⁱ yʲ zᵏ, with k fastest, and no z on a surface."""

from typing import Any

import numpy as np

from fmt_core._compiled.compiler import tight
from fmt_core._compiled.lanes import fill16, load16
from fmt_core._compiled.vectors import Vector, dot, minus, moved, row_of, scaled


@tight
def n_terms(order: int, dimension: int) -> int:
    return (order + 1) * (order + 2) * (order + 3 if dimension == 3 else 3) // 6


@tight
def in_frame(frames: np.ndarray, patch: int, point: Vector) -> Vector:
    """`frames` has four rows for each patch: its centre, and what gives x, y and z."""
    return along_frame(frames, patch, minus(point, row_of(frames, 4 * patch)))


@tight
def along_frame(frames: np.ndarray, patch: int, offset: Vector) -> Vector:
    return (
        dot(row_of(frames, 4 * patch + 1), offset),
        dot(row_of(frames, 4 * patch + 2), offset),
        dot(row_of(frames, 4 * patch + 3), offset),
    )


@tight
def out_of_frame(frames: np.ndarray, patch: int, slope: Vector) -> Vector:
    total = scaled(row_of(frames, 4 * patch + 1), slope[0])
    total = moved(total, row_of(frames, 4 * patch + 2), slope[1])
    return moved(total, row_of(frames, 4 * patch + 3), slope[2])


@tight
def values_of(
    series: np.ndarray, first: int, order: int, dimension: int, places: np.ndarray, start: int
) -> Any:
    """At sixteen columns of `places` from `start`: a cell needs the value at each of its nodes."""
    pitch, term, total = places.shape[1], first + n_terms(order, dimension), fill16(0.0)
    x, y, z = (
        load16(places, start),
        load16(places, pitch + start),
        load16(places, 2 * pitch + start),
    )
    for i in range(order + 1):
        plane = fill16(0.0)
        for j in range(i + 1):
            line = fill16(0.0)
            for _ in range(j + 1 if dimension == 3 else 1):
                term -= 1
                line = line * z + series[np.uintp(term)]
            plane = plane * y + line
        total = total * x + plane
    return total


@tight
def slope_of(series: np.ndarray, first: int, order: int, dimension: int, at: Vector) -> Vector:
    term, total, dx, dy, dz = first + n_terms(order, dimension), 0.0, 0.0, 0.0, 0.0
    for i in range(order + 1):
        plane = plane_dy = plane_dz = 0.0
        for j in range(i + 1):
            line = line_dz = 0.0
            for _ in range(j + 1 if dimension == 3 else 1):
                term -= 1
                line, line_dz = line * at[2] + series[np.uintp(term)], line_dz * at[2] + line
            plane, plane_dy = plane * at[1] + line, plane_dy * at[1] + plane
            plane_dz = plane_dz * at[1] + line_dz
        total, dx = total * at[0] + plane, dx * at[0] + total
        dy, dz = dy * at[0] + plane_dy, dz * at[0] + plane_dz
    return dx, dy, dz
