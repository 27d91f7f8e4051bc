"""Saved models: `layout` says what a model's arrays are, and `archive` puts them in a file."""

from fmt_core._saved.archive import read_model, write_model
from fmt_core._saved.layout import from_arrays, to_arrays

__all__ = ["from_arrays", "read_model", "to_arrays", "write_model"]
