"""Interpolation as sparse weights: `stencils` chooses the samples, `kernels` weighs them."""

from fmt_core._transfer.matrix.assembly import interpolation_matrix

__all__ = ["interpolation_matrix"]
