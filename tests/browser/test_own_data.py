import numpy as np
import pytest
import pyvista as pv
from playwright.sync_api import expect

from fmt_core import FMTInterpolator, read_samples
from fmt_viewer._limits import MAX_UPLOAD_BYTES
from tests.browser.driver import ROOT, colourful, difference

DRILLHOLES = ROOT / "assets" / "drillholes.csv"

DROP = """(root, [name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  root.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


def table(points, values, header="x,y,z,f"):
    rows = (",".join(map(repr, row)) for row in np.column_stack([points, values]).tolist())
    return "\n".join([header, *rows])


def test_an_upload_is_drawn_and_downloads_in_real_coordinates(tab):
    samples = read_samples(DRILLHOLES)
    tab.upload(DRILLHOLES)
    assert all(colourful(picture) > 0.02 for picture in tab.pictures().values())
    expect(tab.view("reference")).to_contain_text("Samples")
    expect(tab.root.get_by_role("region", name="Figures")).to_contain_text("estimated")
    assert tab.query["method"] == "blended"

    assert "τ" not in tab.advice and list(tab.pictures())[-1] == "error"
    tab.section("Error").press("Places to measure next", "ArrowRight", 3)
    places = np.loadtxt(tab.download("Download the places"), delimiter=",", skiprows=1)
    assert len(places) == 3 and (np.abs(places[:, 1] - 512_200) < 300).all()
    assert list(tab.click("Show octree").pictures())[-1] == "octree"

    tab.section("Export")
    box = np.array(pv.PolyData(samples.points).bounds)
    for button in ("Lattice (VTI)", "Octree (VTU)"):
        assert pv.read(tab.download(button)).bounds == pytest.approx(box, abs=1e-6)
    model = FMTInterpolator.load(tab.download("Model (FMT)"))
    assert model.n_nodes == tab.figures["nodes"]
    surfaces = pv.read(tab.download("Isosurfaces (VTP)"))
    values = surfaces[model.names[0]]
    assert np.median(np.abs(model(surfaces.points) - values)) < 0.03 * np.ptp(values)
    assert pv.read(tab.download("Isosurfaces (STL)")).bounds == pytest.approx(
        surfaces.bounds, abs=1
    )


def test_a_mesh_opens_on_its_body_which_can_be_probed_cut_and_faced(tab):
    tab.upload(ROOT / "assets" / "plate.vtu")
    body, stage = tab.view("body").bounding_box(), tab.root.locator(".stage").bounding_box()
    assert body["height"] == pytest.approx(stage["height"], abs=2)
    assert colourful(whole := tab.pictures()["body"]) > 0.15
    tab.view("body").click(position={"x": 0.25 * body["width"], "y": 0.45 * body["height"]})
    assert 50 < float(tab.rows("Probe")["Value"].split()[0]) < 150
    kept = tab.root.get_by_role("region", name="Probe", exact=True).bounding_box()
    stage = tab.root.locator(".stage").bounding_box()
    assert kept["y"] >= stage["y"] + stage["height"] - 1
    tab.click("Close the probe").section("Slice").switch("Clip at the plane")
    assert colourful(tab.pictures()["body"]) < 0.8 * colourful(whole)
    assert tab.click("Face the slice").query["camera"].startswith("-90,0,")


def test_a_series_plays(tab):
    points = np.tile(np.random.default_rng(0).random((100, 3)), (3, 1))
    times = np.repeat([0.5, 1.5, 2.5], 100)
    text = table(points, np.c_[times, times * points[:, 0]], "x,y,z,time,f")
    tab.root.evaluate(DROP, ["steps.csv", text])
    tab.root.get_by_role("button", name="Play", exact=True).click()
    for time in ("2.5", "0.5"):
        expect(tab.root.locator(".toolbar")).to_contain_text(f"time {time}")
    tab.click("Pause")


def test_field_columns_and_missing_value_can_be_chosen(tab, assays):
    tab.upload(assays)
    with_sentinels = tab.select("Field", "Density").figures["e_rms"]
    tab.root.get_by_text("What is in doubt").click()
    expect(tab.root.get_by_role("list", name="What is in doubt")).to_contain_text("-999")
    assert tab.click("Treat −999 as missing").figures["e_rms"] < with_sentinels / 100
    expect(tab.control("Missing value")).to_have_value("-999")
    before = tab.pictures()["reference"]
    assert difference(before, tab.select("z column", "East").pictures()["reference"]) > 0.02


def test_a_dropped_file_keeps_its_names_as_text_and_hides_uncovered_surfaces(tab):
    points = np.random.default_rng(0).random((1500, 3))
    points = points[np.abs(points - 0.5)[:, :2].max(axis=1) > 0.4]
    name, column = "<img src=x onerror=alert(1)>.csv", "<i>f</i>"
    tab.root.evaluate(DROP, [name, table(points, points[:, 2], f"x,y,z,{column}")])
    expect(tab.root.locator("header")).to_contain_text(name)
    expect(tab.settle().control("Field")).to_have_value(column)
    assert tab.root.locator("img, i").count() == 0
    hidden = tab.section("Display").pictures()["interpolant"]
    assert (
        difference(hidden, tab.switch("Hide uncovered regions").pictures()["interpolant"]) > 0.005
    )


def test_large_files_arrive_and_bad_ones_are_refused_with_nothing_lost(tab, tmp_path):
    figures = tab.figures
    (huge := tmp_path / "huge.csv").touch()
    with huge.open("r+b") as file:
        file.truncate(MAX_UPLOAD_BYTES + 1)
    assert "limited to 100 MB" in tab.upload(huge).alerts[0]
    (prose := tmp_path / "prose.txt").write_text("There is no table here.\n")
    assert "prose.txt" in tab.upload(prose).alerts[0]
    assert tab.figures == figures

    # Larger than the 20 MB that Panel's websocket takes in one message.
    points = np.random.default_rng(0).random((700_000, 3))
    np.save(large := tmp_path / "large.npy", np.column_stack([points, points.sum(axis=1)]))
    assert tab.upload(large).alerts == []
    expect(tab.view("reference")).to_contain_text("of 700,000 points")


def test_a_file_that_fails_shows_its_rows_and_takes_columns_and_its_model_opens_again(tab):
    points = np.random.default_rng(0).random((300, 3))
    text = table(points, points[:, 0] + points[:, 2], "FROM,TO,<b>AU</b>,CU")
    tab.root.evaluate(DROP, ["assays.csv", text])
    expect(tab.root.get_by_role("region", name="First rows")).to_contain_text("<b>AU</b>")
    assert "assays.csv" in tab.alerts[0]
    assert "coords" not in tab.alerts[0]
    for axis, column in zip("xyz", ("FROM", "TO", "<b>AU</b>"), strict=True):
        tab.select(f"Column for {axis}", column)
    tab.click("Read with these columns")
    expect(tab.control("Field")).to_have_value("CU")
    assert tab.settle().alerts == []
    expect(tab.root.locator(".advice")).to_contain_text("Held out:")
    expect(tab.section("Error").root.get_by_role("figure")).to_contain_text("against held out")

    tab.upload(tab.section("Export").download("Model (FMT)"))
    expect(tab.root.get_by_role("region", name="Figures")).to_contain_text("estimated")
    rows = tab.section("Probe").type("Point", "0.5 0.5 0.25").rows("Reading")
    assert float(rows["Value"]) == pytest.approx(0.75)
