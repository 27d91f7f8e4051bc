import gc
import os
import subprocess
import sys

import pytest

from tests.real_files import FOLDER


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile before parallel workers start, so that they neither repeat it nor time out on it."""
    if session.config.getoption("numprocesses", None):
        subprocess.run([sys.executable, "-m", "fmt_viewer", "warm-up"], cwd=session.config.rootpath)
        # Idle OpenBLAS threads would spin on the cores that the other workers need.
        os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")


def pytest_collection_finish():
    gc.freeze()  # Or every collection searches all that was imported.


@pytest.fixture(scope="session")
def real_data():
    if not FOLDER.is_dir():
        pytest.skip("set FMT_REAL_DATA to a folder of real sample files")
    return FOLDER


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
