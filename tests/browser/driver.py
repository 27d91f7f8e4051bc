"""Real servers and a real Chromium, for the browser tests, the benchmarks and the pictures."""

import io
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import numpy as np
import psutil
from PIL import Image
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[2]

#: Milliseconds. Long enough for the first fit to compile on a busy machine.
PATIENCE = 300_000

SOFTWARE_WEBGL = (
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-gpu-compositing",  # The rest of the page would go through the emulated GPU too.
)

expect.set_options(timeout=60_000)


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=SOFTWARE_WEBGL)
        yield browser
        browser.close()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    """`python -m *arguments`, with no display, listening on the port that `{port}` stands for."""

    def __init__(self, *arguments, cwd=ROOT, **environment):
        self.port = free_port()
        self.url = f"http://localhost:{self.port}"
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        inherited = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
        self.process = psutil.Popen(
            [sys.executable, "-m", *(str(part).format(port=self.port) for part in arguments)],
            cwd=cwd,
            env=inherited | environment,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
            preexec_fn=_heed_ctrl_c if os.name == "posix" else None,
        )

    def __enter__(self):
        deadline = time.monotonic() + 120
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.05)
        self.__exit__()
        raise RuntimeError(f"the server did not start:\n{self.output}")

    def __exit__(self, *_):
        if self.process.poll() is None:
            for process in (*self.process.children(recursive=True), self.process):
                process.kill()
            self.process.wait()

    @property
    def output(self):
        self._log.seek(0)
        return self._log.read()


def _heed_ctrl_c():
    signal.signal(signal.SIGINT, signal.default_int_handler)


def panel_serve(**environment):
    return Server("panel", "serve", "fmt_viewer/app.py", "--port={port}", "--address=127.0.0.1",
                  "--allow-websocket-origin=localhost:{port}", **environment)  # fmt: skip


def fmt_viewer_serve(*arguments, **environment):
    return Server("fmt_viewer", "serve", *arguments, "--port={port}", "--no-browser", **environment)


class Tab:
    """The viewer in a page. Every action returns once its result is on screen."""

    def __init__(self, page):
        self.page, self.root = page, page.locator(".explorer").first
        self.errors, self.requests = [], []
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))

    @classmethod
    def open(cls, browser, url, size=(1280, 720), wait=True, script=None, **query):
        page = browser.new_page(viewport={"width": size[0], "height": size[1]})
        if script:
            page.add_init_script(script)
        tab = cls(page)
        page.goto(f"{url}?{urlencode(query)}" if query else url)
        return tab.settle() if wait else tab

    def settle(self):
        self.frames()
        expect(self.root).to_have_attribute("aria-busy", "false", timeout=PATIENCE)
        return self.frames()

    def frames(self):
        self.page.evaluate(
            "new Promise(r => requestAnimationFrame(() => requestAnimationFrame(r)))"
        )
        return self

    def section(self, name):
        button = self.root.locator("nav").get_by_role("button", name=name)
        if button.get_attribute("aria-expanded") != "true":
            button.click()
        return self.settle()

    def control(self, label):
        return self.root.get_by_label(label, exact=True).first

    def press(self, label, key, times=1, wait=True):
        for _ in range(times):
            self.control(label).press(key)
        return self.settle() if wait else self

    def choose(self, label, option):
        self.control(label).get_by_label(option, exact=True).click()
        return self.settle()

    def select(self, label, option):
        self.control(label).select_option(label=option)
        return self.settle()

    def switch(self, label):
        self.control(label).click()
        return self.settle()

    def type(self, label, text):
        self.control(label).fill(text)
        return self.press(label, "Enter")

    def click(self, name):
        self.root.get_by_role("button", name=name).first.click()
        return self.settle()

    def upload(self, path):
        self.section("Data").root.locator("[type=file]").set_input_files(path)
        return self.settle()

    def download(self, name):
        """The path of the file that the button `name` downloads, with its own suffix."""
        with self.page.expect_download() as arriving:
            self.root.get_by_role("button", name=name).click()
        path = arriving.value.path()
        return path.rename(path.with_name(f"{path.name}-{arriving.value.suggested_filename}"))

    def view(self, name):
        return self.root.locator(f"[data-view={name}]")

    def drag(self, name, dx, dy):
        """Drag a view, or the slice's knob of that name."""
        knob = self.root.get_by_role("button", name=name, exact=True)
        box, mouse = (knob if " " in name else self.view(name)).bounding_box(), self.page.mouse
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        mouse.move(x, y)
        mouse.down()
        mouse.move(x + dx, y + dy, steps=2)
        mouse.up()
        return self.settle()

    def pictures(self):
        """Each view's pixels, by name, from one screenshot of the window."""
        self.page.mouse.move(0, 0)
        screen = np.array(Image.open(io.BytesIO(self.page.screenshot())).convert("RGB"), int)
        found = {}
        for view in self.root.locator("[data-view]").all():
            x, y, width, height = (round(view.bounding_box()[key]) for key in _BOX)
            inside = screen[max(y, 0) + 6 : y + height - 6, x + 6 : x + width - 6]
            found[view.get_attribute("data-view")] = inside
        return found

    @property
    def figures(self):
        pairs = self.root.locator("[data-figure]").evaluate_all(
            "all => all.map(figure => [figure.dataset.figure, figure.textContent])"
        )
        return {name: float(text.replace(",", "").removesuffix(" s")) for name, text in pairs}

    @property
    def advice(self):
        return self.root.locator(".advice").inner_text()

    def advised(self):
        """Wait until the changes that might help have been tried."""
        advice = self.root.locator(".advice")
        expect(advice).to_have_attribute("aria-busy", "false", timeout=PATIENCE)
        return self

    def rows(self, name):
        """The names and values in a card, such as the leaf's."""
        card = self.root.get_by_role("region", name=name, exact=True)
        card.wait_for()
        pairs = card.locator("dl > div").evaluate_all(
            "all => all.map(row => [...row.children].map(part => part.textContent))"
        )
        return dict(pairs)

    @property
    def alerts(self):
        return self.root.get_by_role("alert").all_inner_texts()

    @property
    def query(self):
        return dict(parse_qsl(urlsplit(self.page.evaluate("location.href")).query))


_BOX = ("x", "y", "width", "height")


def colourful(picture):
    """The share of a picture's pixels that have a hue, unlike text, axes and backgrounds."""
    return float((np.ptp(picture[..., :3], axis=-1) > 35).mean())


def difference(before, after):
    """The share of pixels that visibly differ."""
    return float((np.abs(before - after).max(axis=-1) > 12).mean())
