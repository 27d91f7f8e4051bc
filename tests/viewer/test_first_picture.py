"""The picture that a user's data open on, and the words under it."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
import pyvista as pv

from fmt_core import FMTInterpolator, franke3d, read_samples
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic
from fmt_viewer import Explorer
from fmt_viewer._figure.layout import lay_out
from fmt_viewer._figure.paper import checked_paper
from fmt_viewer._page.tables import next_table
from fmt_viewer._page.wording import in_page_words
from fmt_viewer._results.advice import diagnosis
from fmt_viewer._results.summary import scene_of
from tests.viewer.test_page import SMALL, Browser

RNG = np.random.default_rng(0)
POINTS = RNG.random((500, 3))
X, Y, Z = POINTS.T


def result_of(view):
    return view._runner.result()


def block(origin=(0, 0, 0), size=(1, 1, 1), cells=(6, 6, 6)):
    grid = pv.ImageData(dimensions=np.add(cells, 1), spacing=np.divide(size, cells), origin=origin)
    return grid.cast_to_unstructured_grid()


def plate():
    """8 by 4 by 0.1, less a hole of 2 by 2."""
    whole = block((-4, -2, 0), (8, 4, 0.1), (16, 8, 1))
    mesh = whole.extract_cells(np.abs(whole.cell_centers().points[:, :2]).max(axis=1) > 1)
    mesh.clear_data()
    mesh["f"] = np.array(mesh.points[:, 0], float) ** 2
    return mesh


def test_a_thin_plate_opens_on_its_surface_in_true_shape():
    view = Explorer.from_samples(plate())
    assert view.views == ("body", "interpolant", "error")
    assert result_of(view).frame.exaggeration == (1, 1, 1) and view.camera.elevation > 45
    surface = view.meshes()["body"]["surface"]
    assert surface.area == pytest.approx(2 * 28 + 0.1 * (24 + 8), 1e-5)
    assert surface["f"] == pytest.approx(surface.points[:, 0] ** 2, abs=1e-4)
    creases = view.meshes()["body"]["edges"].n_lines
    view.edges = True
    assert view.meshes()["body"]["edges"].n_lines > 2 * creases


@pytest.mark.parametrize("position", [0.5, 0.43])
def test_a_clipped_body_is_closed(position):
    view = Explorer.from_samples(plate(), views="body", clip=True, slice_position=position)
    body, y = view.meshes()["body"], 4 * position - 2
    assert body["cut"].area == pytest.approx(0.6, 1e-4)
    assert body["cut"]["f"] == pytest.approx(body["cut"].points[:, 0] ** 2, abs=1e-4)
    assert body["surface"].bounds[2:4] == pytest.approx((y, 2), abs=1e-5)


def test_a_hidden_part_bares_its_neighbours_own_values():
    hot, cold = block(), block((1, 0, 0))
    hot["T"], cold["T"] = 900 + hot.points[:, 1], 300 + cold.points[:, 1]
    view = Explorer.from_samples(hot.merge(cold, merge_points=False), views="body")
    assert result_of(view).views[0].subtitle == "2 parts"
    bases = []
    for part in (1, 2):
        view.hidden_parts = [part]
        surface = view.meshes()["body"]["surface"]
        assert surface.area == pytest.approx(6, 1e-5)
        base = surface["T"] - surface.points[:, 1]
        assert np.ptp(base) < 1e-3
        bases.append(round(base[0]))
    assert sorted(bases) == [300, 900]
    view.hidden_parts = [1, 2]
    assert not result_of(view).views[0].solids
    view.hidden_parts = [3]
    with pytest.raises(ValueError, match="no part 3"):
        result_of(view)


def test_a_dull_wall_gives_way_to_a_slice_inside_its_outline():
    room = block()
    room["speed"] = np.sin(np.pi * room.points).prod(axis=1)
    body = Explorer.from_samples(room, views="body").meshes()["body"]
    assert body["slice"]["speed"].max() > 0.95 and "surface" not in list(body.keys())
    assert body["edges"].bounds == pytest.approx((0, 1) * 3, abs=1e-6)


def test_cells_without_values_are_no_part_of_the_body():
    mesh = block()
    mesh.cell_data["f"] = np.where((x := mesh.cell_centers().points[:, 0]) < 0.5, x, np.nan)
    surface = Explorer.from_samples(mesh, views="body").meshes()["body"]["surface"]
    assert surface.area == pytest.approx(4, 1e-5)


def test_a_surface_is_solid_with_cells_or_without():
    sphere = pv.Sphere(theta_resolution=40, phi_resolution=40)
    sphere.clear_data()
    sphere["f"] = sphere.points[:, 2]
    with_cells = Explorer.from_samples(sphere)
    assert with_cells.meshes()["body"]["surface"].area == pytest.approx(sphere.area, 1e-4)

    ways = np.random.default_rng(1).normal(size=(4000, 3))
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    bare = Explorer.from_samples(ways, ways[:, 2], views="interpolant", l_max=2, resolution=24)
    tiles = bare.meshes()["interpolant"]["surface"]
    between = 2 * POINTS - 1
    between /= np.linalg.norm(between, axis=1, keepdims=True)
    hits = [len(tiles.ray_trace(0.9 * way, 1.1 * way)[0]) > 0 for way in between[:200]]
    assert np.mean(hits) > 0.95


def test_a_noisy_volume_is_sliced_and_a_smooth_one_is_not():
    smooth = Explorer.from_samples(POINTS, np.sin(4 * X) + Y, resolution=12)
    assert smooth.views == ("interpolant", "reference", "error")
    assert result_of(smooth).views[0].surfaces
    assert "gaps between the samples" in diagnosis(result_of(smooth))
    noisy = Explorer.from_samples(POINTS, X + 0.2 * RNG.normal(size=500), resolution=12)
    assert len(result_of(noisy).views[0].slices) == 3
    assert "scatter" in diagnosis(result_of(noisy)) and "τ" not in diagnosis(result_of(noisy))
    meshes = noisy.meshes()
    assert list(meshes.keys()) == list(noisy.views)
    assert meshes["interpolant"]["isosurfaces"].n_cells and meshes["octree"]["leaves"].n_cells


def test_the_first_field_is_a_measured_one():
    count = np.arange(500)
    dull = {
        "n": count,
        "hole id": count // 9,
        "QC": count % 4,
        "used": count % 2,
        "step": count // 3,
    }
    table = pd.DataFrame({"x": X, "y": Y, "z": Z, **dull, "zone": count % 5, "Au": X * Y})
    assert read_samples(table).scalars[:2] == ("Au", "zone")


def test_a_series_has_one_colour_scale():
    steps = {"time": np.repeat([0.5, 1, 2], 500), "f": np.r_[X, 3 * X, X - 5]}
    table = pd.DataFrame({"x": np.tile(X, 3), "y": np.tile(Y, 3), "z": np.tile(Z, 3), **steps})
    view, ends = Explorer.from_samples(table, views="reference", l_max=1), set()
    for view.time in (0.5, 1, 2):
        ends.add((result_of(view).scale.low, result_of(view).scale.high))
    ((low, high),) = ends
    assert low < -4.9 and high > 2.9


def test_a_figure_has_a_bar_for_each_field_and_whole_subtitles():
    views = ("interpolant", "error", "slice")
    view = Explorer.from_samples(POINTS, X * Y, views=views, arrows=True, resolution=12)
    scene = scene_of(result_of(view), view)
    layout = lay_out(scene, checked_paper("a.pdf", width="150mm"))
    assert [bar.title for bar, _ in layout.bars] == ["value", "estimated error"]
    assert len(layout.subtitles[2]) > 1 and " ".join(layout.subtitles[2]) == scene.views[2].subtitle


def test_a_mark_for_missing_data_has_its_remedy_and_clipping_is_not_carried_over():
    table = pd.DataFrame({"x": X, "y": Y, "z": Z, "O2": np.where(X < 0.02, -999, 200 + Y)})
    browser = Browser(Explorer(**SMALL, clip=True))
    browser.upload("a.csv", table.to_csv(index=False).encode())
    assert not browser.view.clip

    def warnings():
        return json.loads(browser.page.summary["content"])["warnings"]

    assert warnings()[0]["button"] == "Treat −999 as missing"
    browser.send(kind="set", settings=warnings()[0]["settings"])
    browser.catch_up()
    assert not warnings() and browser.view.model([0.01, 0.5, 0.5]) == pytest.approx(200.5, 1e-3)
    browser.presenter.close()


@pytest.mark.parametrize(
    "advice",
    [
        remedies.PASS_COORDS,
        remedies.PASS_COORDS_TO_CHOOSE,
        remedies.PASS_COORDS_FOR_OTHERS,
        remedies.PASS_COORDS_FOR_OTHER_COLUMNS,
        remedies.PASS_COORDS_AS,
        remedies.PASS_TWO_COORDS,
    ],
)
def test_advice_on_columns_reads_as_one_sentence(advice):
    worded = in_page_words(Diagnostic("unclear", "It is unclear; {remedy}.", remedy=advice))
    assert worded.count("choose") == 1 and "coords" not in worded


def test_the_proposed_places_are_covered_apart_and_in_the_sources_own_coordinates():
    table = pd.DataFrame({"r": 1 + X, "phi [deg]": 360 * Y, "z": Z, "f": np.sin(5 * X) * Z})
    view = Explorer.from_samples(table, next_samples=20, views="reference")
    places = np.array(view.meshes()["next_samples"].points)
    assert view.model.covers(places).all() and len(scene_of(result_of(view), view).markers) == 20
    assert np.sort(np.linalg.norm(places[:, None] - places, axis=2))[:, 1].min() > 0.1
    head, *rows = csv.reader(io.StringIO(next_table(result_of(view))))
    assert head == ["number", "r", "phi [deg]", "z", "estimated error"]
    assert np.array(rows, float)[:, 1] == pytest.approx(np.hypot(*places[:, :2].T))


@pytest.mark.parametrize(
    ("function", "dimensions", "count"),
    [
        (franke3d, 3, 150),
        (lambda p: np.tanh(12 * (p[:, 0] + 0.5 * p[:, 1] - 0.7)), 2, 60),
        (lambda p: np.sin(7 * p[:, 0]) * np.cos(5 * p[:, 1]), 2, 40),
    ],
)
def test_twenty_proposed_samples_beat_twenty_random_ones(function, dimensions, count):
    ratios = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        points, asked = rng.random((count, dimensions)), rng.random((3000, dimensions))
        view = Explorer.from_samples(points, function(points), next_samples=20, views="reference")
        asked = asked[view.model.covers(np.pad(asked, ((0, 0), (0, 3 - dimensions))))]
        errors = []
        for added in (result_of(view).next_samples.points[:, :dimensions], asked[:20]):
            every = np.vstack([points, added])
            misses = FMTInterpolator(every, function(every))(asked[20:]) - function(asked[20:])
            errors.append(np.sqrt(np.mean(misses**2)))
        ratios.append(errors[0] / errors[1])
    assert np.exp(np.mean(np.log(ratios))) < 0.9 and np.mean(np.less(ratios, 1)) > 0.7
