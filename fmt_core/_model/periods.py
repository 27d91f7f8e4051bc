"""Whether a mesh's own cells can answer along a periodic axis.

A query is moved into the mesh's turn, but a cell's patch does not look across the seam. That costs
nothing if the mesh stays clear of its seam, or if it has nodes on both sides of it. Otherwise the
samples are fitted as bare points, which are copied across the seam.
"""

import numpy as np

from fmt_core._data.domain import Domain

# A mesh that falls short of its period by less than this share of it spans the whole turn.
_ROUNDING = 1e-6
# A patch would reach across a gap of up to this many of the mesh's widest cells.
_PATCH_CELLS = 6


def _gaps(domain: Domain) -> tuple[np.ndarray, np.ndarray]:
    """For each periodic axis, what the mesh leaves of the turn, and its widest cell.

    Both are shares of the period. Longitudes are left out, since their grids are closed by cells
    where they can be.
    """
    period = np.array(domain.frame.period)
    if domain.frame.is_geographic:
        period[0] = 0.0
    if not (period.any() and domain.has_cells):
        return np.empty(0), np.empty(0)
    if domain.is_whole_grid:
        nodes = domain.points
        widest = np.array([np.diff(np.unique(along)).max(initial=0) for along in nodes.T])
    else:
        assert domain.on_cells is not None
        cells = domain.on_cells.cover
        nodes = cells.points
        widest = (cells.reduced(np.maximum, nodes) - cells.reduced(np.minimum, nodes)).max(axis=0)
    axes = np.flatnonzero(period)
    return 1 - np.ptp(nodes, axis=0)[axes] / period[axes], widest[axes] / period[axes]


def needs_copies(domain: Domain) -> bool:
    """Whether the fit must see samples from across a seam, which the cells cannot show it.

    A structured grid that spans its turn takes copies too: as bare points it is still found to be
    a lattice, and so loses nothing.
    """
    gaps, widest = _gaps(domain)
    is_near = gaps < np.minimum(0.5, _PATCH_CELLS * widest) - _ROUNDING
    if domain.at_cells or domain.is_whole_grid:
        return bool(is_near.any())
    return bool((is_near & (np.abs(gaps) > _ROUNDING)).any())


def bridges_a_gap(domain: Domain) -> bool:
    """Whether copies carry the field across a gap at the seam, as from 350° to 360°."""
    return needs_copies(domain) and bool((_gaps(domain)[0] > _ROUNDING).any())
