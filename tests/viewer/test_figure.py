import sys

import numpy as np
import pytest
from PIL import Image

from fmt_viewer._figure import render_png
from fmt_viewer._figure.projection import Projection
from fmt_viewer._figure.sheet import Sheet
from fmt_viewer._scene.description import (
    Axis,
    Camera,
    Cells,
    ColourBar,
    Points,
    Scene,
    Slice,
    Surface,
    Tick,
    View,
)

RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
SIZE, SCALE = (900, 800), 1.25


def sheet_of_glass(z, colour):
    corners = np.array([(-0.4, -0.4, z), (0.4, -0.4, z), (0, 0.4, z)], np.float32)
    return Surface(corners, np.eye(3)[[2, 2, 2]], np.array([[0, 1, 2]], np.uint32), colour)


PIXELS = np.array([[(*RED, 255), (*GREEN, 255)], [(*BLUE, 255), (0, 0, 0, 0)]], np.uint8)
SCENE = Scene(
    views=(
        View("a", r"$\broken{ 温度", surfaces=(sheet_of_glass(0.2, RED), sheet_of_glass(0, BLUE))),
        View("b", "Slice", slice=Slice((-0.5, -0.5, 0), (1, 0, 0), (0, 1, 0), PIXELS)),
        View("c", "Points", points=Points(np.array([[0.3, -0.2, 0.1]]), np.array([GREEN]), 10)),
        View(
            "d",
            "Cells",
            colour_bar=ColourBar("bar", np.array([(200, 100, 50)]), (Tick(0.5, "1"),)),
            cells=Cells(np.array([[0, 0.4, 0, 0.4, 0, 0.4]]), np.array([BLUE]), width=4),
        ),
    ),
    axes=tuple(Axis(name, 0.5, (Tick(0, "0.5"),)) for name in "xyz"),
    camera=Camera(-70, 80, 1.2, 0.05, 0, 0),
    caption="E_rms = 1e-3",
    metadata={"Description": "τ = 1"},
)


@pytest.fixture(scope="module")
def picture(tmp_path_factory):
    path = tmp_path_factory.mktemp("png") / "scene.png"
    render_png(SCENE, path, size=SIZE, scale=SCALE, transparent=True, caption=True)
    with Image.open(path) as image:
        image.load()
        return image


def colour_at(picture, view, point):
    sheet = Sheet(SCENE, SIZE, SCALE, caption=True)
    x, y = (Projection(SCENE, *sheet.plot)(point) + sheet._corner(view)) * sheet.scale
    return picture.getpixel((int(x), int(picture.height - y)))


def test_size_metadata_and_background(picture):
    assert picture.size == (1125, 1000) and picture.text == {"Description": "τ = 1"}
    assert picture.getpixel((0, 0))[3] == 0


def test_the_nearer_translucent_surface_is_blended_last(picture):
    red, _, blue, alpha = colour_at(picture, 0, (0.15, -0.2, 0.1))
    assert red > 1.5 * blue > 50
    assert alpha == pytest.approx(255 * (1 - 0.5**1.5), abs=5)


def test_geometry_lies_where_the_axes_say(picture):
    quarters = [colour_at(picture, 1, (x, y, 0)) for y in (-0.25, 0.25) for x in (-0.25, 0.25)]
    assert quarters[:3] == [(*RED, 255), (*GREEN, 255), (*BLUE, 255)] and quarters[3][3] == 0
    assert colour_at(picture, 2, (0.3, -0.2, 0.1)) == (*GREEN, 255)
    assert colour_at(picture, 3, (0.2, 0.4, 0.4)) == (*BLUE, 255)


def test_the_colour_bar_and_caption_are_drawn(picture):
    pixels = np.asarray(picture)
    assert (pixels == (200, 100, 50, 255)).all(axis=2).sum() > 3000
    assert pixels[-30:, :, 3].any()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_opengl_the_message_names_the_fix(tmp_path, monkeypatch):
    for library in ("EGL.so", "EGL.so.1", "OSMesa.so", "OSMesa.so.6", "OSMesa.so.8"):
        (tmp_path / f"lib{library}").touch()  # Found first, and unusable.
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(RuntimeError, match=r"needs OpenGL.*libosmesa6"):
        render_png(SCENE, tmp_path / "a.png")
    assert not list(tmp_path.glob("*.png"))


@pytest.mark.parametrize(
    "options",
    [{"size": (10, 500)}, {"size": 500}, {"scale": 0}, {"scale": 100}, {"size": (1.5, 99)}],
)
def test_impossible_sizes_are_refused(tmp_path, options):
    with pytest.raises(ValueError, match=r"size|scale"):
        render_png(SCENE, tmp_path / "a.png", **options)
