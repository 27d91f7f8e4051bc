"""The formats of other programs, each on a file that is written here."""

import gzip

import numpy as np
import pytest

from fmt_core import ReadError, read_samples
from fmt_core._reading import read_places, read_steps
from tests.core.reading import exports as ex
from tests.core.reading.exports import BRICK, LATTICE, NODAL, TECPLOT, heat, lines, wrapped

pytestmark = pytest.mark.filterwarnings("error::fmt_core.SamplingWarning")


def excess(samples, name="heat"):
    points, values = samples.field(name)
    return np.unique((values - heat(points)).round(3)).tolist()


@pytest.mark.parametrize("name", [*ex.SERIES, *ex.SINGLES])
def test_each_value_is_at_its_own_point(read, name, capfd):
    content = (ex.SERIES | ex.SINGLES)[name]
    assert excess(read(content, name)) == [0]
    if isinstance(content, str):
        assert excess(read(content.replace("\n", "\r\n").encode("utf-8-sig"), name)) == [0]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ex.SERIES)
def test_a_time_is_chosen_by_value_or_position(read, tmp_path, name):
    first = read(ex.SERIES[name], name)
    assert len(first.times) == 2 and first.time == first.times[0]
    assert any(note.startswith("Took") and "of 2" in note for note in first.notes)
    for time in (first.times[1], str(first.times[1]), -1, "last", "#1"):
        assert excess(read_samples(tmp_path / name, time=time)) == [1]
    assert [excess(step) for step in read_steps(tmp_path / name)] == [[0], [1]]
    with pytest.raises(ReadError, match="or a position from 0 to 1") as caught:
        read_samples(tmp_path / name, time=77.5)
    assert caught.value.option == "time"


def test_packed_text_of_any_format(read):
    assert excess(read(gzip.compress(ex.cube().encode()), "a.cube.gz")) == [0]


@pytest.mark.parametrize("name", ["old.msh", "new binary.msh", "job.frd"])
def test_elements_become_cells(read, tmp_path, name):
    samples = read(ex.SERIES[name], name)
    assert samples.mesh.volume == pytest.approx(3.5 * 3.5 * 7)
    assert samples.covers([[0, 2, 0], [0, 9, 0]]).tolist() == [True, False]
    assert read_places(tmp_path / name).columns["node"].tolist() == ex.LABELS


def test_gmsh_element_data_is_at_the_centres(read):
    points, values = read(ex.gmsh(), "a.msh").field("rock")
    assert np.allclose(points, [BRICK.mean(axis=0)]) and values.tolist() == [7]


def test_calculix_numbers_that_touch(read):
    assert np.array_equal(read(ex.frd(), "a.frd").fields["DISP"], -BRICK)


def test_a_deck_s_instances_are_shifted_and_turned(read):
    samples = read(ex.DECK, "a.inp")
    turned = np.c_[10 - BRICK[:, 1], BRICK[:, 0], BRICK[:, 2]]
    assert np.allclose(samples.points, np.r_[BRICK, turned]) and samples.mesh.n_cells == 2
    assert not samples.fields and "no field" in samples.notes[-1]


def test_a_deck_s_includes_are_followed(read, tmp_path):
    (tmp_path / "nodes.inp").write_text(ex.NODES)
    for line in ("*NODE\n*INCLUDE, INPUT=nodes.inp\n", '*Node, input="nodes.inp"\n'):
        assert np.array_equal(read(line + ex.ELEMENT, "a.inp").points, BRICK)
    with pytest.raises(ReadError, match="include each other"):
        read("*Include, input=a.inp\n", "a.inp")


def test_a_cube_s_orbitals_are_fields(read):
    samples = read(ex.cube(orbitals=True), "a.cube")
    assert excess(samples, "orbital 5") == [0]
    assert np.array_equal(samples.fields["orbital 6"], -samples.fields["orbital 5"])


def test_ply_keeps_its_faces_and_types(read):
    samples = read(ex.ply("binary_big_endian"), "a.ply")
    assert samples.field("patch")[1].tolist() == [11, 12] and samples.dtypes["seen"] == np.uint8


def test_tallies_and_their_bins_are_kept_apart(read):
    assert excess(read(ex.meshtal(), "meshtal"), "Result") == [0]
    for time, share in ((14, 3.5), ("tally 4, energy 20", 0.75)):
        assert read(ex.meshtal(), time=time).fields["Result"] == pytest.approx(share * heat(BRICK))


def test_a_cylindrical_tally_is_in_revolutions(read):
    text = " Mesh Tally Number 4\n\n R Z Th Result Rel Error\n 2.0 5.0 0.25 1.0 0.1\n"
    assert np.allclose(read(text).cartesian().points, [[0, 2, 5]])


@pytest.mark.parametrize("between", ["\n", " "])
def test_an_openfoam_list_of_points(read, between):
    body = f"8{between}({between}{ex.bracketed(BRICK).replace(chr(10), between)})\n// end\n"
    text = ex.FOAM_HEADER.format("vectorField", "points") + body
    assert np.array_equal(read(text, "points").points, BRICK)
    with pytest.raises(ReadError, match="no coordinates"):
        read(body, "U")


@pytest.mark.parametrize("form", ["{}", "(\n{})\n"])
def test_bare_bracketed_rows(read, form):
    points = np.r_[[(0, 2, 3)], BRICK]
    assert np.array_equal(read(form.format(ex.bracketed(points))).points, points)


def test_an_openfoam_case_gives_the_cells_own_values(tmp_path):
    steps = list(read_steps(ex.foam_case(tmp_path)))
    assert [(step.time, len(step.points), excess(step)) for step in steps] == [
        (0, 1, [0]),
        (2, 1, [1]),
    ]


@pytest.mark.parametrize(
    "layout",
    [
        {"order": ">"},
        {"real": "f8", "markers": True, "counted": True},
        {"counted": True, "blanked": True},
        {"order": "", "counted": True},
        {"order": ""},
    ],
    ids=str,
)
def test_a_plot3d_pair_is_opened_by_either_half(tmp_path, layout):
    for name, data in zip(("a.xyz", "a.q"), ex.plot3d(**layout), strict=True):
        (tmp_path / name).write_bytes(data)
    for name in ("a.xyz", "a.q"):
        samples = read_samples(tmp_path / name)
        assert excess(samples, "Density") == [0]
        assert len(samples.points) == 24 - ("blanked" in layout)
    (tmp_path / "a.xyz").unlink()
    with pytest.raises(ReadError, match="PLOT3D solution, with no coordinates"):
        read_samples(tmp_path / "a.q")


@pytest.mark.parametrize("width", [1, 3, 4, 5, 24])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_tecplot_s_order_is_told_from_the_numbers(read, width, in_blocks):
    values = wrapped(NODAL.T if in_blocks else NODAL, width)
    samples = read(f"{TECPLOT}ZONE I=4, J=3, K=2\n{values}")
    assert np.array_equal(np.column_stack(samples.field("heat")), NODAL)


def test_tecplot_with_nodal_centred_and_passive_variables(read):
    corners = LATTICE.reshape(2, 3, 4, 3)
    centres = ((corners[1:, 1:, 1:] + corners[:-1, :-1, :-1]) / 2).reshape(-1, 3)
    samples = read(
        'TITLE="a" VARIABLES="X mm" "Y mm" "Z mm" "heat" "P" "c", DATASETAUXDATA A="1" '
        "ZONE I=4 J=3 K=2 VARLOCATION=([6]=CELLCENTERED) PASSIVEVARLIST=[5]\n"
        + wrapped(np.r_[NODAL.T.ravel(), heat(centres)], 5)
    )
    assert list(samples.fields) == ["heat", "c"] and excess(samples) == excess(samples, "c") == [0]
    assert np.array_equal(samples.field("c")[0], centres)


def test_tecplot_s_header_on_one_line_and_times_in_titles(read):
    zones = (
        f'ZONE T="t = {n}.5" I=24\n{lines(NODAL + n * np.array([1, 0, 0, 2]))}' for n in (0, 1)
    )
    assert excess(read(f"TITLE=a VARIABLES=X,Y,Z,heat {''.join(zones)}", time=1.5)) == [1]


def test_tecplot_polygons(read):
    samples = read(
        'VARIABLES="X" "Y" "c"\nZONE NODES=4 FACES=5 ELEMENTS=2 ZONETYPE=FEPOLYGON\n'
        "DATAPACKING=BLOCK VARLOCATION=([3]=CELLCENTERED)\n0 3 3 0\n0 0 3 3\n5 6\n"
        "1 2 2 3 3 1 3 4 4 1\n1 1 1 2 2\n0 0 2 0 0\n"
    )
    assert np.column_stack(samples.field("c")).tolist() == [[2, 1, 0, 5], [1, 2, 0, 6]]


def test_a_davis_plane(read):
    samples = read('#DaVis 8.4 2D-vector 8 4 6 "" "mm"\n' + lines(NODAL[:12], between="\t"))
    assert samples.system.flat and np.array_equal(samples.fields["column 3"], LATTICE[:12, 2])


def test_ocean_data_view_names_a_station_once(read):
    samples = read(
        "//A cruise\nCruise\tStation\tLongitude [degrees_east]\tLatitude [degrees_north]\t"
        "Bot. Depth [m]\tDEPHPR01 [m]\tT\tS\n"
        + "".join(f"C\t{n}\t{n}.5\t7.5\t90\t0\t9.5\t35\n\t\t\t\t\t10\t8.5\t36\n" for n in (1, 2))
    )
    assert samples.points.tolist() == [[x, 7.5, z] for x in (1.5, 2.5) for z in (0, 10)]


ROWS = lines(NODAL)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Gmsh .pos", 'View "a" {\nSP(1,2,3){4};\nSP(2,3,4){5};\n};\n'),
        ("Fluent profile", "((in point 2)\n(x 1 2)\n(y 1 2)\n(z 1 2))\n"),
        ("Fluent interpolation", "3\n3\n2\n1\npressure\n(1\n2)\n"),
        ("GSLIB", "4 3 2\n4\na\nb\nc\nd\n" + ROWS),
        ("OpenFOAM case", ex.FOAM_HEADER.format("volVectorField", "U") + ex.bracketed(BRICK)),
        (
            "COMSOL",
            f"% Nodes: 8\n% Coordinates\n{lines(BRICK)}% Elements (hexahedra)\n1 2\n% Data\n",
        ),
        ("Nastran", "BEGIN BULK\nGRID,1,,0.5,1.5,2.5\n"),
        ("LS-DYNA", "*KEYWORD\n*NODE\n" + ROWS),
        ("Esri", "ncols 4\nnrows 24\nxllcorner 0\n" + ROWS),
        ("OpenDX", "object 1 class gridpositions counts 2 3 4\n" + ROWS),
        ("VASP", "Si\n1.0\n5 0 0\n0 5 0\n0 0 5\nSi\n2\nDirect\n" + lines(BRICK)),
        ("binary Tecplot", "#!TDV112\1\0\0\0"),
        ("Gmsh's format", ex.gmsh().decode().replace("2.2 0", "4.0 0")),
        (r"Abaqus deck places nodes with \*NGEN", f"*NODE\n{ex.NODES}*NGEN\n1, 3\n"),
        ("Abaqus report has no coordinates", ex.report().replace("COORD.COOR", "       U.U")),
        ("OUT=COL", " Mesh Tally Number 4\n Tally Results:  X (across) by Y (down)\n" + ROWS),
    ],
    ids=lambda value: value[:14],
)
def test_other_formats_are_refused_by_name(read, name, text):
    with pytest.raises(ReadError, match=name) as caught:
        read(text)
    assert caught.value.remedy
