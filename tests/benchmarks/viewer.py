"""The viewer in a real Chromium: start-up, response to controls, and memory under use.

    python -m tests.benchmarks.viewer [start] [latency] [asking] [neighbours] [memory] [first-start]

Without arguments it runs all but `first-start`, which compiles everything afresh.
"""

import signal
import statistics
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np

from tests.browser.driver import PATIENCE, Tab, chromium, fmt_viewer_serve

# Notes when a control is released, and when WebGL is next asked to draw.
PROBE = """
window.probe = {released: 0, drawn: 0};
addEventListener("keydown", () => { probe.released = performance.now(); probe.drawn = 0; }, true);
const draw = WebGL2RenderingContext.prototype.drawElements;
WebGL2RenderingContext.prototype.drawElements = function (...parts) {
  probe.drawn ||= performance.now();
  return draw.apply(this, parts);
};
"""

# Moves the pointer, and gives the seconds until the card under it has a new position.
POINT = """(view, [clientX, clientY]) => new Promise((resolve) => {
  const stage = view.closest(".stage");
  const shown = () => stage.querySelector(".hover dd")?.textContent;
  const [before, began] = [shown(), performance.now()];
  const observer = new MutationObserver(() => {
    if (shown() === before) return;
    observer.disconnect();
    resolve((performance.now() - began) / 1000);
  });
  observer.observe(stage, {subtree: true, childList: true, characterData: true});
  view.dispatchEvent(new PointerEvent("pointermove", {clientX, clientY}));
})"""

# Notes each time that a new image of the slice is handed to WebGL.
NOTE_FRAMES = """() => {
  window.sliceFrames = [];
  const upload = WebGL2RenderingContext.prototype.texSubImage2D;
  WebGL2RenderingContext.prototype.texSubImage2D = function (...parts) {
    sliceFrames.push(performance.now());
    return upload.apply(this, parts);
  };
}"""

HEAVY = {"l_max": 16, "tau": 1e-12, "n_samples": 8**8}


def report(name, seconds):
    print(
        f"{name:<52} median {statistics.median(seconds):6.3f} s   "
        f"from {min(seconds):6.3f} to {max(seconds):6.3f} s   ({len(seconds)} runs)",
        flush=True,
    )


def first_draw(tab, timeout=30_000):
    tab.page.wait_for_function("window.probe?.drawn", timeout=timeout)


def response(tab, label, key):
    """Seconds from a key on a control to the first draw call."""
    tab.advised()
    time.sleep(0.4)  # Software WebGL is still painting the last picture.
    tab.control(label).press(key)
    first_draw(tab)
    seconds = tab.page.evaluate("probe.drawn - probe.released") / 1000
    tab.settle()
    return seconds


def seconds_to_first_picture(browser, **environment):
    began = time.perf_counter()
    with fmt_viewer_serve(**environment) as server:
        tab = Tab.open(browser, server.url, wait=False, script=PROBE)
        first_draw(tab, PATIENCE)
        seconds = time.perf_counter() - began
        tab.page.close()
    return seconds


def start(browser):
    seconds_to_first_picture(browser)  # In case it is not compiled yet.
    report("command to first picture", [seconds_to_first_picture(browser) for _ in range(3)])


def first_start(browser):
    seconds = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as empty:
            seconds.append(seconds_to_first_picture(browser, NUMBA_CACHE_DIR=empty))
    report("the very first start", seconds)


def latency(browser):
    with fmt_viewer_serve() as server:
        tab = Tab.open(browser, server.url, script=PROBE).section("Data")
        seconds = []
        for seed in range(1, 8):
            tab.control("Seed").fill(str(seed))
            seconds.append(response(tab, "Seed", "Enter"))
        report("refit at the opening settings, with new samples", seconds)
        tab.section("Display")
        left, right = ["ArrowLeft"], ["ArrowRight"]
        for name, label, keys in (
            ("refit for a new τ", "Tolerance τ", left * 4),
            ("settings seen before", "Tolerance τ", right * 4 + left * 2 + right * 2),
            ("a new isovalue", "Highest isovalue", left * 8),
            ("opacity", "Opacity", right * 4 + left * 4),
            ("camera", "Native function", left * 8),
        ):
            report(name, [response(tab, label, key) for key in keys])
        tab.page.close()


def asking(browser):
    with fmt_viewer_serve() as server:
        tab = Tab.open(browser, server.url).advised().section("Probe")
        box = tab.view("interpolant").bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        seconds = [tab.view("interpolant").evaluate(POINT, [x + 2 * n, y]) for n in range(15)]
        report("a probe, from the pointer's move to its answer", seconds)
        tab.page.close()

        for settings in ({}, {"slice_shows": "value", "slice_normal": "1,-2,1", "clip": "true"}):
            tab = Tab.open(browser, server.url, views="interpolant,octree,slice", **settings)
            name = "at an angle, clipping" if settings else "of the error"
            report(f"a dragged slice {name}, between frames", dragged_frames(tab.advised()))
            tab.page.close()


def dragged_frames(tab):
    """Seconds between new pictures while the slice's knob keeps moving."""
    tab.view("slice").evaluate(NOTE_FRAMES)
    knob, mouse = tab.control("Move the slice").bounding_box(), tab.page.mouse
    mouse.move(knob["x"] + 9, knob["y"] + 9)
    mouse.down()
    began = time.perf_counter()
    while (share := (time.perf_counter() - began) / 4) < 1:
        mouse.move(knob["x"] + 9 + 60 * share, knob["y"] + 9 - 30 * share)
    times = tab.page.evaluate("window.sliceFrames")
    mouse.up()
    return [(later - earlier) / 1000 for earlier, later in pairwise(times)]


def neighbours(browser):
    with fmt_viewer_serve() as server:
        tab = Tab.open(browser, server.url, script=PROBE)
        heavy = Tab.open(browser, server.url, wait=False, **HEAVY)
        heavy.root.get_by_text("Fitting").first.wait_for()
        seconds = [response(tab, "Tolerance τ", "ArrowLeft") for _ in range(4)]
        report("refit while another tab fits 8⁸ samples", seconds)
        began = time.perf_counter()
        server.process.send_signal(signal.SIGINT)
        server.process.wait()
        report("Ctrl-C during that fit", [time.perf_counter() - began])
        tab.page.close()
        heavy.page.close()


def memory(browser, refits=2000, tabs=200):
    small = {"size": (640, 560), "n_samples": 8**5, "resolution": 32}
    with fmt_viewer_serve() as server, tempfile.TemporaryDirectory() as folder:

        def note(when):
            print(f"{when:<52} {server.process.memory_info().rss / 1e6:6.0f} MB", flush=True)

        tab = Tab.open(browser, server.url, **small).section("Data")
        note("server memory with one tab")
        for change in range(1, refits + 1):
            tab.type("Seed", str(change))
            if change % (refits // 10) == 0:
                note(f"after {change} changes, each a new fit")
        tab.page.close()
        for opened in range(1, tabs + 1):
            points, path = np.random.default_rng(opened).random((500, 3)), Path(folder, "a.npy")
            np.save(path, np.column_stack([points, np.sin(points.sum(axis=1))]))
            Tab.open(browser, server.url, **small).upload(path).page.close()
            if opened % (tabs // 10) == 0:
                note(f"after {opened} tabs opened, uploaded and closed")


PARTS = {
    "start": start,
    "latency": latency,
    "asking": asking,
    "neighbours": neighbours,
    "memory": memory,
    "first-start": first_start,
}


def main(names=()):
    with chromium() as browser:
        for name in names or list(PARTS)[:-1]:
            PARTS[name](browser)


if __name__ == "__main__":
    main(sys.argv[1:])
