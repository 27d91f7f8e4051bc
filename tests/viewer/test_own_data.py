"""What the viewer makes of a user's data: its error, its safeguards, and the kinds of source."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import pyvista as pv

from fmt_core import FMTInterpolator, SamplingWarning, cross_validate, transfer
from fmt_viewer import Explorer
from fmt_viewer._numerals import spell
from fmt_viewer._page.link import Link
from fmt_viewer._page.tables import next_table
from fmt_viewer._results.summary import caption, figures
from fmt_viewer._scene.description import VIEW_NAMES
from fmt_viewer._settings.text import encode

POINTS = np.random.default_rng(0).random((500, 3))
X, Y, Z = POINTS.T
BETWEEN = np.random.default_rng(1).uniform(0.1, 0.9, (2000, 3))


def explore(resolution=12, **columns):
    return Explorer.from_samples(pd.DataFrame(columns), resolution=resolution)


def result_of(view):
    return view._runner.result()


def test_the_error_is_the_models_own_and_checked_and_given_with_its_unit_and_as_a_share():
    values = np.sin(7 * X) * Y
    view = explore(x=X, y=Y, z=Z, **{"T [K]": values})
    view.views = "error"
    result, expected = result_of(view), cross_validate(POINTS, values)
    figure = figures(result)[0]
    own = np.sqrt(np.mean(view.model.error(np.random.default_rng(2).random((9999, 3))) ** 2))
    assert float(figure.text) == pytest.approx(own, rel=0.1)
    assert figures(result)[1].text == spell(expected.measured_rms)
    assert result.validation.title.endswith(figures(result)[1].text)
    assert figure.unit == "K"
    assert float(figure.note.split("%")[0]) == pytest.approx(
        100 * float(figure.text) / values.std(), 0.06
    )
    assert expected.split in figures(result)[1].help
    assert f"K ({figure.note})" in caption(result)
    dots = result.validation.series[1]
    assert sorted(zip(dots.x, dots.y, strict=True)) == pytest.approx(
        np.array(sorted(zip(expected.values, expected.predicted, strict=True)))
    )


def test_the_error_views_show_the_models_estimate():
    view = Explorer.from_samples(POINTS, np.sin(7 * X), views=("error", "slice"), resolution=12)
    view.param.update(slice_shows="error", slice_position=0.5, draw_as="surfaces")
    result = result_of(view)
    surfaces, plane = result.views
    middle = result.frame.to_real(result.plane.grid()[0]).reshape(384, 384, 3)[190, 190]
    assert plane.slices[0].values[190, 190] == pytest.approx(view.model.error(middle))
    assert any(len(surface.triangles) for surface in surfaces.surfaces)


def test_the_safeguards_reach_the_fit():
    step = np.where(X > 0.5, 1.0, 0.125) + 0.01 * Y
    view = Explorer.from_samples(POINTS, step, resolution=8, value_range=(0.125, 1.01), exact=True)
    assert view.model.exact
    assert 0.125 <= view.model(BETWEEN).min() < view.model(BETWEEN).max() <= 1.01


def test_the_logarithm_is_suggested_for_a_field_that_spans_decades():
    view = Explorer.from_samples(POINTS, 10 ** (6 * X), resolution=8)
    assert result_of(view).suggests_log
    view.log = True
    assert view.model(BETWEEN) == pytest.approx(10 ** (6 * BETWEEN[:, 0]), rel=1e-5)
    assert not result_of(view).suggests_log


def test_labels_are_never_blended_unless_told():
    view = explore(x=X, y=Y, z=Z, rock_type=np.array([1, 3, 7])[(3 * X).astype(int)])
    view.param.update(views=VIEW_NAMES[1:6], probe=(0.34, 0.5, 0.5))
    result = result_of(view)
    values = result.views[-1].slices[0].values
    assert set(values[~np.isnan(values)]) == {1, 3, 7}
    with pytest.warns(SamplingWarning, match="Taken for labels"):
        assert set(view.model(BETWEEN)) == {1, 3, 7}
    assert [tick.label for tick in result.views[0].colour_bar.ticks] == ["1", "3", "7"]
    assert result.probe.label in ("1", "3")
    assert 0 < float(figures(result)[0].text) < 20
    view.labels = False
    assert len(set(view.model(BETWEEN))) > 100


def test_a_column_of_text_is_a_field_of_labels():
    view = explore(x=X, y=Y, z=Z, rock=np.where(Z > 0.5, "shale", "granite"))
    view.probe = (0.5, 0.5, 0.9)
    assert result_of(view).probe.label == "shale"


def test_a_meshs_cells_decide_what_is_hidden():
    grid = pv.ImageData(dimensions=(7, 7, 7), spacing=(1 / 6,) * 3).cast_to_unstructured_grid()
    slot = np.abs(grid.cell_centers().points[:, 0] - 0.42) < 0.05
    mesh = grid.extract_cells(~slot)
    mesh.clear_data()
    mesh["f"] = mesh.points[:, 2]
    view = Explorer.from_samples(mesh, resolution=32, isovalues=[0.5])
    result = result_of(view)
    x = result.frame.to_real(result.views[1].surfaces[0].vertices)[:, 0]
    assert x.min() < 0.05 and x.max() > 0.95
    assert not ((x > 0.35) & (x < 0.48)).any()


def test_time_chooses_a_step():
    steps = {"time": np.repeat([0.5, 2.0], 500), "f": np.concatenate([X, X + 10])}
    view = explore(x=np.tile(X, 2), y=np.tile(Y, 2), z=np.tile(Z, 2), **steps)
    assert view.model([0.5, 0.5, 0.5]) == pytest.approx(0.5)
    view.time = 2.0
    assert view.model([0.5, 0.5, 0.5]) == pytest.approx(10.5)
    assert "at time 2" in caption(result_of(view))


def test_cylindrical_samples_are_drawn_in_their_true_shape_unless_told():
    view = explore(r=1 + X, phi=360 * Y, z=Z, f=(1 + X) * np.cos(2 * np.pi * Y))
    view.probe = (0, 1.5, 0.5)
    result = result_of(view)
    assert result.frame.box[:, :2] == pytest.approx(np.array([[-2, -2], [2, 2]]), abs=0.2)
    assert view.model([1.5, 0, 0.5]) == pytest.approx(1.5, abs=1e-6)
    assert float(dict(result.probe.rows)["phi"]) == pytest.approx(90)
    view.system = "cartesian"
    assert result_of(view).frame.box.max() > 350


def test_two_coordinates_give_a_map():
    for view in (explore(x=X, y=Y, f=X * Y), Explorer.from_samples(POINTS[:, :2], X * Y)):
        assert view.camera.elevation == 90
        view.param.update(probe=(0.5, 0.4), arrows=True, views=VIEW_NAMES, clip=True)
        result = result_of(view)
        assert len(result.views[0].slices) == 1
        assert {"contours", "arrows"} <= {lines.name for lines in result.views[0].lines}
        assert float(result.probe.label) == pytest.approx(0.2, abs=1e-4)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_saved_model_opens_with_each_of_its_fields(tmp_path, dimensions):
    model = FMTInterpolator(POINTS[:, :dimensions], np.column_stack([X, 5 + np.sin(4 * Y)]))
    model.names = ["a", "b [m]"]
    model.save(tmp_path / "model.fmt")
    settings = {"views": VIEW_NAMES, "resolution": 12, "line": (0, 0, 0, 1, 1, 0)}
    view = Explorer.from_file(tmp_path / "model.fmt", field="b [m]", probe=(0.5,) * 3, **settings)
    result = result_of(view)
    assert float(result.probe.label.split()[0].rstrip(",")) == pytest.approx(5 + np.sin(2), 1e-3)
    assert 4 < min(result.isovalues) < max(result.isovalues) < 6
    assert "reference" not in [each.name for each in result.views]
    assert figures(result)[0].label == "E_rms, estimated"


def test_a_script_is_warned_of_a_doubtful_read(tmp_path):
    rows = np.column_stack([np.arange(500), np.arange(500) % 7, POINTS, X])
    np.savetxt(tmp_path / "unnamed.txt", rows, "%g")
    with pytest.warns(SamplingWarning, match="only a guess"):
        Explorer.from_file(tmp_path / "unnamed.txt")


def test_cylindrical_components_are_drawn_as_arrows():
    """A uniform field along x."""
    angle = 2 * np.pi * Y
    parts = {"Br": np.cos(angle), "Bphi": -np.sin(angle), "Bz": 0 * X}
    view = explore(r=X, z=Z, **{"phi [rad]": angle}, **parts)
    view.param.update(views="slice", slice_axis="z", arrows=True)
    (arrows,) = (lines for lines in result_of(view).views[0].lines if lines.name == "arrows")
    steps = np.diff(arrows.ends[::3], axis=1)[:, 0]
    assert len(steps) > 50 and (steps[:, 0] > 1e3 * abs(steps[:, 1])).all()


def test_a_plane_of_radius_and_axis_can_be_drawn_revolved_and_given_a_unit():
    view = explore(r=X, z=Z, T=X**2 + Z)
    view.param.update(system="axisymmetric", units="mm", views=VIEW_NAMES)
    assert view.model([0.3, -0.4, 0.5]) == pytest.approx(0.75)
    assert result_of(view).views[0].surfaces and view.e_rms < 1e-3
    assert transfer(view.model, [[0, 5e-4, 5e-4]], target_units="m")["T"] == pytest.approx(0.75)


def test_sigma_is_a_number_or_a_field():
    sigma = np.where(np.arange(500) % 2, 0.01, 0.5)
    values = np.sin(3 * X) + sigma * np.random.default_rng(3).normal(size=500)
    view = explore(x=X, y=Y, z=Z, u=values, s=sigma)
    for setting, given in (("s", sigma), ("0.3", 0.3)):
        view.sigma = setting
        assert (view.model(BETWEEN) == FMTInterpolator(POINTS, values, sigma=given)(BETWEEN)).all()
        assert 0 < view.e_rms < 0.2
    with pytest.raises(ValueError, match="sigma is -1"):
        view.sigma = -1


def test_the_page_the_report_and_a_saved_model_tell_one_error(tmp_path):
    view = Explorer.from_file(Path(__file__).parents[2] / "assets/drillholes.csv", resolution=12)
    view.model.save(tmp_path / "a.fmt")
    assert Explorer.from_file(tmp_path / "a.fmt", resolution=12).e_rms == view.e_rms
    for source in (Path(__file__).parents[2] / "assets/drillholes.csv", tmp_path / "a.fmt"):
        lines = []
        transfer(source, lattice=24, fields="Copper (%)", report=lines.append)
        row = lines[lines.index("Estimated error:") + 2]
        assert float(row.split()[2]) == pytest.approx(view.e_rms, rel=0.15)


def test_a_column_that_holds_whole_points_gives_three_coordinates():
    table = pd.DataFrame({"position": list(POINTS[:60]), "T": np.sin(9 * X[:60])})
    result = result_of(Explorer.from_samples(table, views="reference", next_samples=1, l_max=1))
    assert result.axis_names == ("x", "y", "z")
    assert next_table(result).startswith("number,x,y,z,")


@pytest.mark.parametrize("has_cells", [False, True])
def test_revolved_samples_are_as_near_all_round_the_axis(has_cells):
    source = pv.ImageData(dimensions=(5, 5, 1)).cast_to_unstructured_grid()
    r, y, _ = source.points.T
    source["rock"], source["T"] = np.where(r > 2, 2, 1), np.sin(r * y)
    if not has_cells:
        source = pd.DataFrame({"r": r, "z": y, "rock": source["rock"], "T": source["T"]})
    settings = {"system": "axisymmetric", "views": "reference", "resolution": 8, "l_max": 1}
    view = Explorer.from_samples(source, "rock", probe=(-3, 1, 1), **settings)
    rows = dict(result_of(view).probe.rows)
    assert (rows["Value"], rows["Its distance"]) == ("2", "0.162") and "Caution" not in rows
    view.param.update(field="T", next_samples=3)
    assert (result_of(view).next_samples.points[:, 0] >= 0).all()


def test_a_time_means_what_it_does_to_read_samples():
    steps = pd.concat(pd.DataFrame({"x": X[:9], "y": Y[:9], "time": t, "T": t}) for t in (0.5, 1.5))
    view = Explorer.from_samples(steps, views="reference", resolution=8, time=1)
    assert result_of(view).table.time == 1.5
    view.time = 1.0
    assert result_of(view).table.time == 1.0 and encode("time", view.time) == "1.0"


def test_arrays_do_not_pass_over_what_is_missing_in_silence():
    with pytest.warns(SamplingWarning, match="missing is ignored"):
        view = Explorer.from_samples(POINTS, X, missing=-999)
    with pytest.warns(SamplingWarning, match="system is ignored"):
        view.system = "cylindrical"
    with pytest.raises(ValueError, match="not finite"):
        Explorer.from_samples(POINTS, np.ma.array(X > 2, mask=Y > 0.5))


def test_what_is_set_together_with_a_field_is_kept_even_if_it_is_unchanged():
    view = explore(x=X, y=Y, z=Z, a=1 + X, b=1 + Y)
    view.log = True
    view.param.update(field="b", log=True)
    assert view.log
    view.param.update(field="a", tau=1e-3)
    assert (view.log, view.tau) == (False, 1e-3)


def test_a_script_gets_the_fits_warnings_but_none_about_labels(tmp_path):
    table = pd.DataFrame({"x": X, "y": Y, "z": Z, "T": np.r_[[-999] * 3, X[3:]]})[:60]
    view = Explorer.from_samples(table.assign(rock=np.arange(60) % 3), "T", l_max=1)
    view.param.update(views="reference", resolution=8)
    result_of(view)
    for ask in (lambda: view.model, view.meshes, lambda: view.screenshot(tmp_path / "a.html")):
        with pytest.warns(SamplingWarning) as given:
            ask()
        assert any("-999" in str(w.message) and w.filename == __file__ for w in given)
    view.field = "rock"
    assert result_of(view).doubts == ()


def test_a_link_to_another_field_holds_what_following_it_would_reset():
    view = explore(x=X, y=Y, z=Z, a=1 + X, b=1 + Y)
    view.log = True
    link = Link(SimpleNamespace(settings=view))
    view.param.update(field="b", log=True)
    assert link.query == "field=b&log=true"
