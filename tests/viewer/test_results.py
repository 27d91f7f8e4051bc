"""What an explorer hands to other code: its errors, widgets, meshes and figures."""

import json
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import panel as pn
import pytest
import pyvista as pv
from bokeh.document import Document
from bokeh.models import TextInput

from fmt_core import FMTInterpolator, franke3d
from fmt_viewer import Explorer
from fmt_viewer._compute.jobs import Job
from fmt_viewer._explorer.variants import scene_for
from fmt_viewer._page.downloads import DOWNLOADS
from fmt_viewer._sources.sampling import UNIT_CUBE, draw_samples

SMALL = {"l_max": 4, "tau": 1e-8, "n_samples": 8**4, "resolution": 16}
CORNER = np.array([5e5, 7e6, -30])
POINTS = np.random.default_rng(0).random((600, 3))
TABLE = pd.DataFrame(POINTS, columns=list("xyz")).assign(p=POINTS[:, 0], T=2 * POINTS[:, 1])


def test_the_errors_are_read_only_current_and_right():
    view = Explorer(**SMALL)
    assert "l_max=4" in repr(view) and view._runner._job is None
    draw = draw_samples(franke3d, UNIT_CUBE, 8**4, 0, 0, "random")
    for view.l_max in (1, 5):
        errors = view.e_rms, view.e_max
        assert errors == draw.errors(view.model)
    with pytest.raises(TypeError):
        view.e_rms = 0.0
    view.param.update(l_max=20, n_samples=512)
    with pytest.warns(UserWarning, match="rank"):
        assert np.isnan(view.e_rms)


def test_a_watcher_hears_of_each_fit_though_nothing_asks_for_it():
    view, heard, done = Explorer(**SMALL), [], threading.Semaphore(0)
    pn.bind(lambda rms: (heard.append(rms), done.release()), view.param.e_rms, watch=True)
    for view.l_max in (2, 3):
        assert done.acquire(timeout=300)
    assert heard == [Explorer(**SMALL | {"l_max": order}).e_rms for order in (2, 3)]


def test_pn_param_gives_widgets_that_work_both_ways():
    view, document = Explorer(**SMALL), Document()
    pane = pn.Param(view)
    document.add_root(root := pane.get_root(document))
    assert document.to_json()
    boxes = {box.title: box for box in root.select({"type": TextInput})}
    for name, text in (("level", "1"), ("isovalues", "0.5, 0.2"), ("tau", "tiny")):
        pane._widgets[name]._process_events({"value": text})
    assert (view.level, view.isovalues, view.tau) == (1, (0.2, 0.5), 1e-8)
    assert "pass a number" in boxes["Tolerance τ"].title
    view.camera = (10, 20)
    assert boxes["Camera"].value == "10,20,1,0,0,0"
    assert pane._widgets["e_rms"].disabled


def test_each_place_gets_its_own_page_which_follows_only_while_it_is_shown():
    view = Explorer(**SMALL)
    row = pn.Row(view, view)
    assert row[0] is not row[1] and view._runner.listeners == []
    root = row.get_root(Document())
    view.opacity = 0.25
    assert len(view._runner.listeners) == 2
    row._cleanup(root)
    assert view._runner.listeners == []
    row.get_root(Document())
    assert [json.loads(page.interface)["opacity"] for page in row] == [0.25, 0.25]


def test_meshes_are_what_is_drawn_in_real_coordinates():
    def height(points):
        return (points - CORNER) @ [0.1, 0.2, 0]

    points = CORNER + POINTS * [10, 10, 1]
    view = Explorer.from_samples(points, height(points), l_max=2, resolution=12)
    view.param.update(views=["interpolant", "reference", "octree", "slice"], slice_shows="value")
    view.param.update(isovalues=[1, 2], exaggeration=(1, 2, 5), slice_normal=(1, 1, 3))
    meshes = view.meshes()
    for name, part in (
        ("interpolant", "isosurfaces"),
        ("reference", "points"),
        ("slice", "slice"),
        ("slice", "contours"),
    ):
        mesh = meshes[name][part]
        assert mesh["value"] == pytest.approx(height(mesh.points), abs=1e-4), part
    assert np.ptp((meshes["slice"]["slice"].points - CORNER) @ [1, 1, 3]) < 1e-4
    assert meshes["octree"]["leaves"]["n_samples"].sum() == len(points)
    view.clip = True
    assert 0 < view.meshes()["reference"]["points"].n_points < len(points)


def test_the_lattice_has_no_value_where_the_picture_has_none(tmp_path):
    points = np.concatenate([POINTS[:300] * 0.3, 1 - POINTS[300:] * 0.3])
    view = Explorer.from_samples(points, points[:, 0], l_max=1, resolution=21)

    def lattice():
        drawing = view._runner.views_of(view._runner.result(), Job(print))
        DOWNLOADS["lattice.vti"].write(drawing, tmp_path / "a.vti")
        return pv.read(tmp_path / "a.vti")["value"].reshape(21, 21, 21)

    masked = lattice()
    assert np.isnan(masked[0, -1, 0]) and np.isnan(masked[10, 10, 10])
    assert masked[3, 3, 3] == pytest.approx(0.15, abs=0.01)
    view.hide_uncovered = False
    assert np.isfinite(lattice()).all()


def test_objects_are_read_with_their_field_and_time():
    xr = pytest.importorskip("xarray")
    axis = np.linspace(0, 1, 6)
    cube = xr.DataArray(axis, {"y": axis}, "y").expand_dims(x=axis, z=axis)
    series = (cube * xr.DataArray([1, 2], {"time": [10.0, 20.0]}, "time")).rename("T")
    mesh = pv.PolyData(POINTS)
    mesh["p"], mesh["T"] = TABLE["p"], TABLE["T"]
    for source, settings in (
        (TABLE, {"field": "T"}),
        (mesh, {"values": "T"}),
        (series, {"time": 20}),
    ):
        view = Explorer.from_samples(source, l_max=1, resolution=8, **settings)
        assert view.model([[0.5, 0.25, 0.5]]) == pytest.approx([0.5])
    view.time = 10
    assert view.model([[0.5, 0.25, 0.5]]) == pytest.approx([0.25])


def test_a_saved_model_is_shown_with_the_values_it_was_saved_with():
    path = Path(__file__).parents[1] / "core" / "fixtures" / "version-1-paper.fmt"
    view = Explorer.from_file(path, resolution=8)
    assert np.array_equal(view.model(POINTS), FMTInterpolator.load(path)(POINTS))
    assert view.meshes()["interpolant"]["isosurfaces"].n_cells
    with pytest.raises(ValueError, match="l_max cannot change a saved model"):
        Explorer.from_file(path, l_max=3)
    with pytest.raises(ValueError, match="no effect"):
        scene_for(view, view._runner, None, {"l_max": [2, 3]})


def test_a_comparison_has_each_fit_and_the_native_function_once():
    view = Explorer(**SMALL)
    scene = scene_for(view, view._runner, ["interpolant", "reference"], {"l_max": np.array([2, 6])})
    assert [each.title for each in scene.views] == ["L_max = 2", "L_max = 6", "Native function"]
    errors = [record["e_rms"] for record in json.loads(scene.metadata["Settings"])]
    assert errors == [Explorer(**SMALL | {"l_max": order}).e_rms for order in (2, 6)]
    assert view.l_max == 4


@pytest.mark.parametrize(
    ("compare", "message"),
    [
        ({"l_max": [4]}, "2 to 12 values"),
        ({"order": [1, 2]}, "no setting 'order'"),
        ({"opacity": [0, 1]}, "share opacity"),
        ({"field": ["a", "b"]}, "no effect"),
        ({"l_max": [4, 99]}, "l_max"),
        ({"exaggeration": [(1, 1, 1), (1, 1, 2)]}, "different axes"),
    ],
)
def test_a_comparison_that_cannot_be_drawn_is_refused(tmp_path, compare, message):
    with pytest.raises(ValueError, match=message):
        Explorer(**SMALL).screenshot(tmp_path / "a.pdf", compare=compare)
