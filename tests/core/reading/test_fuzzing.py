"""Any input to a parser of ours gives samples, or a ValueError of one line."""

import os
import random

import numpy as np
import pytest

from tests.core.reading import exports as ex

ROUNDS = int(os.environ.get("FMT_FUZZ_ROUNDS", 40))
FILES = ex.SERIES | ex.SINGLES
FILES |= {"a.inp": ex.DECK, "meshtal": ex.meshtal(), "a.x": ex.plot3d("", counted=True)[0]}
FILES |= {"points": f"8\n(\n{ex.bracketed(ex.BRICK)})\n"}
PIECES = [*'\n ,-.e0(){}[]"*=$#', "\0", "é", "²", "nan", "1e999", "-1", "9" * 9, "9" * 30, "ZONE"]


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(min(rng.choice([120, 400, 9999]), len(data)) + 1)
        piece = rng.choice([*PIECES, ""]).encode() if rng.random() < 0.8 else rng.randbytes(4)
        data = data[:at] + piece + data[at + rng.choice([0, 1, 1, len(piece), 30, 9999]) :]
    return data


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::fmt_core.SamplingWarning")
@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file(read, capfd, monkeypatch, name):
    # Damage to its first line may leave a file to VTK, whose readers are not under test.
    monkeypatch.setattr("fmt_core._reading.backends.vtk.is_mesh_name", lambda path: False)
    rng, content, refused = random.Random(name), FILES[name], 0
    for _ in range(ROUNDS):
        data = damaged(content.encode() if isinstance(content, str) else content, rng)
        try:
            samples = read(data, name, time=rng.choice([None, -1]))
        except ValueError as error:
            assert str(error).startswith(f"{name}: ") and "; " in str(error), data
            assert "\n" not in str(error)
            refused += 1
        else:
            assert np.isfinite(samples.points).all() and samples.points.shape[1] == 3
            assert all(len(values) == len(samples.points) for values in samples.fields.values())
    assert refused and capfd.readouterr() == ("", "")
