import runpy
from pathlib import Path

import pytest

from fmt_core import read_samples

ASSETS = Path(__file__).parents[1] / "assets"


@pytest.mark.parametrize("name", ["coils.csv", "drillholes.csv", "plate.vtu", "coarse_plate.vtu"])
def test_the_sample_files_are_what_their_script_computes(tmp_path, name):
    runpy.run_path(ASSETS / "make_samples.py")[Path(name).stem](tmp_path / name)
    made, shipped = (read_samples(folder / name) for folder in (tmp_path, ASSETS))
    assert list(made.fields) == list(shipped.fields)
    for field, values in made.fields.items():
        assert values == pytest.approx(shipped.fields[field], rel=1e-4, abs=1e-9)
