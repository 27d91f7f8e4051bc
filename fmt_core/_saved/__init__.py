"""Saved models.

`layout` turns a model into a header and arrays, and `archive` puts those in a file. `earlier`
opens formats 1 to 3. Compiled code trusts its indices, so everything is checked on the way in.
"""

from fmt_core._saved.archive import read_model, write_model
from fmt_core._saved.layout import from_arrays, to_arrays

__all__ = ["from_arrays", "read_model", "to_arrays", "write_model"]
