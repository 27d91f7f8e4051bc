"""Passes over tall, narrow arrays, which NumPy makes one short row at a time."""

import numpy as np

from fmt_core._compiled.compiler import compiled


@compiled
def copy_columns(source: np.ndarray, rows: np.ndarray, first: int) -> tuple[np.ndarray, bool]:
    """Copy `source` into `rows` from column `first`; return its extremes, and if it is finite."""
    extremes, check = np.empty((2, source.shape[1])), 0.0
    for start in range(0, len(source), 256):
        for column in range(source.shape[1]):
            low = extremes[0, column] if start else np.inf
            high = extremes[1, column] if start else -np.inf
            for s in range(start, min(start + 256, len(source))):
                value = rows[s, first + column] = source[s, column]
                low, high = min(low, value), max(high, value)
                check += value - value
            extremes[0, column], extremes[1, column] = low, high
    return extremes, check == 0.0


@compiled
def normalise(rows: np.ndarray, centre: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """Replace `rows` by (rows − centre) / unit; return each column's sum and sum of squares."""
    sums = np.zeros((2, rows.shape[1]))
    for start in range(0, len(rows), 256):
        for column in range(rows.shape[1]):
            total = square = 0.0
            for s in range(start, min(start + 256, len(rows))):
                value = (rows[s, column] - centre[column]) / unit[column]
                value = rows[s, column] = min(max(value, -1e100), 1e100)
                total, square = total + value, square + value * value
            sums[0, column] += total
            sums[1, column] += square
    return sums
