"""A source's cells, in their true shape."""

from typing import Any

import numpy as np

from fmt_core import Samples
from fmt_core._front_ends import cell_dimension as dimension_of_block
from fmt_core._front_ends import mesh_blocks


def cell_dimension(samples: Samples) -> int:
    """3 for a solid mesh, 2 for a surface, and else 0. Revolved cells are not drawn."""
    blocks = [] if samples.system.name == "axisymmetric" else mesh_blocks(samples)
    most = max((dimension_of_block(block) for block, _ in blocks), default=0)
    return most if most > 1 else 0


def drawn_blocks(samples: Samples) -> list[Any]:
    """PyVista blocks with no blanked cells, and no data."""
    blocks = []
    for own, hidden in mesh_blocks(samples):
        if dimension_of_block(own) < 2 or hidden.all():
            continue
        block = own.copy(deep=False)
        block.clear_data()
        if samples.system.name != "cartesian":
            cast = getattr(block, "cast_to_structured_grid", block.copy)
            block = cast().copy()
            block.points = samples.system.to_cartesian(np.array(block.points, float))
        blocks.append(block.extract_cells(~hidden) if hidden.any() else block)
    return blocks
