import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """A folder of third-party sample files, which their licences keep out of the repository."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FMT_REAL_DATA", beside))
    if not folder.is_dir():
        pytest.skip("set FMT_REAL_DATA to a folder of real sample files")
    return folder
