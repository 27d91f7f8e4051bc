"""A short way to the value at one point, for callers such as ODE solvers that ask for no more.

The usual way takes several times as long to prepare for many points as one takes to evaluate. This
runs the same compiled loop, and leaves every case that is not plain to the usual way.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numba import typeof

from fmt_core._engines.octree import Octree
from fmt_core._tree.evaluation import ANY_LEAF, NO_MESH, evaluate_in_units, loop_for
from fmt_core._tree.octree import Tree

_FLOAT = np.dtype(float)
_SHAPES = (3,), (1, 3)


def _in_full(tree: Tree, point: np.ndarray, out: np.ndarray) -> None:
    out[:] = evaluate_in_units(tree, point, gradient=False)


class OnePoint:
    """Asks one `octree` in three dimensions. A value is an array if it `has_columns`."""

    def __init__(self, octree: Octree, has_columns: bool) -> None:
        units, self._tree = octree.fit.units, octree.fit.tree
        self._axes = (*units.centre.tolist(), *units.length.tolist())
        self._fields = np.array([units.half_range, units.level, *octree.bounds.unbent]).T.tolist()
        self._columns = has_columns
        # Making arrays would be a third of a call. Each call borrows a set, so threads may share.
        self._spare: list[tuple[Any, ...]] = []

    def _new_set(self) -> tuple[Any, ...]:
        """The loop and its arguments, with views of the point and the result as flat floats."""
        point, out = np.zeros((1, 3)), np.zeros((1, len(self._fields), 1))
        arguments = self._tree.held, point, ANY_LEAF, NO_MESH, out
        if self._tree.mesh is None and self._tree.corrections is None:
            # These types never change, and working them out would be most of each call.
            loop = partial(loop_for(self._tree).compile(tuple(map(typeof, arguments))), *arguments)
        else:
            loop = partial(_in_full, self._tree, point, out)
        return loop, point.ravel().data, out.ravel().data

    def value(self, query: Any) -> Any:
        """The result, or None if `query` is not one plain point or its value needs bending."""
        if type(query) is not np.ndarray:
            if (
                type(query) not in (list, tuple)
                or not 0 < len(query) < 4
                or (type(query[0]) is np.ndarray and query[0].size > 3)
            ):
                return None
            try:
                query = np.array(query)
            except ValueError:
                return None
        shape = query.shape
        if shape not in _SHAPES or query.dtype != _FLOAT:
            return None
        bare = len(shape) == 1
        x, y, z = query.tolist() if bare else query.tolist()[0]
        cx, cy, cz, lx, ly, lz = self._axes
        x, y, z = (x - cx) / lx, (y - cy) / ly, (z - cz) / lz
        if not math.isfinite(x * x + y * y + z * z):
            return None
        try:
            borrowed = self._spare.pop()
        except IndexError:
            borrowed = self._new_set()
        loop, point, out = borrowed
        point[0], point[1], point[2] = x, y, z
        loop()
        if not self._columns:
            (half_range, level, low, high), value, out[0] = self._fields[0], out[0], 0.0
            self._spare.append(borrowed)
            if not low < (value := value * half_range + level) < high:
                return None
            return np.float64(value) if bare else np.array((value,))
        found, plain = [], True
        for field, (half_range, level, low, high) in enumerate(self._fields):
            value, out[field] = out[field] * half_range + level, 0.0
            plain = plain and low < value < high
            found.append(value)
        self._spare.append(borrowed)
        return np.array(found if bare else (found,)) if plain else None
