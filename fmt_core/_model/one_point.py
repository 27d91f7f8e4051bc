"""A short way to the value at one point, for callers such as ODE solvers that ask for no more.

`answers` takes several times as long to prepare for many points as one takes to evaluate. This runs
the same compiled loop, and leaves every case that is not plain to `answers`.
"""

import math
from typing import Any

import numpy as np
from numba import typeof

from fmt_core._compiled.evaluate import evaluate_tree
from fmt_core._model.space import Space
from fmt_core._model.value_range import Bends
from fmt_core._tree.evaluation import ANY_LEAF, NO_MESH, evaluate_in_units
from fmt_core._tree.fit import Fit

_FLOAT = np.dtype(float)


class OnePoint:
    def __init__(self, fit: Fit, space: Space, bends: Bends) -> None:
        units, self._tree = fit.units, fit.tree
        plain = space.n_dims == 3 and not (space.periodic or bends.log or units.is_complex)
        self._shapes = ((3,), (1, 3)) if plain else ()
        self._axes = (*units.centre.tolist(), *units.length.tolist())
        self._fields = np.array([units.half_range, units.level, *bends.unbent]).T.tolist()
        self._out, self._columns = (1, len(units.level), 1), bool(units.value_shape)
        self._loop: Any = None

    def __call__(self, query: Any) -> Any:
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
        if query.shape not in self._shapes or query.dtype != _FLOAT:
            return None
        x, y, z = query.tolist() if query.ndim == 1 else query.tolist()[0]
        cx, cy, cz, lx, ly, lz = self._axes
        x, y, z = (x - cx) / lx, (y - cy) / ly, (z - cz) / lz
        if not math.isfinite(x * x + y * y + z * z):
            return None
        found = self._evaluate(np.array(((x, y, z),))).tolist()[0]
        for field, (half_range, level, low, high) in enumerate(self._fields):
            found[field] = value = found[field][0] * half_range + level
            if not low < value < high:
                return None
        result = found if self._columns else found[0]
        return np.float64(result) if query.ndim == 1 else np.array((result,))

    def _evaluate(self, point: np.ndarray) -> np.ndarray:
        tree = self._tree
        if tree.corrections is not None:
            return evaluate_in_units(tree, point, gradient=False)
        mesh = NO_MESH if tree.mesh is None else tree.mesh.at(point, False)
        arguments = tree.packed, tree.terms, point, ANY_LEAF, mesh, np.zeros(self._out)
        if self._loop is None:
            # These types never change, and working them out would be most of each call.
            self._loop = evaluate_tree.compile(tuple(map(typeof, arguments)))
        self._loop(*arguments)
        return arguments[-1]
