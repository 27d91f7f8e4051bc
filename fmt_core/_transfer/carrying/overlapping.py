"""Cell data onto other cells, conserved: each gets the mean of what it overlaps."""

from dataclasses import dataclass

import numpy as np

from fmt_core._cells.cells import Found
from fmt_core._cells.field import CellField
from fmt_core._cells.overlaps import Overlaps
from fmt_core._compiled.cell_values import ERRORS, GRADIENTS, VALUES

#: Meshes that share all but this much of their volumes are of the same body.
SAME_BODY = 0.05
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Remapped:
    """For the target's cells. `pieces` has the value of each overlap."""

    overlapped: np.ndarray  # as the overlaps alone give it
    written: np.ndarray
    pieces: np.ndarray
    new_extremes: bool  # whether the total could only be kept by passing the source's


class Remap:
    """A source's cell holds its value as its mean, and a slope that makes no new extreme.

    The sizes are VTK's, by which a user would check the total. They differ from the overlaps' own
    only where faces are warped or curved.
    """

    def __init__(
        self, shared: Overlaps, source_sizes: np.ndarray, target_sizes: np.ndarray
    ) -> None:
        self._pairs, self._centroids = shared.pairs, shared.source.centroids
        self.source_sizes, self.target_sizes = source_sizes, target_sizes
        pairs = shared.pairs
        self._taken = pairs.measures / shared.source.measures[pairs.sources]
        filled = np.bincount(pairs.targets, pairs.measures, len(target_sizes))
        self.reached = filled > 0
        share = np.divide(filled, shared.target.measures, out=0 * filled, where=self.reached)
        #: The shares of the source and of the target that the other does not overlap.
        self.left_out = (
            1 - self._taken @ source_sizes[pairs.sources] / source_sizes.sum(),
            1 - share @ target_sizes / target_sizes.sum(),
        )
        self.is_same_body = max(self.left_out) <= SAME_BODY
        # Where two meshes of one body differ at a curved wall, the field goes on to the wall.
        whole = filled if self.is_same_body else shared.target.measures
        self._weights = pairs.measures / whole[pairs.targets]

    def __call__(
        self,
        field: CellField,
        column: int,
        values: np.ndarray,
        found: np.ndarray,
        limits: np.ndarray,
        log: bool,
    ) -> Remapped:
        """`values` are the cells' own, and `found` is `field` at the target's centres."""
        (targets, sources, _, places), count = self._pairs, len(self.target_sizes)
        group = next(each for each in field.patched if column in each.columns)
        own, size = group.columns.tolist().index(column), field.sizes[column]
        low, high = size * group.sites.low[:, own], size * group.sites.high[:, own]
        slopes = _in_cells(field, column, self._centroids, np.arange(len(values)), GRADIENTS)[:, 1:]
        if log:
            low, high, slopes = np.exp(low), np.exp(high), slopes * values[:, None]
        least, most = _extremes(values, group.parts)
        low = np.maximum(np.maximum(low, least[group.parts]), limits[0])
        high = np.minimum(np.minimum(high, most[group.parts]), limits[1])
        rises = np.einsum("na,na->n", places - self._centroids[sources], slopes[sources])
        room = np.where(rises > 0, (high - values)[sources], (values - low)[sources]).clip(0.0)
        kept, steep = np.ones(len(values)), np.abs(rises) > room
        np.minimum.at(kept, sources[steep], room[steep] / np.abs(rises[steep]))
        pieces = values[sources] + kept[sources] * rises
        overlapped = np.bincount(targets, self._weights * pieces, count)

        written, new_extremes = overlapped, False
        if self.is_same_body:
            overlapped = np.where(self.reached, overlapped, found)
            written, new_extremes = self._with_total(overlapped, values, group.parts, (least, most))
        return Remapped(overlapped, written, pieces, new_extremes)

    def errors(
        self, field: CellField, column: int, done: Remapped, log: bool, step: int
    ) -> np.ndarray:
        """The error of each cell's mean, going by `field`. Only every `step`-th cell is judged."""
        (targets, sources, _, places), count = self._pairs, len(self.target_sizes)
        some = np.flatnonzero(targets % step == 0)
        closer, doubt = (
            _in_cells(field, column, places[some], sources[some], each)[:, 0]
            for each in (VALUES, ERRORS)
        )
        if log:
            closer, doubt = np.exp(closer), doubt * np.exp(closer)
        # A piece is exact if it is a whole cell. Otherwise the field may bend within that cell.
        weights = self._weights[some] * (1 - self._taken[some]).clip(0.0)
        bent = np.bincount(targets[some], weights * (closer - done.pieces[some]), count)
        squares = np.bincount(targets[some], (weights * doubt) ** 2, count)
        return np.sqrt(squares + (bent + done.overlapped - done.written) ** 2)

    def _with_total(
        self,
        found: np.ndarray,
        values: np.ndarray,
        parts: np.ndarray,
        extremes: tuple[np.ndarray, np.ndarray],
    ) -> tuple[np.ndarray, bool]:
        """What the walls' difference leaves over, spread within the extremes if it can be."""
        sizes, (targets, sources) = self.target_sizes, self._pairs[:2]
        left = self.source_sizes @ values - sizes @ found
        if abs(left) <= _ROUNDING * (self.source_sizes @ np.abs(values)):
            return found, False
        sign = np.sign(left)
        bound = np.where(self.reached, np.inf, sign * found)
        np.minimum.at(bound, targets, sign * extremes[int(sign > 0)][parts[sources]])
        # In proportion to the field, so that zeros stay zeros, and to the room that a cell has.
        room = np.minimum((bound - sign * found).clip(0.0), np.abs(found))
        if sizes @ room >= abs(left):
            return found + left * room / (sizes @ room), False
        room = np.abs(found) if sizes @ np.abs(found) > 0 else np.ones(len(found))
        share = left / (sizes @ room)
        return found + share * room, bool(abs(share) > 1e-6)


def _in_cells(
    field: CellField, column: int, places: np.ndarray, cells: np.ndarray, asked: int
) -> np.ndarray:
    """What is `asked` of one `column` of `field`, at `places` that lie in these `cells`."""
    group = next(each for each in field.patched if column in each.columns)
    count = len(places)
    found = Found(places, cells.astype(np.int64), places, np.zeros(count), np.ones(count, bool))
    own = field.in_cells(group, found, asked)[:, group.columns.tolist().index(column)]
    return np.asarray(field.sizes[column] * own)


def _extremes(values: np.ndarray, parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    least, most = np.full(parts.max() + 1, np.inf), np.full(parts.max() + 1, -np.inf)
    np.minimum.at(least, parts, values)
    np.maximum.at(most, parts, values)
    return least, most
