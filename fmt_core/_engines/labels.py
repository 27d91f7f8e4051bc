"""The engines for labels, which give each place the label of one sample, and never a blend.

A label is held as its position among the field's categories. Its gradient is 0, and its error is a
rough chance that it is the wrong one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmt_core._cells.field import nearest_sites
from fmt_core._engines.baselines import Nearest
from fmt_core._engines.in_cells import CellEngine
from fmt_core._engines.interpolant import Answer, Places, Wanted
from fmt_core._nearest import NearestSamples

# So many of the nearest samples have a say in how doubtful a label is.
_VOTERS = 8


def _dissent(
    search: NearestSamples, labels: np.ndarray, points: np.ndarray, given: np.ndarray
) -> np.ndarray:
    """The share of the samples near `points` whose `labels` differ from those `given` there.

    Each sample counts by the inverse square of its distance, so the share is 0 at a sample.
    """
    distances, rows = search.several(points, _VOTERS)
    weights = ((distances[:, :1] + 1e-150) / (distances + 1e-150)) ** 2
    differ = labels[rows] != given[:, None]
    return np.einsum("nv,nvk->nk", weights / weights.sum(axis=1, keepdims=True), differ)


@dataclass(frozen=True, eq=False, kw_only=True)
class NearestLabels(Nearest):
    """The labels of the nearest sample."""

    def _errors(self, values: np.ndarray, places: Places) -> np.ndarray:
        return _dissent(self.region.search, self.values, places.points, values)

    def sampled_errors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Labels leave no residual, so their tree is the root alone."""
        points = self.summary.units.points_in(self.region.points)
        return points, points[:1], np.zeros((1, self.width))


@dataclass(frozen=True, eq=False)
class LabelsInCells(CellEngine):
    """The labels of the cell that a place is in, or else of its node that weighs most there.

    `values` has a row for each site: a cell if the region has centres, and otherwise a node.
    """

    values: np.ndarray

    @property
    def _sites(self) -> np.ndarray:
        return self.region.cells.points if self.region.centres is None else self.region.centres

    @cached_property
    def _search(self) -> NearestSamples:
        return NearestSamples(self._sites)

    def answer(self, places: Places, wanted: Wanted) -> Answer:
        region, answer, found = self.region, Answer(), None
        if wanted.has_numbers:
            found, at_cells = region.find(places), region.centres is not None
            answer.values = self.values[nearest_sites(region.cells, at_cells, found)]
            if wanted.gradients:
                answer.gradients = np.zeros((*answer.values.shape, 3))
            if wanted.errors:
                answer.errors = _dissent(self._search, self.values, found.points, answer.values)
                answer.errors[found.covered & at_cells] = 0.0  # A cell's own label is certain.
        if wanted.covered:
            answer.covered = region.covers(places.points, found)
        return answer

    def sampled_errors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Labels leave no residual, so their tree is the root alone."""
        return self._sites, self._sites[:1], np.zeros((1, self.width))

    @property
    def heeds_sides(self) -> bool:
        return self.region.heeds_sides
