"""Interpolation of 3-D scattered samples by the Free Mesh Transform."""

from fmt_core._franke import franke3d

__all__ = ["franke3d"]
