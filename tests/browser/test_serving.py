import http.client
import os
import signal

import pytest
from playwright.sync_api import expect

from fmt_viewer import Explorer
from fmt_viewer._limits import MAX_HEAVY_JOBS
from tests.browser.driver import ROOT, Tab, colourful, fmt_viewer_serve

# Minutes of work, which no test waits for.
ENDLESS = {"l_max": 20, "tau": 0, "n_samples": 8**7, "method": "blended", "resolution": 8}
SMALL = (640, 560)


def progress(tab):
    return tab.root.get_by_role("status", name="Progress")


def test_ten_tabs_each_get_their_own_result_and_data(open_tab):
    owner = open_tab(size=SMALL, resolution=8).upload(ROOT / "assets" / "coils.csv")
    settings = [{"l_max": order, "n_samples": 4096, "resolution": 8} for order in range(1, 10)]
    tabs = [open_tab(size=SMALL, wait=False, **each) for each in settings]
    for tab, each in zip(tabs, settings, strict=True):
        assert tab.settle().figures["nodes"] == Explorer(**each).model.n_nodes
    assert len({tab.figures["e_rms"] for tab in (owner, *tabs)}) == 10

    # Not even the owner's own link leads to the upload.
    stranger = open_tab(size=SMALL, **owner.query)
    assert "Drop that file" in stranger.alerts[0]
    assert "coils" not in stranger.section("Data").root.inner_html()


def test_heavy_fits_queue_visibly_spare_light_ones_and_end_with_their_tabs(open_tab):
    busy = []
    for seed in range(MAX_HEAVY_JOBS):
        busy.append(open_tab(size=SMALL, wait=False, seed=seed, **ENDLESS))
        expect(progress(busy[-1])).to_contain_text("Fitting", timeout=300_000)
    waiting = open_tab(size=SMALL, wait=False, seed=9, **ENDLESS)
    expect(progress(waiting)).to_contain_text("Waiting for other work")
    assert open_tab(size=SMALL, l_max=4, tau=1e-8, n_samples=8**4).figures["nodes"] == 73
    expect(progress(waiting)).to_contain_text("Waiting for other work")
    busy[0].page.close()
    expect(progress(waiting)).to_contain_text("Fitting")


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_the_command_serves_a_file_on_loopback_and_stops_on_ctrl_c(browser):
    with fmt_viewer_serve(
        "assets/coils.csv", "--resolution=24", "--allow-origin=team.test"
    ) as server:
        for name, status in (("team.test", 200), ("other.test", 403)):
            connection = http.client.HTTPConnection("127.0.0.1", server.port)
            connection.request("GET", "/", headers={"Host": name})
            assert connection.getresponse().status == status
            connection.close()
        listening = [c.laddr.ip for c in server.process.net_connections() if c.status == "LISTEN"]
        assert listening == ["127.0.0.1"]
        tab = Tab.open(browser, f"http://127.0.0.1:{server.port}/")
        expect(tab.root.locator("header")).to_contain_text("coils.csv")
        assert colourful(tab.pictures()["interpolant"]) > 0.03
        tab.page.close()
        tab = Tab.open(browser, server.url, wait=False, function="franke", **ENDLESS)
        expect(progress(tab)).to_contain_text("Fitting")
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(30) == 0
        assert "Traceback" not in server.output
        expect(tab.root.get_by_role("alert")).to_contain_text("out of reach")
        tab.page.close()


def test_the_very_first_start_says_that_it_is_compiling(browser, tmp_path):
    with fmt_viewer_serve(NUMBA_CACHE_DIR=str(tmp_path)) as server:
        tab = Tab.open(browser, server.url, wait=False)
        expect(progress(tab)).to_contain_text("Compiling")
        tab.page.close()
