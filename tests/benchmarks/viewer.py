"""The viewer in a real Chromium: start-up, response to controls, and memory under use.

    python -m tests.benchmarks.viewer [start] [latency] [neighbours] [memory] [first-start]

Without arguments it runs all but `first-start`, which compiles everything afresh.
"""

import signal
import statistics
import sys
import tempfile
import time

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

HEAVY = {"l_max": 16, "tau": 1e-12, "n_samples": 8**8}


def report(name, seconds):
    print(
        f"{name:<52} median {statistics.median(seconds):6.3f} s   "
        f"worst {max(seconds):6.3f} s   ({len(seconds)} runs)",
        flush=True,
    )


def first_draw(tab, timeout=30_000):
    tab.page.wait_for_function("window.probe?.drawn", timeout=timeout)


def response(tab, label, key):
    """Seconds from a key on a control to the first draw call."""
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
    with tempfile.TemporaryDirectory() as empty:
        report("the very first start", [seconds_to_first_picture(browser, NUMBA_CACHE_DIR=empty)])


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


def memory(browser):
    with fmt_viewer_serve() as server:

        def note(when):
            print(f"{when:<52} {server.process.memory_info().rss / 1e6:6.0f} MB", flush=True)

        tab = Tab.open(browser, server.url, size=(800, 600)).section("Data")
        note("server memory with one tab")
        for change in range(1, 201):
            if change % 2:
                tab.type("Seed", str(change))
            else:
                tab.press("Tolerance τ", "ArrowLeft" if change % 4 else "ArrowRight")
            if change % 50 == 0:
                note(f"after {change} changes, each a new fit")
        tab.page.close()
        for opened in range(1, 51):
            Tab.open(browser, server.url, size=(800, 600), seed=1000 + opened).page.close()
            if opened % 10 == 0:
                note(f"after {opened} tabs opened and closed")


PARTS = {
    "start": start,
    "latency": latency,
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
