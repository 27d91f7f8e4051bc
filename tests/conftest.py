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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """On a machine without OpenGL, skip the tests that draw PNGs. CI must run them."""
    report = yield
    if (
        report.failed
        and "needs OpenGL" in str(call.excinfo and call.excinfo.value)
        and not os.environ.get("CI")
    ):
        report.outcome = "skipped"
        report.longrepr = (str(item.path), item.location[1] or 0, "drawing a PNG needs OpenGL")
    return report
