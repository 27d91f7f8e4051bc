"""Answering a click on one of the octree's leaves."""

import numpy as np

from fmt_viewer._page.desk import Desk, Message
from fmt_viewer._scene.octree import describe_leaf


def pick_leaf(desk: Desk, message: Message) -> None:
    result, index = desk.result, int(message["index"])
    if result is None or result.octree is None:
        return
    # The tree may have changed while the click was on its way.
    cells = result.octree.view.cells
    assert cells is not None
    if 0 <= index < len(cells.bounds) and np.allclose(cells.bounds[index], message["bounds"]):
        leaf = result.octree.drawn[index]
        desk.page.send("leaf", rows=describe_leaf(result.octree.leaves, leaf, result.axis_names))
