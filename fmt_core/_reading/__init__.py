"""Reading samples.

`opening` picks one of the `backends`, which gives `tables` or meshes. `meaning` finds where their
rows are, and `selection` makes `Samples` of them.
"""

from fmt_core._reading.errors import ReadError
from fmt_core._reading.places import Places, read_places
from fmt_core._reading.reader import read_samples, read_steps
from fmt_core._reading.samples import Samples

__all__ = [
    "Places",
    "ReadError",
    "Samples",
    "read_places",
    "read_samples",
    "read_steps",
]
