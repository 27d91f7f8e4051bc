import json
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from fmt_core import FMTInterpolator, franke3d
from fmt_viewer import Explorer, _limits
from fmt_viewer._compute import cache, fields
from fmt_viewer._results.summary import figures

SMALL = {"l_max": 4, "tau": 1e-8, "n_samples": 8**4, "resolution": 16}
DRILLHOLES = Path(__file__).parents[2] / "assets" / "drillholes.csv"
POINTS = np.random.default_rng(0).random((800, 3))


def result_of(view):
    return view._runner.result()


@pytest.fixture
def fits(monkeypatch):
    """The order of each fit that is made."""
    made = []

    def counting(*arguments, **settings):
        made.append(settings["l_max"])
        return FMTInterpolator(*arguments, **settings)

    monkeypatch.setattr(fields, "FMTInterpolator", counting)
    return made


def test_the_figures_match_the_reference_run():
    shown = {figure.name: figure.text for figure in figures(result_of(Explorer(**SMALL)))}
    assert (shown["nodes"], shown["e_rms"], shown["e_max"]) == ("73", "0.00304", "0.0763")


def test_only_a_change_to_the_fit_refits(fits):
    view = Explorer(function=lambda points: franke3d(points), **SMALL)
    before = result_of(view)
    view.isovalues = [0.2, 0.4]
    assert result_of(view).views[2] is before.views[2]
    view.param.update(resolution=20, level=1, colour_by="error", views=["error", "slice"])
    assert view.model is before.fitted.model
    view.l_max = 3
    assert view.model.l_max == 3
    view.l_max = 4
    assert view.model is before.fitted.model
    assert fits == [4, 3]


def test_the_cache_is_bounded_in_bytes_but_the_last_fit_is_held(monkeypatch, fits):
    monkeypatch.setattr(cache, "_store", cache.LRUCache(300_000, cache._store.getsizeof))
    monkeypatch.setattr(cache, "CACHE_BYTES", 300_000)
    view = Explorer(**SMALL)
    for seed in range(8):
        view.seed = seed
        model = view.model
    assert 0 < sum(map(cache.size_of, cache._store.values())) <= 300_000
    cache._store.clear()
    view.isovalues = [0.3]
    assert view.model is model
    view.seed = 0
    assert view.model is not model
    assert len(fits) == 9


def test_closing_drops_what_was_made_from_private_data():
    view = Explorer.from_samples(POINTS, POINTS[:, 0], resolution=8)
    owner = view._runner._memo._owner
    result_of(view)
    assert any(key[0] == owner for key in cache._store)
    view._runner.close()
    assert not any(key[0] == owner for key in cache._store)


def test_model_is_for_the_newest_settings_even_if_older_work_is_stuck():
    started, release = threading.Event(), threading.Event()

    def stuck(points):
        started.set()
        release.wait(60)
        return points[:, 0]

    view = Explorer(function=stuck, **SMALL)
    old = view._runner.current()
    assert started.wait(300)
    view.function = "franke"
    assert view.model.n_nodes == 73
    release.set()
    assert type(old.outcome.exception()).__name__ == "FitCancelled"


def test_a_long_fit_shows_its_coarse_levels_first(monkeypatch):
    monkeypatch.setattr("fmt_viewer._results.result._PATIENCE_SECONDS", -1)
    view, heard = Explorer(function=lambda points: franke3d(points), **SMALL), []
    view._runner.listeners.append(lambda _, news: heard.append(news))
    result_of(view)
    assert [news.model.n_nodes for news in heard if getattr(news, "coarse", False)] == [1, 9]


def test_any_function_can_take_frankes_place():
    view = Explorer(function=lambda p: 1e6 * p[:, 0] ** 2, bounds=(2, 4, -1, 1, 0, 9), **SMALL)
    assert view.model([[3, 0, 5]]) == pytest.approx(9e6)
    result = result_of(view)
    assert 4e6 < min(result.isovalues) < max(result.isovalues) < 16e6
    assert all(len(surface.triangles) for surface in result.views[1].surfaces)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"function": lambda points: points}, "one real number for each point"),
        ({"l_max": 20, "n_samples": 512}, "rank 1771"),
    ],
)
def test_an_impossible_fit_raises_from_model(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Explorer(**SMALL | settings).model  # noqa: B018


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("l_max", 21),
        ("l_max", 2.5),
        ("tau", -1),
        ("tau", np.nan),
        ("n_samples", _limits.MAX_GRID_SIZE + 1),
        ("n_samples", _limits.MIN_GRID_SIZE - 1),
        ("resolution", _limits.MAX_RESOLUTION + 1),
        ("isovalues", range(_limits.MAX_ISOVALUES + 1)),
        ("isovalues", [np.inf]),
        ("method", "cubic"),
        ("function", "gauss"),
        ("bounds", (1, 0, 0, 1, 0, 1)),
        ("views", []),
        ("camera", (0, 100)),
        ("exaggeration", (1, 0, 1)),
    ],
)
def test_a_setting_out_of_range_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        Explorer(**{name: value})
    view = Explorer()
    with pytest.raises(ValueError, match=name):
        setattr(view, name, value)
    assert getattr(view, name) == getattr(Explorer, name)


def test_an_unknown_setting_is_refused():
    with pytest.raises(TypeError, match="no setting 'order'"):
        Explorer(order=3)


def test_too_many_samples_are_refused_before_they_are_copied():
    count = _limits.MAX_GRID_SIZE + 1
    with pytest.raises(ValueError, match="at most 16,777,216"):
        Explorer.from_samples(np.broadcast_to(0.0, (count, 3)), np.broadcast_to(0.0, count))


def test_samples_are_blended_cross_validated_and_copied():
    points, values = POINTS.copy(), np.sin(2 * POINTS[:, 0])
    view = Explorer.from_samples(points, values, resolution=12)
    points[:], values[:] = 0, 0
    assert view.model.method == "blended"
    assert view.model([[0.5, 0.5, 0.5]]) == pytest.approx(np.sin(1), abs=1e-4)
    result = result_of(view)
    assert 0 < result.errors[0] < 1e-3
    assert "estimated" in figures(result)[0].label and "held out" in figures(result)[1].help


def test_a_vector_shows_its_magnitude_or_a_component():
    view = Explorer.from_samples(POINTS, np.tile([3.0, 4.0], (len(POINTS), 1)), resolution=8)
    assert view.model(POINTS[:1]) == pytest.approx(5)
    view.param.update(isovalues=[5], tau=0.1)
    view.field = "value[1]"
    assert view.model(POINTS[:1]) == pytest.approx(4)
    assert (view.isovalues, view.tau) == (None, None)


def test_from_file_refuses_an_unknown_field_at_once():
    with pytest.raises(ValueError, match="Copper"):
        Explorer.from_file(DRILLHOLES, field="Gold")


def test_a_screenshot_has_the_camera_the_views_and_the_record(tmp_path):
    view, path = Explorer(**SMALL), tmp_path / "view.png"
    view.screenshot(path, size=(300, 300), views="slice")
    before = np.array(Image.open(path))
    view.camera = (-90, 0)
    view.screenshot(path, size=(300, 300), views="slice")
    with Image.open(path) as picture:
        assert picture.size == (300, 300)
        assert (np.array(picture) != before).mean() > 0.05
        assert json.loads(picture.text["Settings"])["n_nodes"] == 73
    assert view.views == Explorer.views
