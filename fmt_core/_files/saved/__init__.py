"""Saved models: `layout` says what a model's arrays are, and `archive` puts them in a file."""

from fmt_core._files.saved.archive import is_model_file, read_model, write_model
from fmt_core._files.saved.layout import from_arrays, to_arrays

__all__ = ["from_arrays", "is_model_file", "read_model", "to_arrays", "write_model"]
