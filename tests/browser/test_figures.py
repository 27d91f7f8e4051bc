"""What the page exports, and the panel that explains it."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader

from fmt_viewer import Explorer
from tests.browser.driver import Tab, colourful, difference

QUICK = {"l_max": 4, "tau": 1e-4, "n_samples": 8**4, "resolution": 16}


def opened_offline(browser, path):
    tab = Tab(page := browser.new_page(viewport={"width": 900, "height": 500}, offline=True))
    page.goto(path.as_uri())
    return tab.settle()


def test_a_saved_file_turns_and_zooms_offline_and_keeps_text_as_text(browser, tmp_path):
    title = "</script><script>window.ran = 1</script><!--"
    Explorer(**QUICK).save(path := tmp_path / "view.html", titles=[title])
    tab = opened_offline(browser, path)
    before = tab.pictures()
    assert len(before) == 3 and all(colourful(picture) > 0.02 for picture in before.values())
    turned = tab.drag("octree", 80, 20).pictures()
    assert all(difference(before[name], turned[name]) > 0.01 for name in before)
    tab.view("octree").press("+")
    assert colourful(tab.frames().pictures()["octree"]) > 1.05 * colourful(turned["octree"])
    assert tab.view("interpolant").get_attribute("aria-label") == title
    assert tab.page.evaluate("window.ran") is None and tab.errors == []
    assert [url for url in tab.requests if not url.startswith(("file:", "blob:"))] == []
    assert "Copyright © 2010" in path.read_text("utf-8")  # The notice of three.js.
    tab.page.close()


def test_the_page_exports_figures_without_the_clicked_leaf(open_tab, browser):
    tab = open_tab(**QUICK).section("Export")

    def picture():
        with Image.open(tab.download("Download picture")) as image:
            return np.array(image.convert("RGB"), int)

    plain = picture()
    tab.view("octree").press("Enter")
    expect(tab.control("Leaf")).to_be_visible()
    assert difference(plain, picture()) == 0

    tab.root.get_by_text("Titles and labels").click()
    tab.type("Own titles", "(a) | | (c)").switch("Colour labels").type("Width", "120 mm")
    assert 0 < difference(plain, picture()) < 0.02
    (page,) = PdfReader(tab.choose("Dots an inch", "150").download("Figure (PDF)")).pages
    assert float(page.mediabox.width) == pytest.approx(120 / 25.4 * 72)
    text = page.extract_text()
    assert "(a)" in text and "Native function" in text
    assert "Octree" not in text and "residual" not in text

    saved = opened_offline(browser, tab.download("Interactive (HTML)"))
    assert saved.view("octree").get_attribute("aria-label") == "(c)"
    saved.page.close()
    assert "with its unit" in tab.type("Width", "85").click("Figure (SVG)").alerts[0]


def test_the_study_and_a_transfer_download_and_the_replay_steps_through_levels(open_tab, tmp_path):
    tab = open_tab(**QUICK).section("Study")
    for size in ("8⁵", "8⁶", "8³"):
        tab.choose("Grid sizes", size)
    tab.click("Run study")
    expect(tab.root.get_by_role("status", name="Study")).to_contain_text("Finished 8 runs")
    table = pd.read_csv(tab.download("Table (CSV)"))
    assert len(table) == 8 and table.query("l_max == 4").n_nodes.tolist() == [9, 9, 73, 73]
    assert "Octree nodes" in PdfReader(tab.download("Plot (PDF)")).pages[0].extract_text()

    (target := tmp_path / "wells.csv").write_text("x,y,z\n0.2,0.2,0.2\n5,5,5\n")
    tab.section("Transfer").root.locator("[type=file]").set_input_files(target)
    expect(tab.view("target")).to_contain_text("2 points; 1 not covered")
    carried = pd.read_csv(tab.settle().download("Download CSV")).value
    assert carried[0] == pytest.approx(Explorer(**QUICK).model([0.2] * 3)) and np.isnan(carried[1])

    whole = tab.figures["nodes"]
    tab.section("About").root.get_by_role("button", name="Replay").click()
    for nodes in (1, 9, whole):
        expect(tab.root.locator("[data-figure=nodes]")).to_have_text(f"{nodes:g}")
    assert "level" not in tab.settle().query
