import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser.driver import colourful, difference

THREE = ["interpolant", "reference", "octree"]

NO_WEBGL = """
const getContext = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
  return kind === "2d" ? getContext.call(this, kind, ...rest) : null;
};
"""


def test_it_opens_on_three_views_of_an_adaptive_tree(open_tab):
    tab = open_tab()
    pictures = tab.pictures()
    assert list(pictures) == THREE
    assert all(colourful(picture) > 0.04 for picture in pictures.values())
    assert tab.figures["nodes"] == 468
    assert 0 < tab.figures["e_rms"] < tab.figures["e_max"] < 1e-3
    assert tab.control("Order L_max").get_attribute("aria-valuetext") == "6 · rank 84"
    assert "reached τ" in tab.advice
    assert tab.query == {}

    before = tab.advised().figures["e_rms"]
    tab.root.locator(".advising button").click()
    if not tab.settle().query:  # On a busy machine the trials were too slow to be made unasked.
        tab.advised().root.locator(".advising button").click()
    assert tab.settle().figures["e_rms"] < 2 / 3 * before


def test_each_main_control_changes_the_picture_and_the_figures(open_tab):
    tab = open_tab(l_max=2, tau=1e-2, n_samples=2048, resolution=32)
    for label, key in (
        ("Order L_max", "ArrowRight"),
        ("Tolerance τ", "End"),
        ("Grid size", "Home"),
    ):
        before, figures = tab.pictures(), tab.figures
        after = tab.press(label, key).pictures()
        assert difference(before["interpolant"], after["interpolant"]) > 0.003, label
        assert difference(before["reference"], after["reference"]) == 0, label
        assert tab.figures["e_rms"] != figures["e_rms"], label


def test_the_octree_says_when_its_scale_has_moved(open_tab):
    tab = open_tab(l_max=4, tau=1e-8, n_samples=8**4, resolution=16)
    badge = tab.root.get_by_text("Scale moved")
    assert not badge.count()
    tab.section("Data").press("Noise", "End")
    assert badge.count() == 1
    tab.press("Tolerance τ", "ArrowRight")
    assert not badge.count()


def test_dragging_one_view_turns_all_and_a_refit_keeps_the_camera(tab):
    before = tab.pictures()
    turned = tab.drag("reference", 90, 30).pictures()
    assert all(difference(before[name], turned[name]) > 0.03 for name in THREE)
    refitted = tab.press("Order L_max", "ArrowRight").pictures()
    assert difference(turned["reference"], refitted["reference"]) == 0
    reset = tab.click("Reset camera").pictures()
    assert difference(before["reference"], reset["reference"]) == 0
    tab.click("Look along z")
    assert tab.query["camera"].startswith("-90,90,")


def test_camera_and_opacity_need_no_server(tab):
    tab.page.evaluate("WebSocket.prototype.send = () => {}")
    before = tab.pictures()["interpolant"]
    solid = tab.press("Opacity", "End", wait=False).frames().pictures()["interpolant"]
    assert difference(before, solid) > 0.03
    turned = tab.press("Interpolant", "ArrowLeft", 3, wait=False).frames().pictures()["interpolant"]
    assert difference(solid, turned) > 0.03


@pytest.mark.parametrize("camera", ["-55,22", "125,-30"])
def test_the_outer_of_two_nested_surfaces_is_in_front_from_any_side(open_tab, camera):
    # The cusp's surfaces are concentric spheres: blue outside, red inside.
    tab = open_tab(
        function="cusp", n_samples=4096, isovalues="0.3,0.5", colour_map="blue-red",
        colour_range="0.3,0.5", views="reference", camera=camera,
        opacity=0.999, resolution=32,
    )  # fmt: skip
    picture = tab.pictures()["reference"]
    middle = picture[100:-100, picture.shape[1] // 2 - 150 : picture.shape[1] // 2 + 150]
    redness = middle[..., 0] - middle[..., 2]
    assert (redness < -30).mean() > 0.05
    assert (redness > 0).mean() == 0


def test_the_png_is_what_is_on_screen(tab):
    stage = tab.root.locator(".stage")
    saved = Image.open(tab.download("Save PNG")).convert("RGB")
    shown = Image.open(io.BytesIO(stage.screenshot())).convert("RGB")
    assert saved.size == (stage.bounding_box()["width"], stage.bounding_box()["height"])
    assert difference(np.array(saved, int), np.array(shown, int)) < 0.005


def test_an_impossible_setting_gives_a_message_and_keeps_the_picture(open_tab):
    tab = open_tab(n_samples=512, l_max=12, resolution=24)
    figures = tab.figures
    tab.press("Order L_max", "ArrowRight")
    assert "rank 560" in tab.alerts[0]
    assert tab.figures == figures
    assert all(colourful(picture) > 0.005 for picture in tab.pictures().values())
    assert tab.press("Order L_max", "Home").alerts == []


def test_a_long_fit_shows_progress_and_gives_way_to_a_newer_setting(open_tab):
    tab = open_tab(l_max=20, tau=1e-14, n_samples=8**7, resolution=24, wait=False)
    expect(tab.root.get_by_role("status", name="Progress")).to_contain_text("Fitting 2,097,152")
    expect(tab.root.get_by_role("progressbar")).to_be_visible()
    tab.press("Grid size", "Home", wait=False).press("Order L_max", "Home")
    assert tab.query == {"l_max": "0", "tau": "1e-14", "n_samples": "512", "resolution": "24"}
    assert tab.figures["e_rms"] > 1e-2


def test_the_dark_theme_reaches_the_page_and_the_views(tab):
    assert tab.pictures()["octree"].mean() > 200
    tab.click("Switch to the dark theme")
    assert tab.pictures()["octree"].mean() < 60
    assert np.array(Image.open(tab.download("Save PNG")).convert("RGB")).mean() < 60
    assert tab.query["theme"] == "dark"


@pytest.mark.parametrize("size", [(1280, 720), (1920, 1080)])
def test_every_control_has_help_takes_the_keyboard_and_fits_the_window(open_tab, size):
    tab = open_tab(size=size, n_samples=4096, resolution=16)
    for name in tab.root.locator("nav button").all_inner_texts():
        tab.root.locator("nav").get_by_role("button", name=name).press("Enter")
        expect(tab.root.get_by_role("complementary", name=name)).to_be_visible()
        faults = tab.root.evaluate("""root => [...root.querySelectorAll("input, select, button")]
            .filter(input => !input.hidden)
            .filter(input => {
                const help = input.title || input.querySelector("span")?.textContent
                    || input.closest(".control")?.querySelector(".help").textContent
                    || input.closest("label")?.title;
                const {left, right} = input.getBoundingClientRect();
                return !help || input.tabIndex < 0 || left < 0 || right > innerWidth;
            }).map(input => input.outerHTML)""")
        assert faults == []
    assert tab.page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    last_method = tab.root.locator(".main .is-choice label").last.bounding_box()
    order = tab.root.locator(".main .control").nth(1).bounding_box()
    assert last_method["x"] + last_method["width"] < order["x"]
    tab.page.keyboard.press("Escape")
    expect(tab.root.get_by_role("complementary")).to_have_count(0)
    tab.root.locator("label", has_text="Tolerance").hover()
    expect(tab.root.get_by_role("tooltip")).to_contain_text("RMS residual")


def test_without_webgl_there_is_a_plain_message_and_still_the_figures(open_tab):
    tab = open_tab(script=NO_WEBGL)
    assert "need WebGL" in tab.alerts[0]
    assert tab.figures["nodes"] == 468
