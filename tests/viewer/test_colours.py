import numpy as np
import pytest

from fmt_viewer import Explorer

POINTS = np.random.default_rng(0).random((500, 3))
SMALL = {"l_max": 4, "n_samples": 8**4, "resolution": 16}


def drawn(values, **settings):
    settings = {"resolution": 16, "views": ("interpolant", "reference", "slice")} | settings
    return Explorer.from_samples(POINTS, values, **settings)._runner.result()


def test_one_value_has_one_colour_in_every_view():
    surfaces, samples, plane = drawn(POINTS[:, 0], isovalues=(0.2, 0.25, 0.9)).views
    pixels, values = plane.slices[0].pixels.reshape(-1, 4)[:, :3], plane.slices[0].values.ravel()
    for surface in surfaces.surfaces:
        nearest = np.abs(samples.points.values - surface.value).argmin()
        assert np.abs(samples.points.colours[nearest] - np.array(surface.colour)).max() < 8
        nearest = np.nanargmin(np.abs(values - surface.value))
        assert np.abs(pixels[nearest] - np.array(surface.colour)).max() < 8
    assert all(
        (view.colour_bar.colours == plane.colour_bar.colours).all() for view in (surfaces, samples)
    )


@pytest.mark.parametrize("colour_range", [None, (-0.1, 0.7)])
def test_a_field_of_both_signs_is_neutral_at_zero(colour_range):
    scale = drawn(POINTS[:, 0] - 0.2, colour_range=colour_range).scale
    below, zero, above = scale.colours(np.array([-0.1, 0, 0.1])).astype(int)
    assert np.ptp(zero) < 6
    assert below[2] > below[0] and above[0] > above[2]


def test_a_field_of_one_sign_gets_steadily_lighter():
    bar = drawn(POINTS[:, 0] + 3).views[0].colour_bar
    assert (np.diff(bar.colours[::8] @ (0.3, 0.59, 0.11)) > 0).all()


def test_isovalues_follow_the_range_and_a_logarithmic_scale():
    result = drawn(10 ** (4 * POINTS[:, 0]), colour_scale="log", colour_range=(10, 1000), log=True)
    assert result.isovalues == (30, 100, 300)
    bar = result.views[1].colour_bar
    assert [tuple(tick) for tick in bar.ticks[::2]] == [(0, "10"), (0.5, "100"), (1, "1000")]
    assert bar.beyond == (True, True)


@pytest.mark.parametrize(
    ("values", "colour_range", "cause"),
    [(-POINTS[:, 0], None, "no positive value"), (POINTS[:, 0], (0, 1), "above 0")],
)
def test_a_logarithmic_scale_refuses_what_it_cannot_show(values, colour_range, cause):
    with pytest.raises(ValueError, match=cause):
        drawn(values, colour_scale="log", colour_range=colour_range)


def test_any_of_matplotlibs_maps_can_be_named():
    bar = drawn(POINTS[:, 0], colour_map="gray_r").views[0].colour_bar
    assert bar.colours[0].min() > 250 and bar.colours[-1].max() < 5
    with pytest.raises(ValueError, match="colour_map is 'sunrise'"):
        Explorer(colour_map="sunrise")


def test_the_residuals_scale_is_spent_on_the_leaves_and_holds_still_through_small_changes():
    view = Explorer(views="octree", resolution=8)

    def octree(**changes):
        view.param.update(changes)
        return view._runner.result().views[0]

    first = octree()
    along = np.abs(first.cells.colours[:, None] - first.colour_bar.colours.astype(int)).sum(axis=2)
    assert np.ptp(np.quantile(along.argmin(axis=1), [0.1, 0.9])) > 0.4 * along.shape[1]
    assert octree(seed=1).colour_bar.span == octree(tau=7e-6).colour_bar.span
    assert octree(seed=2, tau=1e-5).colour_bar.span == first.colour_bar.span
    assert octree(l_max=1, tau=1e-2).colour_bar.span != first.colour_bar.span


def test_a_few_negative_values_do_not_make_a_field_diverge():
    bar = drawn(POINTS[:, 0] - 0.03).views[0].colour_bar
    assert (np.diff(bar.colours[::8] @ (0.3, 0.59, 0.11)) > 0).all()
    assert [tick.label for tick in bar.ticks] == ["0", "0.2", "0.4", "0.6", "0.8"]


def test_inner_surfaces_show_through_outer_ones():
    surfaces = Explorer(function="cusp", **SMALL)._runner.result().views[1].surfaces
    *outer, inner = [each.alpha(0.5, np.array(1.0)) for each in surfaces if len(each.triangles)]
    assert inner * np.prod(1 - np.array(outer)) > 0.2
