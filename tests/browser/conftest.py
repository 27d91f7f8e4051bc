import os

import pytest

from tests.browser.driver import ROOT, Tab, chromium, find_chromium, panel_serve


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
def few_holes(tmp_path_factory):
    """A fifth of the drillholes, which are fitted in a fraction of the time."""
    head, *rows = (ROOT / "assets" / "drillholes.csv").read_text("utf-8").splitlines(True)
    path = tmp_path_factory.mktemp("holes") / "drillholes.csv"
    path.write_text("".join([head, *rows[840:1400]]), "utf-8")
    return path


@pytest.fixture
def tab(open_tab):
    """A small fit on a coarse lattice, which software WebGL draws quickly."""
    return open_tab(l_max=4, tau=1e-4, n_samples=8**5, resolution=32)
