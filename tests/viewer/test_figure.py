import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from fmt_viewer._figure.lettering import relettered
from fmt_viewer._figure.paper import checked_paper
from fmt_viewer._figure.render import write_figure
from fmt_viewer._figure.sheet import Sheet
from fmt_viewer._scene.description import (
    Axis,
    Camera,
    Cells,
    Chart,
    ColourBar,
    Lines,
    Marker,
    Points,
    Scene,
    Series,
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
SEGMENTS = np.array([[(-0.4, y, 0), (0, y, 0)] for y in (-0.2, 0.2)])
SCENE = Scene(
    views=(
        View("a", r"$\broken{ 温度", surfaces=(sheet_of_glass(0.2, RED), sheet_of_glass(0, BLUE))),
        View(
            "b",
            "Slice",
            slices=(Slice((-0.5, -0.5, 0), (1, 0, 0), (0, 1, 0), PIXELS),),
            marked=Cells(np.array([[-0.4, -0.35, -0.4, 0, -0.2, -0.1]]), np.array([BLUE]), width=4),
        ),
        View(
            "c",
            "Points",
            points=Points(np.array([[0.3, -0.2, 0.1]]), np.array([GREEN]), 10),
            lines=(Lines(SEGMENTS, GREEN, 5, np.array([RED, BLUE])),),
        ),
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


def write(scene, path, **options):
    write_figure(scene, path, checked_paper(path, **options))
    return path


@pytest.fixture(scope="module")
def picture(tmp_path_factory):
    path = tmp_path_factory.mktemp("png") / "scene.png"
    write(SCENE, path, size=SIZE, scale=SCALE, transparent=True, caption=True)
    with Image.open(path) as image:
        image.load()
        return image


def colour_at(picture, view, point):
    sheet = Sheet(SCENE, checked_paper("a.png", size=SIZE, scale=SCALE, caption=True))
    x, y = (sheet.projection(point) + sheet.layout.plots[view][:2]) * sheet.layout.scale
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
        write(SCENE, tmp_path / "a.png")
    assert not list(tmp_path.glob("*.png"))


@pytest.mark.parametrize(
    "options",
    [{"size": (10, 500)}, {"size": 500}, {"scale": 0}, {"scale": 100}, {"size": (1.5, 99)}],
)
def test_impossible_sizes_are_refused(tmp_path, options):
    with pytest.raises(ValueError, match=r"size|scale"):
        write(SCENE, tmp_path / "a.png", **options)


def test_marked_cells_show_through_and_segments_have_their_own_colours(picture):
    assert colour_at(picture, 1, (-0.4, -0.2, -0.1)) == (*BLUE, 255)
    assert [colour_at(picture, 2, (-0.2, y, 0))[:3] for y in (-0.2, 0.2)] == [RED, BLUE]


def on_paper(scene, path, **options):
    """Write the figure with plain pictures for its views, which needs no OpenGL."""
    sheet = Sheet(scene, checked_paper(path, **options))
    sheet.write([Image.new("RGBA", sheet.layout.plot_pixels, RED) for _ in scene.views], path)
    return path


def texts_of(svg):
    found = ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(text.itertext()).strip() for text in found]


STEPS = np.linspace(0, 1, 5)
CHART = Chart(
    "line",
    "Along the line",
    "distance",
    "$p$ (Pa)",
    (
        Series("band", "error", BLUE, STEPS, STEPS - 0.1, STEPS + 0.1),
        Series("line", "_fit $x", BLUE, STEPS, STEPS),
        Series("dots", "samples", RED, STEPS, STEPS),
        Series("rules", "faces", GREEN, STEPS),
    ),
)


@pytest.mark.parametrize(("width", "points", "font_size"), [("85mm", 240.94, 7), ("7 in", 504, 9)])
def test_a_pdf_has_the_width_text_size_and_dpi_asked_for(tmp_path, width, points, font_size):
    scene = replace(SCENE, charts=(CHART,), markers=(Marker((0, 0, 0), "A"),))
    with mpl.rc_context({"savefig.bbox": "tight", "pdf.fonttype": 3}):
        path = on_paper(scene, tmp_path / "a.pdf", width=width, font_size=font_size, dpi=200)
    (page,) = PdfReader(path).pages
    assert float(page.mediabox.width) == pytest.approx(points, abs=0.01)
    operations = page.get_contents().operations
    assert {float(operands[1]) for operands, name in operations if name == b"Tf"} == {font_size}
    assert all(word in page.extract_text() for word in ("Slice", "bar", "0.5", "Along the line"))
    assert {font.get_object()["/Subtype"] for font in page["/Resources"]["/Font"].values()} == {
        "/Type0"
    }
    assert [image.image.width for image in page.images] == [round(points / 72 * 200 / 2)] * 4


def test_a_png_for_print_has_the_pixels_and_dpi(tmp_path):
    with Image.open(on_paper(SCENE, tmp_path / "a.png", width="3.5in", dpi=400)) as image:
        assert image.width == 1400 and image.info["dpi"] == pytest.approx((400, 400), abs=0.1)


def test_an_svg_keeps_users_text_as_text(tmp_path):
    scene = replace(SCENE, charts=(CHART,))
    scene = relettered(scene, [None, "<b>(a)</b>\nsecond line", ""], "B & $H$")
    texts = texts_of(on_paper(scene, tmp_path / "a.svg"))
    own = {"<b>(a)</b>", "second line", "Cells", "B & $H$", "$p$ (Pa)", "_fit $x"}
    assert own <= set(texts) and SCENE.views[0].title in texts
    assert not {"Slice", "Points", "bar"} & set(texts)


def test_titles_and_labels_can_be_left_off_and_their_room_goes_too(tmp_path):
    bare = relettered(SCENE, False, False)
    assert set(texts_of(on_paper(bare, tmp_path / "a.svg"))) == {"x", "y", "z", "0.5", "1"}
    paper = checked_paper("a.pdf", width="85mm")
    assert Sheet(bare, paper).layout.height < Sheet(SCENE, paper).layout.height - 50
    with pytest.raises(ValueError, match="more texts in colour_label"):
        relettered(SCENE, True, ["a", "b"])


def test_only_views_with_the_same_bar_share_one(tmp_path):
    first = SCENE.views[3]
    other = replace(first, colour_bar=replace(first.colour_bar, ticks=(Tick(0.5, "2"),)))
    for views, bars in (((first,) * 4, 1), ((first, first, other), 2), ((first, other, first), 2)):
        svg = on_paper(replace(SCENE, views=views), tmp_path / "a.svg")
        assert texts_of(svg).count("bar") == bars


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.jpg", {}, "ends in .png, .pdf"),
        ("a.pdf", {"width": 85}, "with its unit"),
        ("a.pdf", {"width": "0mm"}, "with its unit"),
        ("a.pdf", {"width": "85in"}, "64 to 8192"),
        ("a.pdf", {"width": "30mm", "font_size": 24}, "no room"),
        ("a.pdf", {"dpi": float("nan")}, "positive"),
        ("a.html", {"width": "85mm"}, "leave out width"),
    ],
)
def test_impossible_paper_is_refused(tmp_path, name, options, message):
    with pytest.raises(ValueError, match=message):
        write(SCENE, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_every_label_is_named_and_a_narrow_logarithmic_axis_has_ticks(tmp_path):
    names = [f"a long name for rock {number}" for number in range(7)]
    ticks = tuple(Tick((index + 0.5) / 7, name) for index, name in enumerate(names))
    view = View("a", "Rocks", colour_bar=ColourBar("rock", np.zeros((7, 3), np.uint8), ticks))
    line = Series("line", "", BLUE, STEPS + 10, 0.6 + 0.3 * STEPS)
    chart = Chart("line", "", "", "", (line,), log_y=True)
    scene = replace(SCENE, views=(view,), charts=(chart,))
    assert {*names, "0.7", "0.8"} <= set(
        texts_of(on_paper(scene, tmp_path / "a.svg", width="85mm"))
    )
