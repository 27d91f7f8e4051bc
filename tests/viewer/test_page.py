"""What a browser is sent, and what it may send, without a browser."""

import base64
import gc
import io
import json
import socket
import threading
import time
import weakref
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from hypothesis import given, settings
from hypothesis import strategies as st

from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic
from fmt_viewer import Explorer, _limits
from fmt_viewer._compute.jobs import Job
from fmt_viewer._page.controls import SECTIONS
from fmt_viewer._page.downloads import DOWNLOADS
from fmt_viewer._page.presets import PRESETS
from fmt_viewer._page.snippet import python_for
from fmt_viewer._page.upload import Upload
from fmt_viewer._page.wording import in_page_words
from fmt_viewer._server import tab
from fmt_viewer._server.server import serve
from fmt_viewer._settings.declared import PUBLIC, ROLES
from fmt_viewer._settings.text import SETTABLE, decode, encode

ROOT = Path(__file__).parents[2]
SMALL = {"l_max": 4, "tau": 1e-8, "n_samples": 8**4, "resolution": 16}
POINTS = np.random.default_rng(0).random((600, 3))


class Browser:
    """Stands where a page would, and runs the presenter's callbacks when told to."""

    def __init__(self, view):
        self.view, self.queue = view, []
        view._runner.result()
        self.presenter = view._presenter()
        self.presenter._later = self.queue.append
        self.presenter.refresh()
        self.page = self.presenter.page

    def send(self, **message):
        self.page._handle_msg(message)

    def catch_up(self):
        job = self.view._runner.current()
        self.presenter._hear(job, job.news)
        while self.queue:
            self.queue.pop(0)()

    def wait_for(self, done):
        deadline = time.monotonic() + 300
        while not done():
            assert time.monotonic() < deadline
            self.queue.pop(0)() if self.queue else time.sleep(0.01)

    def upload(self, name, data):
        self.send(kind="upload", name=name, size=len(data), offset=0, data=base64.b64encode(data))
        self.wait_for(lambda: self.page.notices or self.view.function is None)
        self.catch_up()

    @property
    def nodes(self):
        return json.loads(self.page.summary["content"])["figures"][2]["text"]


def test_a_result_that_was_overtaken_on_its_way_never_shows():
    browser = Browser(Explorer(**SMALL))
    browser.view.scoped = False
    job = browser.view._runner.current()
    browser.presenter._hear(job, job.outcome.result())
    browser.view.param.update(scoped=True, level=1)
    shown = []
    browser.page.param.watch(lambda _: shown.append(browser.nodes), "summary")
    browser.catch_up()
    assert "1" not in shown
    assert browser.nodes == "9"


def test_a_link_never_shows_the_opening_result_first():
    view = Explorer(**SMALL)
    view._runner.result()
    presenter = view._presenter()
    presenter._later = lambda _: None
    presenter.own_the_window({"l_max": "20", "n_samples": "512"}, on_leave=print)
    assert presenter.page.summary == {}


def test_an_old_result_is_freed_without_the_garbage_collector():
    browser = Browser(Explorer(**SMALL))
    gc.disable()
    try:
        old = []
        for seed in (1, 2, 3):
            browser.view.seed = seed
            browser.catch_up()
            old.append(weakref.ref(browser.view._runner.result()))
        assert old[0]() is None
    finally:
        gc.enable()


def test_a_page_that_missed_its_result_gets_it_by_asking():
    browser = Browser(Explorer(**SMALL))
    browser.view.scoped = False
    browser.view._runner.result()
    browser.send(kind="mounted")
    assert browser.nodes == "1"


def test_only_the_views_that_changed_are_sent():
    browser, sent = Browser(Explorer(**SMALL)), set()
    views = [name for name in browser.page.param if name.startswith("view_")]
    browser.page.param.watch(lambda *events: sent.update(e.name for e in events), views)
    browser.send(kind="set", settings={"colour_by": "depth"})
    browser.catch_up()
    assert sent == {"view_octree"}


def test_changes_wait_until_the_page_has_loaded():
    browser = Browser(Explorer(**SMALL))
    browser.page.get_root()
    browser.view.scoped = False
    browser.catch_up()
    assert browser.nodes == "73"
    browser.send(kind="mounted")
    assert browser.nodes == "1"


@pytest.mark.parametrize("source", ["function", "file"])
def test_every_option_of_every_control_is_a_valid_setting(source):
    view = Explorer(**SMALL)
    if source == "file":
        view = Explorer.from_file(ROOT / "assets" / "drillholes.csv", resolution=8)
    browser = Browser(view)
    described = json.loads(browser.page.interface)
    for group in SECTIONS:
        for control in described[group]:
            texts = [text for text, _ in control["options"]]
            assert control["help"]
            assert control["kind"] in ("text", "toggles") or control["value"] in texts
            for text in texts:
                assert (
                    decode({control["name"]: text}, browser.presenter._tools.sources.offered())[1]
                    == []
                )


def test_an_isovalue_slider_moves_at_every_step_in_either_direction():
    browser, highest = Browser(Explorer(**SMALL)), []
    for step in (-1, -1, -1, 1, 1, 1):
        controls = json.loads(browser.page.interface)["display"]
        (slider,) = (each for each in controls if each["label"] == "Highest isovalue")
        texts = [text for text, _ in slider["options"]]
        browser.send(kind="set", settings={"isovalues": texts[texts.index(slider["value"]) + step]})
        browser.catch_up()
        highest.append(browser.view.isovalues[-1])
    assert np.sign(np.diff(highest)).tolist() == [-1, -1, 1, 1, 1]


def test_the_tau_slider_follows_the_data():
    def ends(view):
        options = json.loads(Browser(view).page.interface)["main"][2]["options"]
        return float(options[0][0]), float(options[-1][0])

    assert ends(Explorer(**SMALL)) == (1e-14, 1)
    assert ends(Explorer.from_samples(POINTS, 5e5 * POINTS[:, 0], resolution=8)) == (1e-8, 1e6)


@pytest.mark.parametrize(
    "message",
    [
        {"kind": "set", "settings": {"n_samples": str(8**9)}},
        {"kind": "set", "settings": {"resolution": "1e9"}},
        {"kind": "set", "settings": {"isovalues": ",".join(map(str, range(17)))}},
        {"kind": "set", "settings": {"_dataset": "x"}},
        {"kind": "set", "settings": {"function": "samples"}},
        {"kind": "set", "settings": 3},
        {"kind": "download", "name": "../model.fmt"},
        {"kind": "study", "options": {"l_max": "99", "tau": "", "n_samples": "", "method": ""}},
        {"kind": "preset", "index": 99},
        {"kind": "probe", "position": [0, "nan", 0], "sample": False, "purpose": "hover"},
        {"kind": "line table"},
        {"kind": "upload", "name": "a.csv", "size": 2, "offset": 0, "data": "YWJjZA=="},
        {},
    ],
)
def test_a_bad_request_gets_a_message_and_changes_nothing(message):
    browser = Browser(Explorer(**SMALL))
    before = python_for(browser.view)
    browser.send(**message)
    assert len(browser.page.notices) == 1
    assert python_for(browser.view) == before


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(SETTABLE),
    st.text(max_size=12)
    | st.lists(st.floats() | st.integers(), min_size=1, max_size=4).map(lambda x: encode("", x)),
)
def test_any_text_is_refused_or_read_back_unchanged(name, text):
    values, complaints = decode({name: text}, {})
    assert len(values) + len(complaints) == 1
    if values:
        assert decode({name: encode(name, values[name])}, {}) == (values, [])


def test_every_setting_is_declared_with_a_label_and_help_and_reaches_the_page():
    described = json.loads(Browser(Explorer(**SMALL)).page.interface)
    shown = {control["name"] for section in SECTIONS for control in described[section]}
    elsewhere = {"bounds", "line", "vector", "opacity", "camera", "theme"}
    elsewhere |= {"target_coords", "target_units"}  # These appear with a target.
    assert shown | elsewhere == {name for name in PUBLIC if ROLES[name].source != "samples"}
    assert all(Explorer.param[name].doc and ROLES[name].label for name in PUBLIC)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"l_max": "20", "n_samples": "512"}, "lower L_max, add samples, or use the blended"),
        ({"l_max": "21"}, "Order L_max must be at most 20"),
        ({"log": "true"}, "“Fit the logarithm” needs"),
        ({"exact": "true"}, "“Pass through every sample” needs the blended method"),
        ({"colour_scale": "log", "colour_range": "0,1"}, "“Colour range” starts at 0"),
        ({"slice_normal": "0,0,0"}, "Slice normal is"),
    ],
)
def test_messages_are_in_the_pages_words(settings, words):
    browser = Browser(Explorer(**SMALL))
    browser.send(kind="set", settings=settings)
    browser.catch_up()
    ((_, message),) = browser.page.notices
    assert words in message
    assert not any(word in message for word in ("l_max", "method=", "; pass ", "colour_", "slice_"))


def test_a_users_own_names_are_not_reworded():
    message = Diagnostic(
        "no-number",
        "{file}: {names} hold no number; {remedy}",
        file="tau.csv",
        names="'tau' and coords",
        remedy=remedies.PASS_COORDS,
    )
    assert in_page_words(message) == (
        "tau.csv: 'tau' and coords hold no number; choose the coordinate columns under Data"
    )


def test_a_zip_opens_and_its_doubts_are_shown():
    rows = np.column_stack([np.arange(600), np.arange(600) % 7, POINTS, POINTS[:, 0]])
    with (
        zipfile.ZipFile(packed := io.BytesIO(), "w") as archive,
        archive.open("a.txt", "w") as file,
    ):
        np.savetxt(file, rows, "%g")
    browser = Browser(Explorer(**SMALL))
    browser.upload("a.zip", packed.getvalue())
    assert browser.view._runner.result().field_name == "column 6"
    browser.view.param.update(field="column 2", labels=False)
    browser.catch_up()
    warning, of_fit = json.loads(browser.page.summary["content"])["warnings"]
    assert "no better than the mean" in of_fit["text"]
    assert "only a guess" in warning["text"]
    assert "choose the coordinate columns" in warning["text"]
    browser.presenter.close()


def test_the_time_control_offers_the_files_times():
    rows = [(*point, time, time + point[0]) for time in (0.1, 0.2, 1, 25) for point in POINTS[:60]]
    frame = pd.DataFrame(rows, columns=["x", "y", "z", "time", "f"])
    browser = Browser(Explorer.from_samples(frame, resolution=8, l_max=1))

    def control():
        controls = json.loads(browser.page.interface)["data"]
        return next(each for each in controls if each["name"] == "time")

    assert [label for _, label in control()["options"]] == ["0.1", "0.2", "1", "25"]
    browser.send(kind="set", settings={"time": (chosen := control()["options"][2][0])})
    browser.catch_up()
    assert control()["value"] == chosen
    assert browser.view.model([0.5, 0.5, 0.5]) == pytest.approx(1.5)
    browser.presenter.close()


def test_advice_gives_way_to_a_new_setting_and_its_button_makes_the_change():
    browser = Browser(Explorer(**SMALL))

    def advice():
        return json.loads(browser.page.interface)["advice"]

    browser.send(kind="set", settings={"scoped": "false"})
    browser.catch_up()
    browser.send(kind="advise")
    browser.wait_for(lambda: "button" in advice())
    assert advice()["button"] == "Turn scoping on"
    browser.send(**advice()["request"])
    assert browser.view.scoped
    browser.presenter.close()


def test_an_uploads_name_is_no_path_and_its_size_is_limited():
    piece = {"name": "../..\\data/a.csv", "size": 6, "data": base64.b64encode(b"abc")}
    upload = Upload()
    assert upload.add(piece | {"offset": 0}) == ("a.csv", None)
    assert upload.add(piece | {"offset": 3}) == ("a.csv", b"abcabc")
    with pytest.raises(ValueError, match="limited to 100 MB"):
        upload.add(piece | {"offset": 0, "size": _limits.MAX_UPLOAD_BYTES + 1})


def test_a_users_own_function_can_be_chosen_again_after_a_preset():
    function, bounds = lambda points: points[:, 0], (0.0, 2.0, 0.0, 2.0, 0.0, 2.0)
    browser = Browser(Explorer(function=function, bounds=bounds, **SMALL))
    browser.send(kind="preset", index=1)
    assert (browser.view.function, browser.view.bounds) == ("franke", None)
    browser.send(kind="set", settings={"function": "own"})
    assert (browser.view.function, browser.view.bounds) == (function, bounds)
    browser.presenter.close()


def test_of_figure_ones_presets_only_order_14_shows_the_negative_lobe():
    shows = {}
    for preset in PRESETS:
        if preset.label.startswith("Figure 1"):
            result = Explorer(**preset.settings)._runner.result()
            vertices = result.frame.to_real(result.views[0].surfaces[0].vertices)
            near = np.linalg.norm(vertices - np.array([4, 7, 5]) / 9, axis=1) < 0.15
            shows[result.model.l_max] = bool(near.any())
    assert shows == {6: False, 10: False, 14: True}


@pytest.mark.parametrize("source", ["function", "file"])
def test_the_snippet_rebuilds_the_settings(source):
    changes = {"camera": (10, 20, 2), "isovalues": np.array([0.1, 0.3]), "l_max": np.int64(3)}
    view = Explorer(function="cusp", **changes)
    if source == "file":
        view = Explorer.from_file(ROOT / "assets" / "drillholes.csv", missing=-999, **changes)
    namespace = {}
    exec(python_for(view), namespace)
    assert all(getattr(namespace["view"], name) == getattr(view, name) for name in PUBLIC)


def downloaded(view, name, folder):
    views = view._runner.views_of(view._runner.result(), Job(print))
    DOWNLOADS[name].write(views, folder / name)
    return pv.read(folder / name)


def test_downloads_are_in_real_coordinates_whatever_is_on_screen(tmp_path):
    corner = np.array([5e5, 7e6, 0])
    view = Explorer.from_samples(corner + 10 * POINTS, POINTS[:, 1], views="octree", resolution=12)
    view.param.update(isovalues=[0.33], exaggeration=(1, 3, 1))
    surface = downloaded(view, "isosurfaces.vtp", tmp_path)
    assert surface.points[:, 1] == pytest.approx(7e6 + 3.3, abs=1e-4)
    assert downloaded(view, "isosurfaces.stl", tmp_path).n_cells
    text = (tmp_path / "isosurfaces.stl").read_bytes()
    assert float(text.split(b"vertex")[1].split()[1]) == pytest.approx(7e6 + 3.3, abs=1e-4)
    lattice = downloaded(view, "lattice.vti", tmp_path)
    assert lattice["value"] == pytest.approx((lattice.points[:, 1] - 7e6) / 10, abs=1e-6)
    octree = downloaded(view, "octree.vtu", tmp_path)
    assert octree.volume == pytest.approx(lattice.volume, rel=1e-3)
    assert octree["n_samples"].sum() == len(POINTS)


def test_a_download_with_no_surface_says_why(tmp_path):
    with pytest.raises(ValueError, match="no surface at these isovalues"):
        downloaded(Explorer(isovalues=[9], **SMALL), "isosurfaces.vtp", tmp_path)


def test_a_tab_past_the_limit_is_told_so(monkeypatch):
    monkeypatch.setattr(tab, "_open", set(range(_limits.MAX_TABS)))
    assert "64 tabs open" in tab.open_tab().object


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        with pytest.raises(OSError, match=f"port {port} is already in use"):
            serve(port=port, browser=False)


def test_a_request_is_answered_with_its_picture_or_else_after_a_moment():
    release = threading.Event()
    release.set()

    def function(points):
        release.wait()
        return points[:, 0]

    browser = Browser(Explorer(function=function, **SMALL))

    def shown():
        interface = json.loads(browser.page.interface)
        return interface["stamp"], interface["state"]

    browser.send(kind="set", settings={"opacity": "0.5"}, stamp=1)
    assert shown() == (1, "current")
    release.clear()
    try:
        browser.send(kind="set", settings={"seed": "7"}, stamp=2)
        assert shown() == (1, "current")
        browser.wait_for(lambda: shown() == (2, "busy"))
    finally:
        release.set()
    browser.wait_for(lambda: shown() == (2, "current"))
