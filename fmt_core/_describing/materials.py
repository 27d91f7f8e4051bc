"""The labels that cut a source into parts: those that the caller names, or a mesh's materials."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmt_core._cells.from_vtk import meshed
from fmt_core._input.parts import numbered_parts
from fmt_core._reading.meaning.names import find_name
from fmt_core._reading.samples import Samples
from fmt_core._reading.tables.layout import Layout
from fmt_core._reading.tables.table import joined
from fmt_core._system.diagnostic import as_diagnostic, refusal
from fmt_core._system.phrases import quoted

# Not "block", "partition" or "rank": a solver's cuts are not the body's.
_MATERIAL = re.compile(
    r"(?:gmsh|cell|element|elem|ansys)?"
    r"(?:mat|material|rock|lith|litho|lithology|facies|formation|zone|region|domain|subdomain|part"
    r"|body|physical|property)s?(?:id|no|num|number|index|code|type|tag|name|label)?s?"
)


@dataclass(frozen=True)
class Materials:
    """Numbers from 0. `of_cells` is None if the labels are the samples' own."""

    names: tuple[str, ...]
    of_samples: np.ndarray
    of_cells: np.ndarray | None = None


def _arrays(layout: Layout, at_cells: bool, wanted: Any) -> dict[str, np.ndarray]:
    """Those of the blocks' single columns whose names are `wanted`."""
    parts, counts = [], []
    for block in layout.blocks:
        data = block.cell_data if at_cells else block.point_data
        arrays = {name: np.asarray(data[name]) for name in data if wanted(name)}
        parts.append(
            {
                n: a.astype(object) if a.dtype.kind in "US" else a
                for n, a in arrays.items()
                if a.ndim == 1
            }
        )
        counts.append(block.n_cells if at_cells else block.n_points)
    return joined(parts, counts)


def _is_material(name: str) -> bool:
    return bool(_MATERIAL.fullmatch(re.sub(r"[\W_]", "", name[:200].casefold())))


def _are_labels(values: np.ndarray) -> bool:
    return values.dtype.kind in "Obiu" or (values.dtype.kind == "f" and not (values % 1 > 0).any())


def _together(columns: list[np.ndarray]) -> np.ndarray:
    numbers = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        own = numbered_parts(column, len(column))
        numbers = np.unique(numbers * len(column) + own, return_inverse=True)[1]
    return numbers


def _of_mesh(
    samples: Samples, layout: Layout, arrays: dict[str, np.ndarray], at_cells: bool
) -> Materials:
    numbers, rows = _together(list(arrays.values())), layout.rows
    own = numbers
    if (
        at_cells != layout.at_cells
    ):  # A sample takes the label of one of the cells or nodes beside it.
        cells = meshed(layout.blocks).cells
        own = np.zeros(len(rows), np.int64) if at_cells else numbers[cells.first_nodes]
        if at_cells:
            own[cells.arrays.nodes] = cells.spread(numbers)
    of_samples = np.zeros(len(samples.points), np.int64)
    of_samples[rows[rows >= 0]] = own[rows >= 0]
    return Materials(tuple(arrays), of_samples, numbers if at_cells else None)


def _guessed(samples: Samples, layout: Layout) -> Materials | None:
    for at_cells in (True, False):
        arrays = _arrays(layout, at_cells, _is_material)
        if at_cells and layout.materials is not None and len(layout.materials):
            arrays.setdefault("material", layout.materials)
        arrays = {
            name: array
            for name, array in arrays.items()
            if _are_labels(array) and numbered_parts(array, len(array)).any()
        }
        if arrays:
            return _of_mesh(samples, layout, arrays, at_cells)
    return None


def materials_of(samples: Samples, layout: Layout | None, parts: Any) -> Materials | None:
    """`parts` is "auto", None, the name of a field, or a label for each sample."""
    if parts is None or (isinstance(parts, str) and parts == "auto"):
        return None if parts is None or layout is None else _guessed(samples, layout)
    if not isinstance(parts, str):
        return Materials((), numbered_parts(parts, len(samples.points)))
    on_cells, on_nodes = (_arrays(layout, each, bool) if layout else {} for each in (True, False))
    if layout is not None and layout.materials is not None and len(layout.materials):
        on_cells.setdefault("material", layout.materials)
    own = samples._labels | samples.fields | samples.texts
    try:
        name = find_name(parts, list(dict.fromkeys([*on_cells, *own, *on_nodes])))
    except ValueError as error:
        raise refusal(
            "no-such-field", "`parts` names no field: {cause}", cause=as_diagnostic(error)
        ) from None
    values = (on_nodes | own | on_cells)[name]
    if values.ndim > 1 or not _are_labels(values):
        raise refusal(
            "parts-of-amounts",
            "{name} holds amounts, so it cannot name `parts`; pass a field of text or of whole "
            "numbers",
            name=quoted(name),
        )
    if layout is None or (name in own and name not in on_cells):
        return Materials((name,), numbered_parts(values, len(values)))
    return _of_mesh(samples, layout, {name: values}, name in on_cells)
