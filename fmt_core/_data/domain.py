"""Where a field is known: its points, and the cells and parts that the source gives them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fmt_core._cells.support import OnCells
from fmt_core._data.frame import Frame, LocalBasis
from fmt_core._input.arrays import in_three_dimensions
from fmt_core._input.parts import numbered_parts
from fmt_core._system.diagnostic import Diagnostic

#: The cells that hold the samples, if there are any, and notes on how they were found.
FoundCells = tuple[OnCells | None, tuple[Diagnostic, ...]]


def _no_cells() -> FoundCells:
    return None, ()


@dataclass(frozen=True, eq=False)
class Domain:
    """The points at which some fields are known, in a frame.

    Attributes
    ----------
    frame : Frame
        The coordinates that the points are in, which are those of the fit.
    points : (N, 3) ndarray
        They are never changed.
    parts : (N,) ndarray or None
        A number for each sample's part, if the caller named the parts.
    own_points : (N, 3) ndarray or None
        The points in the source's own coordinates, if the frame is their true shape.
    missing_points : (n, 3) ndarray
        The source's other points, at which these fields have no value.
    mesh : PyVista data set or None
        The source's mesh, if its volumes and areas can be measured in the frame.
    at_cells : bool
        Whether the points are the centres of cells.
    is_whole_grid : bool
        Whether the points are all the nodes of one structured grid, which may be a lattice.
    find_cells : callable
        Builds the cells. That takes time and memory, so it is left until they are needed.
    """

    frame: Frame
    points: np.ndarray
    parts: np.ndarray | None = None
    own_points: np.ndarray | None = None
    missing_points: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    mesh: Any = None
    at_cells: bool = False
    is_whole_grid: bool = False
    find_cells: Callable[[], FoundCells] = _no_cells

    @classmethod
    def of_points(
        cls, points: np.ndarray, parts: Any, period: Sequence[float | None] | None
    ) -> "Domain":
        """The domain of a caller's bare points (N, 2 or 3), with a label for each one's part."""
        numbers = None if parts is None else numbered_parts(parts, len(points))
        return cls(
            Frame(n_dims=points.shape[1]).with_period(period), in_three_dimensions(points), numbers
        )

    @cached_property
    def _found(self) -> FoundCells:
        return self.find_cells()

    @property
    def on_cells(self) -> OnCells | None:
        """The cells that hold the samples, or None if the samples are bare points."""
        return self._found[0]

    @property
    def has_cells(self) -> bool:
        return self.is_whole_grid or self.on_cells is not None

    @property
    def notes(self) -> tuple[Diagnostic, ...]:
        """What was taken for the cells and the parts."""
        return () if self.is_whole_grid else self._found[1]

    def basis(self, rows: np.ndarray | slice = slice(None)) -> LocalBasis:
        """The directions of the source's coordinates at the samples, or at some `rows` of them."""
        if self.own_points is None:
            return LocalBasis(self.frame, self.points[rows])
        stated = self.frame.system._basis(self.own_points[rows])
        return LocalBasis(self.frame, self.points[rows], stated)

    def as_bare_points(self, rows: np.ndarray, parts: np.ndarray | None) -> "Domain":
        """Some `rows` of the samples without their cells. `parts` has a number for each sample."""
        return Domain(
            self.frame,
            self.points[rows],
            None if parts is None else parts[rows],
            None if self.own_points is None else self.own_points[rows],
            self.missing_points,
        )
