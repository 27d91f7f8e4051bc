"""What the page shows, and what it downloads, come from the fit that Python would make."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fmt_core import FMTInterpolator, read_samples, transfer
from fmt_viewer import Explorer
from fmt_viewer._cli.arguments import parse_arguments
from fmt_viewer._cli.explorer import explorer_settings
from tests.viewer.test_questions import lines_named, result_of
from tests.viewer.test_transferring import POINTS, SOURCE, TABLE, Page

IN_METRES = SOURCE[:150].drop(columns="rock").rename(columns={c: f"{c} [m]" for c in "xyz"})

pytestmark = pytest.mark.filterwarnings("ignore::fmt_core.SamplingWarning")


@pytest.fixture
def open_page():
    pages = []

    def open_one(source, *field, **settings):
        pages.append(Page(Explorer.from_samples(source, *field, resolution=8, **settings)))
        return pages[-1]

    yield open_one
    for page in pages:
        page.presenter.close()


def downloaded(page, **options):
    return pd.read_csv(io.BytesIO(page.download(".csv", **options)))


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "plain"},
        {"method": "nearest"},
        {"l_max": 2, "scale": (1, 3, 1), "period": (None, None, 1)},
        {"l_max": 2, "angles": {"T": 1.5}},
    ],
    ids=str,
)
def test_a_download_is_what_python_gives_with_the_same_settings(open_page, settings):
    page = open_page(IN_METRES, **settings).target("wells.csv", TABLE)
    target = pd.read_csv(io.BytesIO(TABLE))
    expected = transfer(IN_METRES, target, mask=True, error=True, **settings)
    found = downloaded(page, with_error="on")
    assert_allclose(found[["T", "error(T)"]], expected[["T", "error(T)"]], rtol=1e-9)


def test_a_target_is_given_its_columns_and_its_unit(open_page):
    page = open_page(IN_METRES, l_max=2)
    page.target("holes.csv", b"FROM,TO,AU,CU\n0,200,400,800\n1,700,500,200\n2,300,300,300\n")
    assert "choose them under Transfer" in page.presenter.page.notices[0][1]
    page.presenter.page.notices = []
    page.view.param.update(target_coords=("TO", "AU", "CU"), target_units="mm")
    found = downloaded(page.ask("nothing"))
    expected = page.view.model(found[["TO", "AU", "CU"]] / 1000)
    assert_allclose(found["T"], expected, rtol=1e-9)
    assert_allclose(page.view.meshes()["target"]["points"]["T"], expected, rtol=1e-6)


def test_a_total_is_kept(open_page):
    target = pd.DataFrame(0.1 + 0.8 * POINTS[300:340], columns=list("xyz")).to_csv(index=False)
    page = open_page(IN_METRES, l_max=2, conserve=True).target("a.csv", target.encode())
    assert downloaded(page)["T"].sum() == pytest.approx(IN_METRES["T"].sum())


def test_a_download_is_of_the_level_that_is_shown(open_page):
    source = SOURCE.drop(columns="rock")
    page = open_page(source, method="paper", l_max=1, tau=0, level=1).target("wells.csv", TABLE)
    found = downloaded(page)[:2]
    assert page.view.model.depth > 1
    assert_allclose(found["T"], page.view.model.at_depth(1)(found[list("xyz")]), rtol=1e-9)


def test_arrows_are_of_the_method_that_is_shown():
    vectors = np.random.default_rng(1).normal(size=(40, 3))
    source = SOURCE[:40][list("xyz")].assign(
        **dict(zip(("Vx", "Vy", "Vz"), vectors.T, strict=True))
    )
    view = Explorer.from_samples(
        source, "Vx", method="nearest", views="slice", arrows=True, slice_axis="y", resolution=16
    )
    result = result_of(view)
    shafts = lines_named(result.views[0], "arrows")[0].ends[::3] / result.frame.scale
    steps = shafts[:, 1] - shafts[:, 0]
    on_slice = vectors * (1, 0, 1)
    drawn, given = (each / np.linalg.norm(each, axis=1)[:, None] for each in (steps, on_slice))
    assert len(drawn) > 40 and (drawn @ given.T).max(axis=1).min() > 1 - 1e-7


def test_a_saved_model_of_labels_is_shown_as_labels():
    model = FMTInterpolator.from_samples(read_samples(SOURCE[:80]), "rock")
    view = Explorer.from_samples(model, resolution=8, views="slice")
    assert view.model([[0.5, 0.5, 0.1], [0.5, 0.5, 0.9]]).tolist() == ["sand", "shale"]
    values = view.meshes()["slice"]["slice"].active_scalars
    assert set(np.unique(values[np.isfinite(values)])) == {0, 1}


@pytest.mark.parametrize(("text", "stretch"), [("3", None), ("1,2,4", [1, 2, 4])])
def test_the_scale_of_a_screenshot_is_its_pixels_or_the_stretch_of_the_fit(text, stretch):
    arguments = parse_arguments(["screenshot", "-o", "a.png", "--scale", text])
    assert explorer_settings(arguments).get("scale") == stretch
