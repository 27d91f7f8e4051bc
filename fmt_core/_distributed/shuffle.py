"""Sending each sample to the task that fits its cell, and to those whose halos hold it."""

from dataclasses import dataclass
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from fmt_core._distributed.graphs import shared
from fmt_core._distributed.survey import draws
from fmt_core._distributed.upper_tree import Shape, UpperTree
from fmt_core._tree.octree import N_CHILDREN

# A halo holds a patch's overlap, as a share of the cell's width, and this many gaps between
# samples, which is as far as a kernel's samples reach. Around an empty cell it is widest.
_OVERLAP, _GAPS, _WIDEST = 0.125, 5.0, 2.0
# However small the tasks, a halo of this many samples is not thinned.
_LEAST_HALO = 20_000


@dataclass(frozen=True)
class Routes:
    """For each upper leaf: the tasks that want its samples, in which box, and what share."""

    shape: Shape
    wanted: dict[int, list[tuple[int, np.ndarray | None, float]]]
    cells: list[np.ndarray]  # each task's own leaves


def plan_routes(upper: UpperTree, limit: int, halo: bool) -> Routes:
    shape, counts = Shape.of(upper.tree), upper.tree.cells.n_samples
    cells: list[list[int]] = []
    wanted: dict[int, list[tuple[int, np.ndarray | None, float]]] = {}
    load = np.inf
    for cell in upper.open.tolist():
        # A cell is over the limit only at the greatest depth, where its fit thins it anyway.
        own = min(count := int(counts[cell]), limit)
        box, around = _halo(shape, counts, cell, limit) if halo else (None, {})
        cost = own + sum(taken for taken, _ in around.values())
        if load + cost > limit:
            cells.append([])
            load = 0
        load += cost
        cells[-1].append(cell)
        wanted.setdefault(cell, []).append((len(cells) - 1, None, own / (count or 1)))
        for other, (_, share) in around.items():
            wanted.setdefault(other, []).append((len(cells) - 1, box, share))
    return Routes(shape, wanted, [np.array(each) for each in cells])


def _halo(
    shape: Shape, counts: np.ndarray, cell: int, limit: int
) -> tuple[np.ndarray, dict[int, tuple[float, float]]]:
    """Its box, and for each leaf in that, about how many samples are taken and what share.

    Beside a cluster the halo would be too full. The densest leaves are then thinned.
    """
    sides = shape.boxes[cell, 1] - shape.boxes[cell, 0]
    gaps_across = (int(counts[cell]) or 1) ** (1 / (int(np.count_nonzero(sides)) or 1))
    margin = np.clip(_GAPS / gaps_across, _OVERLAP, _WIDEST) * sides.max()
    box = shape.boxes[cell] + [[-margin], [margin]]
    waiting, inside = [0], {}
    while waiting:
        other = waiting.pop()
        low, high = shape.boxes[other]
        common = np.minimum(high, box[1]) - np.maximum(low, box[0])
        if other == cell or not counts[other] or (common < 0).any():
            continue
        first = shape.first_child[other]
        waiting += range(first, first + N_CHILDREN[shape.split[other]])
        if not shape.split[other]:
            inside[int(other)] = counts[other] * np.prod(
                common[high > low] / (high - low)[high > low]
            )
    sizes, budget = np.sort(list(inside.values())), max(limit, _LEAST_HALO)
    fair = (budget - np.cumsum(sizes) + sizes) / np.arange(len(sizes), 0, -1)
    most = fair[np.argmax(sizes > fair)] if (sizes > fair).any() else np.inf
    return box, {o: (min(n, most), most / n if n > most else 1.0) for o, n in inside.items()}


def _frame(rows: np.ndarray, chances: np.ndarray, tasks: np.ndarray) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=[f"c{number}" for number in range(rows.shape[1])])
    return frame.assign(draw=chances, task=tasks.astype(np.int64))


def _addressed(number: int, rows: np.ndarray, routes: Routes) -> pd.DataFrame:
    chances = draws(number, len(rows))
    picks, tasks = [np.empty(0, int)], [np.empty(0, int)]
    for cell, own in routes.shape.by_leaf(rows):
        points, chosen = rows[own, :3].T.copy(), dict[int, np.ndarray]()
        for task, box, share in routes.wanted.get(cell, ()):
            taken = chances[own] < share
            for along, low, high in zip(points, *box, strict=True) if box is not None else ():
                taken &= (along >= low) & (along <= high)
            chosen[task] = taken | chosen.get(task, False)
        picks += [own[taken] for taken in chosen.values()]
        tasks += [np.full(taken.sum(), task) for task, taken in chosen.items()]
    picked = np.concatenate(picks)
    return _frame(rows[picked], chances[picked], np.concatenate(tasks))


def shuffled(chunks: list[Any], routes: Routes, n_columns: int) -> list[Any]:
    """A lazy frame for each task. Dask moves the rows, through the disk where it must."""
    common, count = shared(routes), len(routes.cells)
    parts = [dask.delayed(_addressed)(number, chunk, common) for number, chunk in enumerate(chunks)]
    meta = _frame(np.empty((0, n_columns)), np.empty(0), np.empty(0))
    frame = dd.from_delayed(parts, meta=meta, verify_meta=False)
    frame = (
        frame.repartition(npartitions=1)
        if count == 1
        else frame.set_index("task", divisions=[*range(count), count])
    )
    return list(frame.to_delayed())


def rows_of(frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """A task's rows and their draws, in an order that does not depend on how they arrived."""
    chances = frame["draw"].to_numpy()
    order = np.argsort(chances)
    columns = [frame[name].to_numpy()[order] for name in frame.columns if name.startswith("c")]
    return np.column_stack(columns), chances[order]
