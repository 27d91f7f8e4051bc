import json

import numpy as np
import pytest

from fmt_core import franke3d
from fmt_viewer import Explorer
from fmt_viewer._results.summary import scene_of
from fmt_viewer._scene.description import VIEW_NAMES
from fmt_viewer._scene.frame import Frame

POINTS = np.random.default_rng(0).random((1200, 3))
VALUES = np.sin(2 * POINTS[:, 0]) + POINTS[:, 1] * POINTS[:, 2]


def drawn(view):
    result = view._runner.result()
    return result, {each.name: each for each in result.views}


def test_both_views_have_figure_ones_isovalues_in_the_same_colours():
    result, views = drawn(Explorer(n_samples=8**5))
    assert result.isovalues == pytest.approx(np.linspace(-0.10, 0.79, 7), abs=1e-3)
    colours = [[s.colour for s in views[name].surfaces] for name in ("interpolant", "reference")]
    assert colours[0] == colours[1]
    assert np.argmax(colours[0][0]) == 2 and np.argmax(colours[0][-1]) == 0
    for value, surface in zip(result.isovalues, views["reference"].surfaces, strict=True):
        found = franke3d(result.frame.to_real(surface.vertices))
        assert found == pytest.approx(np.full(len(found), value), abs=0.01)


def test_the_octree_is_coloured_on_a_logarithmic_scale_with_tau_marked():
    result, views = drawn(Explorer(resolution=8))
    bar, cells = views["octree"].colour_bar, views["octree"].cells
    positions, values = np.array([(p, float(label)) for p, label in bar.ticks]).T
    place = np.poly1d(np.polyfit(np.log10(values), positions, 1))
    assert bar.marks[0].position == pytest.approx(place(-5))
    along = place(np.log10(result.model.leaves.residual)).clip(0, 1)
    expected = bar.colours[np.rint(along * (len(bar.colours) - 1)).astype(int)]
    assert np.abs(cells.colours - expected.astype(int)).max() < 20


def test_the_slice_shows_the_papers_jumps_and_none_when_blended():
    def jump(method):
        settings = {"l_max": 2, "tau": 1e-3, "n_samples": 8**4, "slice_shows": "value"}
        _, views = drawn(Explorer(method=method, views="slice", slice_lines="cells", **settings))
        steps = np.abs(np.diff(views["slice"].slices[0].pixels.astype(int), axis=1)).mean(
            axis=(0, 2)
        )
        middle = len(steps) // 2
        assert len(views["slice"].lines[0].ends) >= 16
        return steps[middle] / steps[[middle - 2, middle + 2]].mean()

    assert jump("paper") > 3
    assert jump("blended") < 1.5


def test_map_coordinates_draw_like_the_unit_cube_and_keep_their_labels():
    near = drawn(Explorer.from_samples(POINTS, VALUES, resolution=16))[1]
    view = Explorer.from_samples(10 * POINTS + (5e5, 7e6, 0), VALUES, resolution=16)
    result, far = drawn(view)
    for one, other in zip(near["interpolant"].surfaces, far["interpolant"].surfaces, strict=True):
        np.testing.assert_allclose(one.vertices, other.vertices, atol=1e-4)
    assert "7000004" in [tick.label for tick in scene_of(result, view).axes[1].ticks]


def test_a_thin_domain_is_stretched_and_says_so_unless_told_otherwise():
    box = np.array([[0, 0, 0], [3e4, 3e4, 100]])
    axis = Frame.around(box, None).axes(("x", "y", "z"))[2]
    assert (axis.title, axis.half) == ("z (×90)", pytest.approx(0.15))
    assert Frame.around(box, (1, 1, 1)).half[2] == pytest.approx(1 / 600)


def test_surfaces_are_hidden_where_no_samples_are():
    keep = np.linalg.norm(POINTS, axis=1) < 1
    view = Explorer.from_samples(POINTS[keep], POINTS[keep, 0], resolution=32, isovalues=[0.5])

    def share_covered():
        result, views = drawn(view)
        vertices = result.frame.to_real(views["interpolant"].surfaces[0].vertices)
        return result.model.covers(vertices).mean()

    assert share_covered() > 0.995
    view.hide_uncovered = False
    assert share_covered() < 0.95


@pytest.mark.parametrize(
    ("points", "shown_by"),
    [
        pytest.param(POINTS * (1, 1, 0), "slices", id="plane"),
        pytest.param(POINTS @ [[1, 0, 0.5], [0, 1, 0.5], [0, 0, 0]], "solids", id="tilted"),
        pytest.param(POINTS * (1, 0, 0), "points", id="line"),
        pytest.param(POINTS[:1], "points", id="one"),
    ],
)
def test_samples_that_fill_no_volume_still_give_a_picture(points, shown_by):
    view = Explorer.from_samples(points, points[:, 0], resolution=24, views=VIEW_NAMES)
    result, views = drawn(view)
    assert getattr(views["interpolant"], shown_by)
    assert np.isfinite(views["octree"].cells.bounds).all()
    assert json.loads(view.__panel__().summary["content"])["figures"]
    assert all(np.isfinite(axis.half) for axis in scene_of(result, view).axes)


@pytest.mark.parametrize("cut_away", [False, True])
def test_a_crowded_octree_sends_only_the_cells_that_can_be_seen(cut_away):
    view = Explorer(l_max=3, tau=0, resolution=8, cut_away=cut_away)
    octree = drawn(view)[1]["octree"]
    assert octree.cells.fill
    assert len(octree.cells.bounds) < len(view.model.leaves) / 2
    # Seen along y, they still cover the whole square.
    bounds = octree.cells.bounds
    front = bounds[bounds[:, 2] <= (-0.2 if cut_away else -0.49)]
    area = (front[:, 1] - front[:, 0] + 0.0024) * (front[:, 5] - front[:, 4] + 0.0024)
    assert area.sum() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("most", [40_000, 100])
def test_leaves_above_tau_are_drawn_over_the_rest_however_many_there_are(monkeypatch, most):
    monkeypatch.setattr("fmt_viewer._scene.octree.MAX_CELLS_DRAWN", most)
    view = Explorer(function=lambda p: franke3d(p), l_max=3, tau=3e-5, views="octree")
    result, views = drawn(view)
    leaves, marked = view.model.leaves, result.octree.marked
    assert len(leaves) > 1200
    assert len(views["octree"].marked.bounds) == len(marked) > 0
    assert (result.octree.leaves.residual[marked] > 3e-5).all()
    if most == 100:
        assert result.octree.leaves.residual[marked].max() == leaves.residual.max()
    else:
        assert set(marked) == set(np.flatnonzero(leaves.residual > 3e-5))


def test_too_much_to_draw_is_thinned_and_says_so(monkeypatch):
    monkeypatch.setattr("fmt_viewer._scene.isosurfaces.MAX_TRIANGLES_DRAWN", 5000)
    monkeypatch.setattr("fmt_viewer._scene.octree.MAX_CELLS_DRAWN", 100)
    _, views = drawn(Explorer(function=lambda points: franke3d(points), tau=1e-6))
    assert 0 < sum(len(surface.triangles) for surface in views["interpolant"].surfaces) < 6000
    assert "drawn at resolution" in views["interpolant"].subtitle
    assert views["octree"].subtitle.startswith("64 cells to depth 2, for ")
