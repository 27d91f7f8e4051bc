import os

import numpy as np
import pandas as pd
import pytest

from tests.browser.driver import Tab, chromium, find_chromium, panel_serve


# Playwright keeps an event loop on this thread while it runs, which a page in another file's tests
# would take for its own. So it ends with each file.
@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("the browser tests need Chromium on the PATH (Debian: apt install chromium)")
    with chromium() as started:
        yield started


@pytest.fixture(scope="session")
def server():
    with panel_serve() as started:
        yield started


@pytest.fixture
def open_tab(browser, server):
    """Opens tabs on `panel serve`. None may throw, ask for another host, or upset the server."""
    tabs, logged = [], len(server.output)

    def open_one(**options):
        tabs.append(Tab.open(browser, f"{server.url}/app", **options))
        return tabs[-1]

    yield open_one
    for tab in tabs:
        tab.page.close()
        assert tab.errors == []
        assert [
            url for url in tab.requests if not url.removeprefix("blob:").startswith(server.url)
        ] == []
    assert "Traceback" not in server.output[logged:]


@pytest.fixture(scope="session")
def assays(tmp_path_factory):
    """Scattered samples, which are drawn far sooner than drillholes. Some densities are −999."""
    x, y, z = np.random.default_rng(0).random((3, 300))
    density = np.where(np.arange(300) % 20, 2.6 + 0.3 * x * z, -999)
    columns = {"East": 400 * x, "North": 300 * y, "Elevation": 100 * z}
    path = tmp_path_factory.mktemp("assays") / "assays.csv"
    pd.DataFrame(columns | {"Copper": x + y * z, "Density": density}).to_csv(path, index=False)
    return path


@pytest.fixture
def tab(open_tab):
    """A small fit on a coarse lattice, which software WebGL draws quickly."""
    return open_tab(l_max=4, tau=1e-4, n_samples=8**5, resolution=32)
