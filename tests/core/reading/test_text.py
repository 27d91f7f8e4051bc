import codecs
import gzip
import random

import numpy as np
import pytest

from fmt_core._reading.text import reader

pytestmark = pytest.mark.filterwarnings("ignore::fmt_core.SamplingWarning")

DATA = (np.random.default_rng(0).normal(size=(24, 5)) * (10, 10, 10, 3000, 0.01)).round(6)
POINTS = DATA[:, :3]


def rows(template="{0},{1},{2},{3},{4}", form="{}", data=DATA):
    cells = ([form.format(value) for value in row] for row in data.tolist())
    return "".join(template.format(*row, n=n) + "\n" for n, row in enumerate(cells, 1))


SPACED = rows("{0} {1} {2} {3} {4}")
CSV = "x,y,z,p,q\n" + rows()
LINES = CSV.splitlines(keepends=True)
PQ, UNNAMED = ["p", "q"], ["column 4", "column 5"]
CORNERS = "1 2 3 4 5\n" * 300
TECPLOT = 'TITLE = "1 2 3"\nVARIABLES = "X", "Y"\n"Z"\n"p" "q"\n'

LAYOUTS = {
    "plain": (CSV, PQ),
    "no header": (rows(), UNNAMED),
    "semicolons and decimal commas": (CSV.replace(",", ";").replace(".", ","), PQ),
    "spaces and decimal commas": ("x y z p q\n" + SPACED.replace(".", ","), PQ),
    "quoted decimal commas": ("x,y,z,p,q\n" + rows(form='"{}"').replace(".", ","), PQ),
    "thousands": ("x,y,z,p,q\n" + rows(form='"{:,}"'), PQ),
    "bars": (CSV.replace(",", " | "), PQ),
    "aligning tabs": ("x\ty\tz\tp\tq\n" + rows("{0}\t\t{1}\t{2}\t\t{3}\t{4}"), PQ),
    "tabs and spaces": ("x y z p q\n" + rows("{0} {1} {2}\t{3}\t{4}"), PQ),
    "trailing delimiter": ("x,y,z,p,q\n" + rows("{0},{1},{2},{3},{4},"), PQ),
    "old Mac line ends": (CSV.replace("\n", "\r"), PQ),
    "Fortran D": ("x y z p q\n" + rows("{0} {1} {2} {3} {4}", "{:.12E}").replace("E", "D"), PQ),
    "run together": ("x y z p q\n" + rows("{0}{1}{2}{3}{4}", "{: .12E}"), PQ),
    "titles": ("Run 7, of 3 May 2024\n\nOrigin: 0, 0, 0\n" + CSV, PQ),
    "long preamble": ("# a remark\n" * 700 + CSV, PQ),
    "units below": ("x,y,z,p,q\nm,m,m,Pa,K\n" + rows(), PQ),
    "units after spaces": (
        "x [m] y [m] z [m] p [N m^-2] q (K)\n---\n" + SPACED,
        ["p [N m^-2]", "q (K)"],
    ),
    "comments and blanks": ("".join([*LINES[:9], "\n# 1,2,3,4,5\n,,,,\n", *LINES[9:]]), PQ),
    "comments after rows": ("x y z p q\n" + rows("{0} {1} {2} {3} {4} # row {n}"), PQ),
    "repeated header": ("".join(LINES[:12] + LINES[:1] + LINES[12:]), PQ),
    "footer": (CSV + "\nTotal,1,2,3,4\nEnd of report\n", PQ),
    "labels": ("Hole,x,y,z,p,q,Note\n" + rows('A {n},{0},{1},{2},{3},{4},"a,\nb"'), PQ),
    "labels and tabs": ("Hole\tx\ty\tz\tp\tq\n" + rows("A {n}\t{0}\t{1}\t{2}\t{3}\t{4}"), PQ),
    "dates": ("Day Time x y z p q\n" + rows("2024-01-02 10:{n} {0} {1} {2} {3} {4}"), PQ),
    "numbers as names": ("x,y,z,100,200\n" + rows(), ["100", "200"]),
    "numbered columns": ("0,1,2,3,4\n" + rows(), UNNAMED),
    "row numbers": (rows("{n} {0} {1} {2} {3} {4}"), ["column 1", "column 5", "column 6"]),
    "R": ('"x" "y" "z" "p" "q"\n' + rows('"{n}" {0} {1} {2} {3} {4}'), ["column 1", *PQ]),
    "prose": ("# Values of p and q\n" + SPACED, UNNAMED),
    "numbers above the header": ("-1.5 1.5 -2 2 0\n# x y z p q\n" + SPACED, PQ),
    "surveyors' names": ("N,E,Z,p,q\n" + rows("{1},{0},{2},{3},{4}"), PQ),
    "Tecplot on one line": ('TITLE="a" VARIABLES="X","Y","Z","p","q" ZONE I=24\n' + SPACED, PQ),
    "other names": ("a,b,c,p,q\n" + rows(), PQ),
    "map names": ("ELEV,Northing,easting_m,p,q\n" + rows("{2},{1},{0},{3},{4}"), PQ),
    "ParaView": ('"p","q","Points:0","Points:1","Points:2"\n' + rows("{3},{4},{0},{1},{2}"), PQ),
    "OpenFOAM": ("# p  POINT_DATA 24\n#  x  y  z  p  q\n" + SPACED, PQ),
    "Fluent": (
        "nodenumber, x-coordinate, y-coordinate, z-coordinate, x-coordinate, x-velocity, q\n"
        + rows("{n:9}, {0}, {1}, {2}, {0}, {3}, {4}"),
        ["nodenumber", "x-coordinate (2)", "x-velocity", "q"],
    ),
    "STAR-CCM+": (
        '"p","q","Centroid[X] (m)","Centroid[Y] (m)","Centroid[Z] (m)"\n'
        + rows("{3},{4},{0},{1},{2}"),
        PQ,
    ),
    "lattice counts": ("2 3 4\n" + SPACED, UNNAMED),
    "lattice counts with commas": ("2,3,4,,\n" + rows(), UNNAMED),
    "COMSOL": (
        "% Nodes: 24\n% x      y      z      T (K) @ t=0 es.V (V) @ t=0\n" + SPACED,
        ["T (K) @ t=0", "es.V (V) @ t=0"],
    ),
    "COMSOL CSV": ('% Date,"May 1 2024, 10:00"\n% Nodes,24\n% ' + CSV, PQ),
    "Ansys": ('Min: [0 0 0]\nX, Y, Z, Complex data "Q"\n' + SPACED, UNNAMED),
    "Ansys components": ('X, Y, Z, Vector data "<p,q>"\n' + SPACED, PQ),
    "CFX with faces": (
        "[Name]\nWall\n\n[Data]\n" + CSV + "\n[Faces]\n" + CORNERS.replace(" ", ", "),
        PQ,
    ),
    "titles like other formats'": ("% Data\nGRID 2 3 4 \n% x y z p q\n" + SPACED, PQ),
    "GeoEAS": ("A survey\n5\nX location\nY location\nZ location\np\nq\n" + SPACED, PQ),
    "Opera": (" 2 3 4 2\n 1 X [MM]\n 2 Y [MM]\n 3 Z [MM]\n 4 p\n 5 q\n 0\n" + SPACED, PQ),
    "Tecplot": (TECPLOT + 'ZONE T="a"\n I=4, J=6, F=POINT\n DT=(SINGLE SINGLE)\n' + SPACED, PQ),
    "Tecplot wrapped": (
        TECPLOT + "ZONE I=24 DATAPACKING=POINT\n" + rows("{0} {1} {2}\n{3} {4}"),
        PQ,
    ),
    "Tecplot elements": (TECPLOT + "ZONE N=24, E=300, F=FEPOINT\n" + SPACED + CORNERS, PQ),
    "Tecplot zones": (
        TECPLOT + "".join("ZONE I=12\n" + rows(data=half) for half in np.split(DATA, 2)),
        PQ,
    ),
    "Tecplot block": (
        TECPLOT + "ZONE I=24, F=BLOCK\n" + rows("{0}", data=DATA.T.reshape(-1, 1)),
        PQ,
    ),
    "Tecplot without a zone": ("VARIABLES = x, y, z, p, q\n" + SPACED, PQ),
}


def with_line(number, text):
    return "".join([*LINES[: number - 1], text + "\n", *LINES[number:]])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_samples(read, layout):
    text, names = LAYOUTS[layout]
    samples = read(text)
    assert list(samples.fields) == names
    assert np.array_equal(samples.points, POINTS)
    assert np.array_equal(np.column_stack(list(samples.fields.values())[-2:]), DATA[:, 3:])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    samples = read(CSV.replace("p", "Température °C").replace("\n", "\r\n").encode(encoding))
    assert np.array_equal(samples.fields["Température °C"], DATA[:, 3])


def test_a_code_page_is_reported(read):
    samples = read(CSV.replace("p", "Температура воздуха").encode("cp1251"))
    assert "Температура воздуха" in samples.fields
    assert any("cp1251" in note for note in samples.notes)


def test_compressed_text(read):
    assert np.array_equal(read(gzip.compress(CSV.encode()), "table.csv.gz").points, POINTS)


def test_complex_cells(read):
    samples = read("x y z E\n" + rows("{0} {1} {2} {3}+2.5i"))
    assert np.array_equal(samples.fields["E"], DATA[:, 3] + 2.5j)
    assert samples.scalars == ("|E|", "Re(E)", "Im(E)")


@pytest.mark.parametrize("between", [",", "\t", ";", " "])
@pytest.mark.parametrize("form", ["({})", "{}-", "-{} mm", "-{}°C", "({})%"])
def test_accountants_negatives_and_units_in_cells(read, between, form):
    cells = [[*row[:3], form.format(abs(row[3]))] for row in DATA.tolist()]
    samples = read("\n".join(between.join(map(str, row)) for row in ["xyzp", *cells]))
    assert np.array_equal(np.column_stack(samples.field("p")), np.c_[POINTS, -abs(DATA[:, 3])])


@pytest.mark.parametrize("between", [",", " "])
def test_a_column_has_one_unit(read, between):
    text = ("x,y,z,p\n" + rows("{0},{1},{2},{3} kPa")).replace(",", between)
    assert read(text).unit("p") == "kPa"
    with pytest.raises(ValueError, match="'p' mixes units"):
        read(text.replace("kPa", "Pa", 1))


def test_complex_cells_keep_their_names(read):
    names = ["p (Pa) @ freq=50, a=0", "p (Pa) @ 2: freq=75"]
    samples = read(f"% x y z {' '.join(names)}\n" + rows("{0} {1} {2} {3}-0.5i 1.0E-5-2.5E-3i"))
    assert list(samples.fields) == names
    assert np.array_equal(samples.fields[names[0]], DATA[:, 3] - 0.5j)


def test_every_digit_is_read(read):
    data = np.random.default_rng(0).random((200, 4)) * (1, 1e-3, 1e9, 1e-30)
    assert np.array_equal(
        read("x y z p\n" + rows("{0} {1} {2} {3}", data=data)).fields["p"], data[:, 3]
    )


def test_counts_above_three_columns_are_no_sample(read):
    assert np.array_equal(read("2 3 4\n" + rows("{0} {1} {2}")).points, POINTS)


def test_counts_that_disagree_with_the_rows_are_reported(read):
    assert any("30 rows, but there are 24" in note for note in read("2 3 5\n" + SPACED).notes)


@pytest.mark.parametrize("line", [2, 10, 25])
@pytest.mark.parametrize("cell", ["", "Nan", "#N/A", "#SPILL!", "inf", "*****", "-999", "bdl"])
def test_a_missing_value_drops_the_sample_for_its_field_alone(read, line, cell):
    samples = read(with_line(line, f"1,2,3,{cell},5"), missing=[-999, "bdl"])
    assert len(samples.field("p")[0]) == 23
    assert samples.field("q")[1][line - 2] == 5
    assert any("'p' is missing in 1 of 24" in note for note in samples.notes)


@pytest.mark.parametrize("line", [2, 10, 25])
def test_a_faulty_cell_is_named_wherever_it_is(read, line):
    text = with_line(line, "1,2,3,<0.01,5")
    samples = read(text)
    assert list(samples.fields) == ["q"] and len(samples.points) == 24
    assert any(f"line {line} has '<0.01'" in note for note in samples.notes)
    with pytest.raises(ValueError, match=f"line {line} has '<0.01' in 'p'"):
        read(text, fields="p")


@pytest.mark.parametrize("line", [2, 25])
def test_a_short_row_is_reported(read, line):
    samples = read(with_line(line, "1,2,3,4"))
    assert np.isnan(samples.fields["q"][line - 2])
    assert any(f"too few cells, from line {line}" in note for note in samples.notes)


def test_a_field_that_starts_far_down_the_table(read):
    samples = read("x y z p\n" + "1 2 3 NaN\n" * 300 + "1 2 3 4.5\n")
    assert samples.field("p")[1].tolist() == [4.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x,y,z,p\n", "no line holds three"),
        (bytes(range(256)) * 9, "not text"),
        (codecs.BOM_UTF16_LE + b"a", "not text"),
        (with_line(2, "1,2,3,4,5,6"), "line 2"),
        (with_line(9, "1,2,3,4,5,6"), "line 9 has 6 values where 5"),
        (with_line(9, "1,2,3,4").replace(",", " "), "line 9 has 4 values where 5"),
        (with_line(2, "1,2,3,4").replace(",", " "), "line 2"),
        (with_line(9, "one,2,3,4,5"), "line 9 has 'one' in 'x'"),
        (with_line(12, "y,x,z,q,p"), "line 12 .* second table"),
        (f"# x y z p q\n{SPACED}# x y z u v\n{SPACED}", "line 26 .* second table"),
        (CSV.replace(".", ","), "quote any decimal commas"),
        ("x\ty\tz\tp\n1\t2\t3\t1,234\n2\t3\t4\t5,678\n", "decimal or grouped thousands"),
        ("arc,p,q,r,s\n" + rows(), "has no coordinates"),
        ("x,y,z,X,q\n" + rows(), "'x', 'X' could each be x"),
        (TECPLOT + "ZONE I=25, F=POINT\n" + SPACED, "zone 1 has 120 values"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_what_cannot_be_read_safely_is_refused(read, text, message):
    with pytest.raises(ValueError, match=f"table.dat: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("title", "last"),
    [
        ("\ufeff", "1,2,3,4,1.5"),
        ('"An unclosed title\n', "1,2,3,4,1.5"),
        ("", "# a remark\n1,2,3,4,1.5D+00"),
        ("", "1,2,3,\N{MINUS SIGN}4,1.5\nTotal,1,2,3,4"),
    ],
)
def test_a_table_that_is_parsed_from_disk(read, monkeypatch, title, last):
    monkeypatch.setattr(reader, "MAX_WINDOW_BYTES", 4096)
    samples = read(title + "x,y,z,p,q\n" + rows() * 20 + last)
    assert samples.fields["q"].tolist() == [*DATA[:, 4].tolist() * 20, 1.5]


def test_damaged_tables_are_read_or_refused_in_one_line(read):
    rng = random.Random(0)
    pieces = [*'\n\r\t ,;"#-.eE0%*=', "\0", "\x1f", "é", "²", "ZONE", "x,y,z", "1e999", "9" * 30]
    outcomes = set()
    for _ in range(500):
        text = rng.choice(list(LAYOUTS.values()))[0][:1500]
        for _ in range(rng.randint(1, 6)):
            at = rng.randrange(min(rng.choice([80, 1500]), len(text)) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 1, 40, 1200]) :]
        try:
            samples = read(text)
        except ValueError as error:
            assert str(error).startswith("table.dat: ") and ";" in str(error), text
            assert "\n" not in str(error)
            outcomes.add("refused")
        else:
            assert np.isfinite(samples.points).all() and samples.points.shape[1] == 3
            assert all(len(values) == len(samples.points) for values in samples.fields.values())
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
