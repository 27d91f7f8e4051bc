import csv

import numpy as np
import pytest
from playwright.sync_api import expect

from fmt_core import franke3d
from tests.browser.driver import difference

SMALL = {"l_max": 4, "tau": 1e-4, "n_samples": 8**5, "resolution": 32}


def place(text):
    return np.array(text.split(","), float)


def middle_of(tab, view, dx=0, dy=0):
    box = tab.view(view).bounding_box()
    return round(box["x"] + box["width"] / 2) + dx, round(box["y"] + box["height"] / 2) + dy


def test_pointing_reads_a_surface_and_two_clicks_plot_along_a_line(open_tab):
    tab = open_tab(**SMALL, isovalues=0.05, views="interpolant,reference").section("Probe")
    tab.page.mouse.move(*middle_of(tab, "interpolant", 20, 0))
    rows = tab.rows("Under the pointer")
    assert float(rows["Value"]) == pytest.approx(0.05, abs=0.01)
    assert float(rows["True value"]) == pytest.approx(franke3d([place(rows["Position"])])[0])
    assert "probe" not in tab.query

    tab.page.mouse.click(*middle_of(tab, "interpolant", 20, 0))
    assert tab.rows("Reading") == rows
    assert place(tab.settle().query["probe"]) == pytest.approx(place(rows["Position"]))

    tab.click("Pick A").page.mouse.click(*middle_of(tab, "reference", 20, 0))
    tab.page.mouse.click(*middle_of(tab, "reference", -70, 40))
    expect(tab.root.get_by_role("figure", name="Along the line")).to_contain_text("native function")
    with tab.settle().download("Download the line as CSV").open() as file:
        first, *_, last = csv.DictReader(file)
    assert [float(row["value"]) for row in (first, last)] == pytest.approx([0.05] * 2, abs=0.01)
    assert "line" not in tab.click("Remove the line").query


def test_the_slice_is_dragged_and_tilted_in_the_view_and_clips(open_tab):
    tab = open_tab(**SMALL, views="interpolant,slice", slice_shows="value", clip="true")
    before = tab.pictures()
    moved = tab.drag("Move the slice", 40, -20).pictures()
    assert float(tab.query["slice_position"]) > 0.4
    assert all(difference(before[name], moved[name]) > 0.01 for name in before)
    assert "camera" not in tab.query

    tab.drag("Tilt the slice", 0, -50)
    normal = place(tab.query["slice_normal"])
    assert normal[2] > 0.2 and normal[1] < 0
    assert "slice_normal" not in tab.section("Slice").choose("Slice axis", "y").query
