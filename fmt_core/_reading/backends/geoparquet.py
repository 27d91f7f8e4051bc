"""GeoParquet, whose points are in a column of geometry."""

import struct
from typing import Any

import numpy as np

from fmt_core._reading.errors import ReadError

# A point's type in well-known binary, and whether it has z. A fourth number is a measure.
_HAS_Z = {1: False, 1001: True, 2001: False, 3001: True, 0x80000001: True}


def _point(cell: Any) -> tuple[float, ...]:
    if cell is None:
        return (np.nan,) * 3
    if isinstance(cell, dict) and {"x", "y"} <= cell.keys():
        return cell["x"], cell["y"], cell.get("z", np.nan)
    if isinstance(cell, bytes):
        order = "<" if cell[0] else ">"
        if (kind := struct.unpack_from(f"{order}I", cell, 1)[0]) in _HAS_Z:
            return (*struct.unpack_from(f"{order}{2 + _HAS_Z[kind]}d", cell, 5), np.nan)[:3]
    raise ReadError("its geometry is not points; save the shapes' centres in its place")


def with_points(frame: Any, geo: dict[str, Any]) -> Any:
    """`frame` with columns of coordinates for its geometry. `geo` is the file's description."""
    name = geo["primary_column"]
    # A file that leaves out its reference system is in longitude and latitude.
    system = geo["columns"][name].get("crs", {"type": "Geographic"}) or {}
    points = np.array([_point(cell) for cell in frame[name]], float).reshape(-1, 3)
    is_round = isinstance(system, dict) and str(system.get("type")).startswith("Geographic")
    is_round &= not (np.abs(points[:, :2]) > (360, 90)).any()
    names = ("longitude", "latitude", "height [m]") if is_round else "xyz"
    columns = dict(zip(names[: 3 - np.isnan(points[:, 2]).all()], points.T, strict=False))
    return frame.drop(columns=name).assign(**columns)
