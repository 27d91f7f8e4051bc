"""Reading samples: a format's reader gives a `Table`, from which `selection` takes `Samples`."""

from fmt_core._files.reading.reader import read_samples
from fmt_core._files.reading.samples import Samples
from fmt_core._files.reading.upload import read_upload

__all__ = ["Samples", "read_samples", "read_upload"]
