"""Saving meshes."""

from fmt_core._system.vtk_save import KINDS, save_mesh

__all__ = ["KINDS", "save_mesh"]
