"""From real columns back to the arrays that they are the components of."""

from collections.abc import Mapping

import numpy as np

from fmt_core._data.field import Column


def as_arrays(columns: Mapping[Column, np.ndarray]) -> dict[str, np.ndarray]:
    """Join the columns "V[0]", "V[1]", … into "V", and "Re(E)" and "Im(E)" into "E".

    A column stays by itself if the others that it belongs with are not there, or if the name of
    their array is taken.
    """
    arrays = _with_components_joined(columns)
    taken = {column.name for column in arrays}
    halves = {(c.array, c.part): values for c, values in arrays.items() if c.index is None}
    joined = {}
    for column, values in arrays.items():
        is_whole = {(column.array, "real"), (column.array, "imag")} <= halves.keys()
        if not (column.part and column.index is None and is_whole) or column.array in taken:
            joined[column.name] = values
        elif column.part == "real":
            joined[column.array] = values + 1j * halves[column.array, "imag"]
    return joined


def _with_components_joined(columns: Mapping[Column, np.ndarray]) -> dict[Column, np.ndarray]:
    """Each run of two or more components that starts from the first becomes one array."""
    taken = {column.name for column in columns}
    left = {(column.real_array, column.index): column for column in columns}
    arrays = {}
    while left:
        run = [first := left.pop(next(iter(left)))]
        if first.index == 0 and first.real_array not in taken:
            while (first.real_array, len(run)) in left:
                run.append(left.pop((first.real_array, len(run))))
        if len(run) == 1:
            arrays[first] = columns[first]
        else:
            whole = Column.of_array(first.array, None, first.part)
            arrays[whole] = np.column_stack([columns[each] for each in run])
    return arrays


def plain(array: np.ndarray) -> np.ndarray:
    """For a format with no missing integer: labels that are masked somewhere become floats."""
    return np.ma.filled(array.astype(float), np.nan) if np.ma.isMaskedArray(array) else array


def spread_over(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`values` in the `rows` that are marked. The others are NaN, "", or for integers masked."""
    if rows.all():
        return values
    shape = len(rows), *values.shape[1:]
    if values.dtype.kind in "biu":
        whole: np.ndarray = np.ma.array(np.zeros(shape, values.dtype), mask=True)
    else:
        whole = np.full(shape, np.nan if values.dtype.kind in "fc" else "", values.dtype)
    whole[rows] = values
    return whole
