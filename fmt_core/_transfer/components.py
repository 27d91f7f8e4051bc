"""From real columns back to the fields that they were the components of."""

import re

import numpy as np


def as_fields(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Undo `components`: join "V[0]", "V[1]", … into "V", and "Re(f)" and "Im(f)" into "f"."""
    fields, left = {}, dict(columns)
    while left:
        name = next(iter(left))
        stem, parts = name.removesuffix("[0]"), [name]
        while stem != name and f"{stem}[{len(parts)}]" in left and stem not in columns:
            parts.append(f"{stem}[{len(parts)}]")
        arrays = [left.pop(part) for part in parts]
        fields[stem if parts[1:] else name] = np.column_stack(arrays) if parts[1:] else arrays[0]
    joined = {}
    for name, array in fields.items():
        part = re.fullmatch(r"(Re|Im)\((.+)\)", name)
        if not (
            part and {f"Re({part[2]})", f"Im({part[2]})"} <= fields.keys() and part[2] not in fields
        ):
            joined[name] = array
        elif part[1] == "Re":
            joined[part[2]] = array + 1j * fields[f"Im({part[2]})"]
    return joined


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
