"""A small source of each kind that a model can hold, and the options that it is fitted with."""

import numpy as np
import pandas as pd
import pyvista as pv

from tests.core.cells import meshes as m

QUERY = np.r_[1.4 * m.random(200, 3, seed=1) - 0.2, m.random(100, 3, seed=2) * (1, 1, 0)]


def _heat(p):
    return 3.5 + np.sin(2 * p[:, 0] + p[:, 1]) + p[:, 2]


def _two_parts(at_cells):
    cold, hot = m.box(5, high=(0.5, 1, 1)), m.polyhedra(4)
    hot.points = hot.points * (0.45, 1, 1) + (0.55, 0, 0)
    blocks = m.holding(cold, _heat, at_cells), m.holding(hot, lambda p: 9 + _heat(p), at_cells)
    return pv.MultiBlock(blocks).combine(merge_points=False)


def _sheet():
    sheet = m.tetrahedra(12, dimension=2)
    sheet.points[:, 2] = 0.1 * (sheet.points[:, 0] - 0.3) ** 2
    return m.holding(sheet, lambda p: np.sin(7 * p[:, 0]) * np.cos(5 * p[:, 1]))


def _rocks():
    points = m.random(120, 3)
    is_ore = points[:, 0] > 0.5
    table = pd.DataFrame(points, columns=list("xyz"))
    return table.assign(u=_heat(points) + 9 * is_ore, rock=np.where(is_ore, "ore", "waste"))


SOURCES = {
    "nodes": lambda: (_two_parts(False), {}),
    "cells": lambda: (_two_parts(True), {}),
    "surface": lambda: (_sheet(), {}),
    "lattice": lambda: (
        m.holding(pv.ImageData(dimensions=(9,) * 3, spacing=(1 / 8,) * 3), _heat),
        {},
    ),
    "parts": lambda: (_rocks(), {"parts": "rock", "l_max": 2}),
    "paper": lambda: (m.holding(m.tetrahedra(5), _heat), {"method": "paper", "l_max": 1}),
}
