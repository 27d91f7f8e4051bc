"""The page off the happy path: phones, lost graphics, other screens and dropped connections."""

import os
import socket
import threading
from contextlib import suppress

import pytest
from playwright.sync_api import expect

from tests.browser.driver import Server, Tab, colourful, difference, fmt_viewer_serve

QUICK = {"l_max": 4, "tau": 1e-4, "n_samples": 8**4, "resolution": 16}


def test_a_phone_gets_one_large_view_and_every_control(browser, server):
    page = browser.new_page(viewport={"width": 390, "height": 750}, is_mobile=True, has_touch=True)
    tab = Tab(page)
    page.goto(f"{server.url}/app?n_samples=4096&resolution=16")
    assert page.evaluate("innerWidth") == 390
    assert list(tab.settle().pictures()) == ["interpolant"]
    assert min(tab.view("interpolant").bounding_box()[side] for side in ("width", "height")) > 300
    tab.control("View").get_by_role("button", name="Octree").tap()
    assert colourful(tab.settle().pictures()["octree"]) > 0.02
    for name in ["", *tab.root.locator("nav button").all_inner_texts()]:
        if name:
            tab.section(name)
        beyond = tab.root.locator("button, input, select").evaluate_all(
            """all => all.filter(each => {
                const {left, right} = each.getBoundingClientRect();
                return left < 0 || right > 390;
            }).map(each => each.outerHTML)"""
        )
        assert beyond == [], name
    page.close()


def test_the_whole_picture_returns_with_its_context_and_follows_the_pixel_ratio(open_tab):
    tab = open_tab(size=(900, 600), **QUICK)
    before, canvases = tab.pictures(), tab.root.locator(".stage > canvas")
    canvases.evaluate_all(
        """async ([flat, solid]) => {
            const next = name => new Promise(done => solid.addEventListener(name, done));
            const extension = solid.getContext("webgl2").getExtension("WEBGL_lose_context");
            extension.loseContext();
            await next("webglcontextlost");
            flat.getContext("2d").reset();
            setTimeout(() => extension.restoreContext());
            await next("webglcontextrestored");
        }"""
    )
    after = tab.frames().frames().pictures()
    assert all(difference(before[name], after[name]) == 0 for name in before)

    width, screen = (
        canvases.first.evaluate("c => c.width"),
        tab.page.context.new_cdp_session(tab.page),
    )
    for ratio in (2, 3):
        metrics = {"width": 900, "height": 600, "deviceScaleFactor": ratio, "mobile": False}
        screen.send("Emulation.setDeviceMetricsOverride", metrics)
        for canvas in canvases.all():
            expect(canvas).to_have_attribute("width", str(ratio * width))


class Line:
    """Carries connections to a port of ours, and can be cut."""

    def __init__(self, port):
        self._listener, self._open, self.up = socket.create_server(("127.0.0.1", 0)), [], True
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, args=(port,), daemon=True).start()

    def _accept(self, port):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                if not self.up:
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", port))
                self._open += near, far
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    @staticmethod
    def _carry(source, sink):
        with suppress(OSError):
            while data := source.recv(2**16):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    def cut(self):
        self.up = False
        while self._open:
            with suppress(OSError), self._open.pop() as end:
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.cut()
        self._listener.close()


def test_a_dropped_connection_returns_with_its_settings_and_says_what_was_lost(browser, assays):
    with fmt_viewer_serve("assets/coils.csv", "--resolution=8", "--l-max=2") as server:
        line = Line(server.port)
        tab = Tab.open(browser, f"http://localhost:{line.port}/", size=(900, 600), l_max=3)

        def drop(meanwhile=lambda: None):
            line.cut()
            expect(tab.root.get_by_text("out of reach")).to_be_visible()
            meanwhile()
            with tab.page.expect_event("load"):
                line.up = True
            return tab.settle()

        drop(lambda: tab.press("Order L_max", "ArrowRight", wait=False))
        assert tab.query == {"l_max": "4"} and tab.alerts == []

        tab.upload(assays).press("Order L_max", "Home")
        assert "the file that you uploaded" in drop().alerts[0]
        tab.upload(assays)
        assert tab.query["l_max"] == "0"
        tab.page.close()
        line.close()


@pytest.mark.skipif(os.name != "posix", reason="several processes need fork")
def test_with_several_processes_a_tab_needs_no_other_process_or_host(browser):
    command = "panel serve fmt_viewer/app.py --num-procs=2 --address=127.0.0.1 --port={port}"
    with Server(*command.split(), "--allow-websocket-origin=localhost:{port}") as server:
        for _ in range(3):
            tab = Tab(page := browser.new_page(viewport={"width": 640, "height": 560}))
            page.route(lambda url: not url.startswith(server.url), lambda route: route.abort())
            # As a process answers that has not run the app yet.
            page.route("**/components/**", lambda route: route.fulfill(status=404))
            page.goto(f"{server.url}/app?n_samples=512&l_max=1&resolution=8")
            assert tab.settle().figures["nodes"] > 0
            assert [url for url in tab.requests if server.url not in url] == []
            page.close()
