"""Reading samples.

`formats` picks one of the `backends`, which gives a `Series` of tables or meshes. `series` chooses
one of them, `coordinates` finds where its rows are, and `selection` makes `Samples` of it.
"""

from fmt_core._files.reading.errors import ReadError
from fmt_core._files.reading.places import Places, read_places
from fmt_core._files.reading.reader import read_samples, read_steps
from fmt_core._files.reading.samples import Samples

__all__ = [
    "Places",
    "ReadError",
    "Samples",
    "read_places",
    "read_samples",
    "read_steps",
]
