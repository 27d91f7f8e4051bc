"""Interpolation as sparse weights: `stencils` chooses the samples, `kernels` weighs them."""

from fmt_core._matrix.assembly import interpolation_matrix

__all__ = ["interpolation_matrix"]
