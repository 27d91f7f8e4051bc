"""Third-party sample files, which their licences keep out of the repository."""

import os
from pathlib import Path

from fmt_core import read_samples

FOLDER = Path(os.environ.get("FMT_REAL_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
#: The field that is measured in each, by name or by position.
FIELDS = {
    "comsol_helmholtz_B.txt": "VectorY",
    "ansys_rfgun_E.dat": "Re(Ez)",
    "cfx_blade_pressure.csv": 0,
    "disk_out_ref.ex2": "Temp",
    "gslib_oilsands.dat": "Bitumen",
}


def real_field(name):
    samples, field = read_samples(FOLDER / name), FIELDS[name]
    return samples.field(field if isinstance(field, str) else list(samples.fields)[field])


def real_fields():
    """The name, points and values of each file that is at hand."""
    for name in FIELDS:
        if (FOLDER / name).exists():
            yield name, *real_field(name)
        else:
            print(f"{name}: not found; set FMT_REAL_DATA to its folder")
