"""The probe, the line, the plane at any angle, and vectors."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

from fmt_core import franke3d
from fmt_viewer import Explorer
from fmt_viewer._explorer.variants import scene_for
from fmt_viewer._page.tables import line_table
from fmt_viewer._results.summary import scene_of

POINTS = np.random.default_rng(0).random((700, 3))
SMALL = {"l_max": 4, "tau": 1e-8, "n_samples": 8**4, "resolution": 24}


def result_of(view):
    return view._runner.result()


def numbers(text):
    return [float(part) for part in text.split(", ")]


def lines_named(view, name):
    return [lines for lines in view.lines if lines.name == name]


def test_a_probe_of_a_function_gives_the_value_the_truth_and_reaches_the_figure():
    view = Explorer(probe=(0.3, 0.4, 0.5), **SMALL)
    rows, point = dict(result_of(view).probe.rows), np.array([[0.3, 0.4, 0.5]])
    assert float(rows["Value"]) == pytest.approx(view.model(point)[0], rel=1e-6)
    assert float(rows["True value"]) == pytest.approx(franke3d(point)[0], rel=1e-6)
    assert float(rows["Estimated error"]) == pytest.approx(view.model.error(point)[0], rel=0.05)
    scene = scene_of(result_of(view), view)
    assert scene.markers[0].position == pytest.approx((-0.2, -0.1, 0))
    assert json.loads(scene.metadata["Settings"])["probe"] == rows


def test_a_probe_of_samples_finds_the_nearest_and_warns_beyond_them():
    view = Explorer.from_samples(POINTS, POINTS[:, 0], resolution=8, probe=(0.5, 0.5, 0.5))
    rows, gaps = dict(result_of(view).probe.rows), np.linalg.norm(POINTS - 0.5, axis=1)
    assert numbers(rows["Nearest sample"]) == pytest.approx(POINTS[gaps.argmin()], abs=1e-4)
    assert float(rows["Its distance"]) == pytest.approx(gaps.min(), rel=0.01)
    assert "Caution" not in rows
    view.probe = POINTS[7]
    assert float(dict(result_of(view).probe.rows)["This sample"]) == pytest.approx(POINTS[7, 0])
    view.probe = (3, 0.5, 0.5)
    assert "not covered" in result_of(view).probe.label


def test_the_line_shows_the_papers_jumps_at_the_cells_faces():
    view = Explorer(line=((0, 0.3, 0.4), (1, 0.3, 0.4)), **SMALL)
    profile = result_of(view).profile
    assert profile.faces == pytest.approx([0.25, 0.5, 0.75])
    assert profile.values == pytest.approx(view.model(profile.points))
    assert profile.native == pytest.approx(franke3d(profile.points))
    at_a_face = np.abs(profile.distance - 0.25) < 1e-8
    assert np.ptp(profile.values[at_a_face]) > 1e-5
    kinds = [series.kind for series in scene_of(result_of(view), view).charts[0].series]
    assert kinds == ["rules", "band", "line", "dashes"]


def test_the_lines_table_leaves_out_what_is_not_covered_and_runs_no_formula():
    frame = pd.DataFrame(POINTS, columns=["x", "y", "z"]).assign(**{"=f": POINTS[:, 0]})
    view = Explorer.from_samples(frame, resolution=8, line=(0.1, 0.5, 0.5, 3, 0.5, 0.5))
    head, first, *_, last = csv.reader(io.StringIO(line_table(result_of(view))))
    assert head == ["distance", "x", "y", "z", "'=f", "estimated error", "covered"]
    assert float(first[4]) == pytest.approx(0.1, abs=1e-6)
    assert last[4:] == ["", "", "0"]
    along, values = result_of(view).profile.near
    assert len(along) >= 30
    assert values == pytest.approx(along + 0.1)


@pytest.mark.parametrize("normal", [(1, 2, -1), (0, 0, -3), (1, 1, 0)])
def test_a_slice_at_any_angle_is_true_in_a_stretched_box(normal):
    def function(points):
        return points @ (1, 0.5, -0.2)

    settings = {"slice_normal": normal, "slice_position": 0.5, "slice_shows": "value"}
    view = Explorer(
        function=function, bounds=(0, 2, 0, 1, 0, 40), views="slice", **SMALL | settings
    )
    result = result_of(view)
    image, contours = result.views[0].slices[0], lines_named(result.views[0], "contours")
    rows, columns = np.nonzero(image.pixels[..., 3])
    shares = (np.column_stack([columns, rows]) + 0.5) / len(image.pixels)
    points = result.frame.to_real(image.origin + shares @ np.array([image.u, image.v]))
    assert np.abs((points - (1, 0.5, 20)) @ normal).max() < 1e-3
    assert np.abs(image.values[rows, columns] - function(points)).max() < 1e-4
    assert sum(len(lines.ends) for lines in contours) > 100
    for lines in contours:
        found = function(result.frame.to_real(lines.ends.reshape(-1, 3)))
        assert np.abs(found - lines.value).max(initial=0) < 1e-3


@pytest.mark.parametrize("position", [0, 1])
def test_a_slice_at_a_corner_or_a_face_is_no_error(position):
    for normal in ((1, 1, 1), None):
        view = Explorer(views="slice", slice_normal=normal, slice_position=position, **SMALL)
        image = result_of(view).views[0].slices[0]
        assert np.isfinite([image.origin, image.u, image.v]).all()
    assert image.pixels[..., 3].all()


def test_clipping_cuts_surfaces_samples_and_leaves_at_the_plane():
    normal, settings = np.array([1, -1, 0.5]), {"slice_position": 0.5, "resolution": 16}
    view = Explorer.from_samples(POINTS, POINTS[:, 2], slice_normal=normal, clip=True, **settings)
    view.param.update(method="paper", l_max=1, tau=0, isovalues=[0.5], views=Explorer.views)
    result = result_of(view)
    surfaces, samples, octree = result.views

    def heights(points):
        return (result.frame.to_real(points) - result.frame.box.mean(axis=0)) @ normal

    assert heights(surfaces.surfaces[0].vertices).max() == pytest.approx(0, abs=1e-5)
    assert result.frame.to_real(surfaces.surfaces[0].vertices)[:, 2] == pytest.approx(0.5, abs=1e-5)
    assert len(samples.points.positions) == np.sum(heights(result.frame.to_scene(POINTS)) <= 0)
    assert heights(octree.cells.bounds[:, [0, 3, 4]]).max() < 0.01
    assert len(octree.cells.bounds) < len(view.model.leaves)


@pytest.fixture(scope="module")
def whirl():
    x, y, z = (POINTS - 0.5).T
    frame = pd.DataFrame({"x": x, "y": y, "z": z, "Ux": -y, "Uy": x, "Uz": 0 * z, "p": z})
    settings = {"slice_axis": "z", "arrows": True, "exaggeration": (2, 1, 1), "resolution": 16}
    return result_of(Explorer.from_samples(frame, views=("slice", "streamlines"), **settings))


def test_arrows_point_along_the_vector(whirl):
    shafts = lines_named(whirl.views[0], "arrows")[0].ends[::3] / whirl.frame.scale
    x, y, _ = (shafts.mean(axis=1) + whirl.frame.box.mean(axis=0)).T
    steps, flow = shafts[:, 1] - shafts[:, 0], np.column_stack([-y, x, 0 * x])
    cosines = (steps * flow).sum(1) / np.linalg.norm(steps, axis=1) / np.linalg.norm(flow, axis=1)
    assert len(cosines) > 100
    assert cosines.min() > 0.999


def test_streamlines_of_a_whirl_are_circles(whirl):
    ends = whirl.frame.to_real(lines_named(whirl.views[1], "streamlines")[0].ends)
    drift = np.diff(np.hypot(ends[..., 0], ends[..., 1]))
    assert len(ends) > 2000
    assert np.quantile(np.abs(drift), 0.95) < 1e-5
    assert np.mean(np.cross(ends[:, 0], ends[:, 1])[:, 2] > 0) > 0.95


def test_an_unknown_vector_is_refused_with_those_there_are():
    with pytest.raises(ValueError, match="no vector 'B'; pass one of gradient"):
        result_of(Explorer(views="streamlines", vector="B", **SMALL))


def test_views_side_by_side_do_not_all_get_the_first_ones_probed_value():
    view = Explorer(n_samples=512, resolution=8, views="interpolant", probe=(0.2, 0.2, 0.2))
    for compare, has_label in (({"l_max": [0, 2]}, False), ({"resolution": [8, 9]}, True)):
        (marker,) = scene_for(view, view._runner, None, compare).markers
        assert bool(marker.label) == has_label
