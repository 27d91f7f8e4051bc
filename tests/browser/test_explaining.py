import json

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser.driver import colourful, difference


def test_the_error_shows_as_surfaces_and_on_a_movable_slice(tab):
    tab.section("Error").switch("Error isosurfaces")
    assert colourful(tab.pictures()["error"]) > 0.02
    tab.switch("Error isosurfaces").switch("Slice plane")
    seen = [tab.pictures()["slice"]]
    for change in (
        lambda: tab.press("Slice position", "End"),
        lambda: tab.choose("Slice axis", "x"),
        lambda: tab.choose("Method", "Blended"),
        lambda: tab.choose("Slice shows", "Value"),
    ):
        seen.append(change().pictures()["slice"])
        assert colourful(seen[-1]) > 0.03
        assert difference(*seen[-2:]) > 0.01
    assert list(tab.switch("Slice plane").pictures()) == ["interpolant", "reference", "octree"]


def test_the_octree_can_be_recoloured_filtered_and_cut(tab):
    def count():
        return int(tab.view("octree").text_content().split()[1].replace(",", ""))

    tab.section("Octree")
    before, leaves = tab.pictures()["octree"], count()
    for colouring in ("True error", "Depth", "Samples"):
        after = tab.choose("Colour by", colouring).pictures()["octree"]
        assert difference(before, after) > 0.005, colouring
        before = after
    for toggle in (
        lambda: tab.choose("Only depths", "2"),
        lambda: tab.switch("Only residuals above τ"),
        lambda: tab.switch("Cut away at the slice plane"),
    ):
        assert difference(before, toggle().pictures()["octree"]) > 0.01
        assert 0 < count() < leaves
        toggle()


def test_clicking_a_cell_says_what_it_is_and_why_it_stopped(open_tab):
    tab = open_tab(l_max=4, tau=1e-8, n_samples=8**4, resolution=16, camera="0,0,1,0,0.2,-0.2")
    tab.view("octree").click()
    card = tab.root.get_by_role("region", name="Leaf")
    rows = tab.rows("Leaf")
    assert (rows["x"], rows["y"], rows["z"]) == ("0.75 to 1", "0.5 to 0.75", "0.25 to 0.5")
    assert (rows["Depth"], rows["Patch"], rows["Stopped"]) == ("2", "polynomial", "too few samples")
    assert 35 <= int(rows["Samples"]) < 100
    assert float(rows["Residual"]) > 1e-8
    assert tab.advice.startswith("100% of leaves ran out of samples before reaching τ.")
    first = card.inner_text()
    tab.view("octree").press("Enter")
    expect(card).not_to_have_text(first, use_inner_text=True)


def test_the_levels_replay_the_cascade(tab):
    whole = tab.figures
    tab.section("Octree").press("Levels", "Home")
    root, picture = tab.figures, tab.pictures()["interpolant"]
    tab.press("Levels", "ArrowRight")
    assert (root["nodes"], tab.figures["nodes"]) == (1, 9)
    assert root["e_rms"] > tab.figures["e_rms"] > whole["e_rms"]
    assert difference(picture, tab.pictures()["interpolant"]) > 0.01
    assert tab.press("Levels", "End").figures == whole


def test_presets_and_the_data_controls_change_the_fit(tab):
    tab.section("Presets").click("Figure 1, order 10")
    assert tab.figures["nodes"] == 1
    assert tab.query == {"l_max": "10", "scoped": "false", "resolution": "32"}
    tab.press("Grid size", "Home").section("Data")
    for change in (
        lambda: tab.select("Source", "Oscillation"),
        lambda: tab.choose("Sampling", "Sobol"),
        lambda: tab.press("Noise", "End"),
        lambda: tab.type("Seed", "7"),
    ):
        before = tab.figures["e_rms"]
        assert change().figures["e_rms"] != before


def test_isovalues_and_resolution_redraw_without_refitting(tab):
    figures = tab.section("Display").figures
    for change in (
        lambda: tab.press("Number of surfaces", "ArrowLeft"),
        lambda: tab.press("Lattice resolution", "Home"),
        lambda: tab.type("Isovalues", "0.2, 0.5"),
        lambda: tab.type("Axis exaggeration", "1 1 0.3"),
    ):
        before = tab.pictures()["interpolant"]
        assert difference(before, change().pictures()["interpolant"]) > 0.005
    assert tab.figures == figures
    assert "1 to 16" in tab.type("Isovalues", " ".join(map(str, range(17)))).alerts[0]
    assert tab.control("Isovalues").input_value() == "0.2, 0.5"


def test_a_study_fills_in_can_be_cancelled_and_loads_a_point(tab):
    tab.section("Study").choose("Grid sizes", "8⁸").click("Run study")
    plot = tab.root.get_by_role("figure", name="E_rms against nodes")
    points = plot.get_by_role("button")
    expect(points.nth(7)).to_be_visible()
    tab.click("Cancel study")
    expect(tab.root.get_by_role("status", name="Study")).to_contain_text("Cancelled")
    assert 8 <= points.count() < 16
    expect(plot).to_contain_text("Bozzini")
    expect(plot).to_contain_text("Cavoretto")
    plot.get_by_role("button", name="order 4, τ = 1e-8, 4,096 samples").click()
    assert (tab.settle().figures["nodes"], tab.figures["e_rms"]) == (73, 3.04e-3)


def test_the_url_brings_back_the_settings_and_the_camera(open_tab, tab):
    tab.press("Order L_max", "ArrowRight").drag("octree", -60, 20)
    again = open_tab(**tab.query)
    assert again.figures["e_rms"] == tab.figures["e_rms"]
    assert difference(tab.pictures()["reference"], again.pictures()["reference"]) < 0.001


def test_bad_values_in_the_url_fall_back_with_a_message(open_tab):
    tab = open_tab(l_max=99, n_samples=8**9, tau="<img src=x>", resolution=16, theme="pink")
    assert tab.figures["nodes"] == 468
    assert tab.query == {"resolution": "16"}
    for part in ("l_max", "n_samples", "<img src=x>", "pink"):
        assert part in tab.alerts[0]


def test_the_copied_python_reproduces_the_view(tab):
    tab.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    tab.drag("octree", 40, 0).section("Export").click("Copy Python")
    namespace = {}
    exec(tab.page.evaluate("navigator.clipboard.readText()"), namespace)
    assert namespace["view"].model.n_nodes == tab.figures["nodes"]
    assert namespace["view"].camera.azimuth == -73


def test_a_picture_for_a_paper(tab):
    tab.section("Export").select("Views in the picture", "Octree").select("Size", "700 × 700")
    tab.choose("Scale", "2×").choose("Background", "Transparent")
    bare = np.array(Image.open(tab.download("Download picture")))
    picture = Image.open(tab.switch("Caption").download("Download picture"))
    assert picture.size == (1400, 1400)
    assert bare[0, 0, 3] == 0
    assert colourful(bare) > 0.02
    assert (
        np.count_nonzero(np.array(picture)[-45:, :, 3]) > 1000 > np.count_nonzero(bare[-45:, :, 3])
    )
    record = json.loads(picture.text["Settings"])
    assert record["l_max"] == 4
    assert record["e_rms"] == pytest.approx(tab.figures["e_rms"], rel=0.01)
