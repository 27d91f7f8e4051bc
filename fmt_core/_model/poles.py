"""Giving a fit in longitude and latitude a cap at each pole that its samples surround."""

from dataclasses import replace

import numpy as np

from fmt_core._cells.support import Support
from fmt_core._input.settings import Settings
from fmt_core._model.cap import Cap, on_polar_map
from fmt_core._model.fitting import fit_model
from fmt_core._model.model import Model

# As shares of the way from the pole to the equator: where a cap of scattered samples starts to
# fade, where it ends, and how far its samples reach.
_INNER, _OUTER, _REACH = 2 / 9, 3 / 9, 4 / 9
# A cap beside a grid only closes the gap in that, from the samples within so many spacings more.
_SPACINGS = 14
# So many places surround a pole. If they are over so many spacings off, there is a hole.
_AROUND, _HOLE = 12, 5


def _surround(longitudes: np.ndarray, turn: float) -> bool:
    angles = np.sort(longitudes % turn)
    return bool(np.diff(angles, append=angles[0] + turn).max() < turn / 2)


def _cap(
    support: Support, values: np.ndarray, sigma: np.ndarray | None, settings: Settings, pole: float
) -> Cap[Model] | None:
    points, quarter = support.points, abs(pole)
    away = np.abs(pole - points[:, 1])
    places = np.unique(points[away < _REACH * quarter, :2], axis=0)
    if len(places) < _AROUND:
        return None
    distances = np.abs(pole - places[:, 1])
    nearest, spacing = distances.min(), distances.max() * np.sqrt(np.pi / len(places))
    around = np.sort(distances)[_AROUND - 1]
    is_ring = np.count_nonzero(distances <= nearest * (1 + 1e-6)) > 3
    is_land = (np.abs(pole - support.samples.points[~support.known, 1]) <= nearest).any()
    if is_land or nearest > _HOLE * spacing or (is_ring and nearest < 1e-6 * quarter):
        return None
    if not _surround(places[distances <= around * (1 + 1e-6), 0], 4 * quarter):
        return None
    inner, outer = _INNER * quarter, _OUTER * quarter
    rows, on_map = np.flatnonzero(away < _REACH * quarter), on_polar_map(points, pole)
    if is_ring or support.has_cells:
        inner, outer = (0.8 * nearest, nearest) if is_ring else (around, 1.5 * around)
        rows = np.flatnonzero(away < outer + _SPACINGS * spacing)
        # A grid's samples crowd together towards the pole, and one of each crowd will do.
        crowds = np.c_[np.floor(on_map[rows, :2] / spacing), on_map[rows, 2]]
        rows = rows[np.unique(crowds, axis=0, return_index=True)[1]]
    own = replace(settings, method="blended", box=None, period=np.zeros(3), value_range=None)
    own = replace(own, scale=settings.scale[[1, 1, 2]])
    model = fit_model(
        on_map[rows], values[rows], own, None, None, None if sigma is None else sigma[rows]
    )
    return Cap(model, pole, float(inner), float(outer))


def with_caps(
    model: Model, support: Support, values: np.ndarray, sigma: np.ndarray | None, settings: Settings
) -> Model:
    """`model` as it is, unless the samples have longitudes and latitudes, and are one part."""
    if support.system.name != "geographic" or support.labels is not None:
        return model
    turn = (support.system.period or (0.0,))[0] or 0.0
    caps = (_cap(support, values, sigma, settings, side * turn / 4) for side in (1, -1))
    return replace(model, caps=tuple(filter(None, caps)))
