"""Answering a click on one of the octree's leaves."""

import numpy as np

from fmt_viewer._page.desk import Desk, Message
from fmt_viewer._scene.octree import describe_leaf


def pick_leaf(desk: Desk, message: Message) -> None:
    result, index = desk.result, int(message["index"])
    if result is None or (octree := result.octree) is None:
        return
    cells, leaves = octree.view.cells, octree.drawn
    if message.get("layer") == "marked":
        cells, leaves = octree.view.marked, octree.marked
    # The tree may have changed while the click was on its way.
    if cells and 0 <= index < len(leaves) and np.allclose(cells.bounds[index], message["bounds"]):
        desk.page.send("leaf", rows=describe_leaf(octree.leaves, leaves[index], result.axis_names))
