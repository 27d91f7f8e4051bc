"""Reading samples: a format's reader gives a `Table`, from which `selection` takes `Samples`."""

from fmt_core._reading.reader import read_samples
from fmt_core._reading.samples import Samples
from fmt_core._reading.upload import read_upload

__all__ = ["Samples", "read_samples", "read_upload"]
