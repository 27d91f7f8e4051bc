"""The cells that the body view draws, and the part that each belongs to."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fmt_core._front_ends import count_parts, parts_at
from fmt_viewer._compute.fields import Fields
from fmt_viewer._scene.skin import CELL
from fmt_viewer._sources.cells import cell_dimension, drawn_blocks


@dataclass(frozen=True, eq=False)
class Body:
    """A mesh of one part with no gaps needs neither `centres` nor `parts`."""

    blocks: tuple[Any, ...]
    centres: np.ndarray | None = None
    parts: np.ndarray | None = None  # from 1; 0 for a cell that has no value

    @property
    def n_parts(self) -> int:
        return 1 if self.parts is None else int(self.parts.max())

    def without(self, hidden: tuple[int, ...]) -> list[Any]:
        if self.parts is None:
            return list(self.blocks)
        shown = ~np.isin(self.parts, (0, *hidden))
        kept = ((block, shown[block.cell_data[CELL]]) for block in self.blocks)
        return [each if own.all() else each.extract_cells(own) for each, own in kept if own.any()]


def dimension_of(fields: Fields) -> int:
    table = fields.table
    return 0 if table is None else fields.of_table("dimension", (), lambda: cell_dimension(table))


def body_of(fields: Fields) -> Body:
    def compute() -> Body:
        table, start = fields.table, 0
        assert table is not None
        blocks = tuple(drawn_blocks(table))
        for block in blocks:
            block.cell_data[CELL] = np.arange(start, start := start + block.n_cells, dtype=np.int32)
        if not (fields.has_gaps or count_parts(fields.model) > 1):
            return Body(blocks)
        centres = np.concatenate([np.array(b.cell_centers().points, float) for b in blocks])
        known = fields.covers(centres) if fields.has_gaps else np.ones(len(centres), bool)
        parts = np.zeros(len(centres), int)
        parts[known] = 1 + np.unique(parts_at(fields.model, centres[known]), return_inverse=True)[1]
        return Body(blocks, centres, parts)

    return fields.of_source("body", body_key(fields), compute)


def body_key(fields: Fields) -> tuple[object, ...]:
    """What the parts depend on, besides the source."""
    return fields.settings.parts, count_parts(fields.model)
