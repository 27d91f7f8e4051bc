"""The blended method. `fit` grows the tree; the `kernel_` modules fit the leaves that need it."""

from fmt_core._methods.blended.fit import BlendedFit

__all__ = ["BlendedFit"]
