import shlex
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from fmt_viewer._cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Runs a command line in a folder that holds source.csv (T = x + 2y + 3z) and target.csv."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    source = pd.DataFrame(rng.random((400, 3)), columns=list("xyz"))
    source.assign(T=source @ [1, 2, 3]).to_csv("source.csv", index=False)
    pd.DataFrame(rng.uniform(0.2, 0.8, (20, 3)), columns=list("xyz")).to_csv(
        "target.csv", index=False
    )

    def run(command, code=0):
        found = main(shlex.split(command))
        out, err = capfd.readouterr()
        assert found == code, err
        if code:
            assert err.startswith("fmt-viewer: ") and err.count("\n") == 1
        return SimpleNamespace(out=out, err=err)

    return run
