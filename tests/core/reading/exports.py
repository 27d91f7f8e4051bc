"""Small files as other programs write them. In each, the field is `heat` of the point."""

import itertools
import struct

import numpy as np

#: A brick's corners, in the order that Gmsh, Abaqus and VTK share.
BRICK = np.array(
    [(x, y, z) for z in (-2, 5) for x, y in ((-1.5, 1), (2, 1), (2, 4.5), (-1.5, 4.5))], float
)
LATTICE = np.array(list(itertools.product((0.5, 2), (-1, 0, 3), (1, 2, 4, 7))))[:, ::-1]
LABELS = [12, 3, 40, 7, 8, 25, 1, 90]


def heat(points):
    return 300 + np.asarray(points) @ (1, 10, 100)


def lines(rows, form="{:g}", between=" "):
    return "".join(between.join(form.format(v) for v in np.ravel(row)) + "\n" for row in rows)


def wrapped(values, width):
    values = np.ravel(values)
    return lines(values[at : at + width] for at in range(0, len(values), width))


def gmsh(version="2.2", binary=False):
    """Two times, with the values listed backwards, and a face beside the brick."""

    def record(form, *values):
        return struct.pack(f"<{form}", *values) if binary else lines([values]).encode()

    def section(name, *parts):
        body = b"".join(part.encode() if isinstance(part, str) else part for part in parts)
        return f"${name}\n".encode() + body + b"\n" * binary + f"$End{name}\n".encode()

    nodes = list(zip(LABELS, BRICK, strict=True))
    text = section("MeshFormat", f"{version} {binary:d} 8\n", record("i", 1) * binary)
    if version == "2.2":
        text += section("Nodes", "8\n", *(record("i3d", n, *point) for n, point in nodes))
        face, brick = ((3, 1, 1, 5), (5, 1, 1, 6)) if binary else ((5, 3, 1), (6, 5, 1))
        cells = (*face, 0, *LABELS[:4]), (*brick, 0, *LABELS)
        text += section("Elements", "2\n", *(record(f"{len(cell)}i", *cell) for cell in cells))
    else:
        places = [record("3d", *point) for point in BRICK]
        head = record("4Q", 1, 8, 1, 90), record("3iQ", 3, 1, 0, 8)
        text += section("Nodes", *head, record("8Q", *LABELS), *places)
        face = record("3iQ", 2, 1, 3, 1), record("5Q", 5, *LABELS[:4])
        brick = record("3iQ", 3, 1, 5, 1), record("9Q", 6, *LABELS)
        text += section("Elements", record("4Q", 2, 2, 5, 6), *face, *brick)
    for step, time in enumerate((0.5, 2)):
        values = (record("id", n, heat(point) + step) for n, point in reversed(nodes))
        text += section("NodeData", f'1\n"heat"\n1\n{time}\n3\n{step}\n1\n8\n', *values)
    return text + section("ElementData", '1\n"rock"\n1\n0\n3\n0\n1\n1\n', record("id", 6, 7))


def frd(number="{:12.5E}".format):
    def rows(values):
        return "".join(
            f" -1{label:10}" + "".join(map(number, np.ravel(row))) + "\n"
            for label, row in zip(LABELS, values, strict=True)
        )

    text = f"    1C\n    1UUSER\n    2C{8:30}{1:38}\n{rows(BRICK)} -3\n    3C{1:30}{1:38}\n"
    text += f" -1{1:10}    1    0    1\n -2{''.join(f'{label:10}' for label in LABELS)}\n -3\n"
    for step, time in enumerate((0.5, 2)):
        head = f"  100CL  10{step + 1}{time:12.5E}{8:12}{1:22}{step + 1:5}{1:12}\n"
        text += f"{head} -4  heat        1    1\n -5  T           1    1    0    0\n"
        text += f"{rows(heat(BRICK) + step)} -3\n{head} -4  DISP        4    1\n"
        text += "".join(
            f" -5  {name:8}    1    2    1    0\n" for name in ("D1", "D2", "D3", "ALL")
        )
        text += f"{rows(-BRICK)} -3\n"
    return text + " 9999\n"


NODES = lines(np.c_[LABELS, BRICK], between=", ")
ELEMENT = f"*Element, type=C3D8R\n1, {lines([LABELS[:5]], between=', ').strip()},\n25, 1, 90\n"
DECK = (
    f"*Heading\n** 1, 2, 3\n*Part, name=Brick\n*Node\n{NODES}{ELEMENT}*End Part\n*Assembly\n"
    "*Instance, name=A, part=Brick\n*End Instance\n"
    "*Instance, name=B, part=BRICK\n10., 0., 0.\n10., 0., 0., 10., 0., 1., 90.\n*End Instance\n"
    "*End Assembly\n*Step\n*Node Output\nU, RF\n*Boundary\n1, 1, 3, 0.5\n*End Step\n"
)


def report():
    text = "*" * 80 + "\nField Output Report, written today\n"
    for step in range(2):
        text += f"\nSource 1\n---------\n\n   Step: Load\n   Frame: Increment {step + 1}\n\n"
        for part, points in enumerate(np.split(BRICK, 2)):
            rows = np.c_[1:5, points, heat(points) + step]
            names = ["Node", "COORD.COOR1", "COORD.COOR2", "COORD.COOR3", "heat"]
            text += f"Field Output reported at nodes for part: P-{part}\n\n"
            text += lines([names, ["Label", *["@Loc 1"] * 4]], "{:>16}", "") + "-" * 80 + "\n"
            text += lines(rows, "{:16g}", "") + "\n\n  Minimum  1  2  3  4\n   At Node  1 1 1 1\n\n"
    return text


AXES = np.array([[0.5, 0, 0], [0.25, 1, 0], [0, -0.5, 2]])


def cube(orbitals=False):
    points = (1, -2, 3) + np.indices((2, 3, 4)).reshape(3, -1).T @ AXES
    text = f"A molecule\nheat\n{-1 if orbitals else 1} 1 -2 3\n{lines(np.c_[(2, 3, 4), AXES])}"
    values = np.c_[heat(points), -heat(points)] if orbitals else heat(points)
    return text + "8 8.0 0 0 0\n" + "2 5 6\n" * orbitals + wrapped(values, 6)


def ply(layout="ascii"):
    """Its faces are a quadrilateral and a triangle."""
    text = f"ply\nformat {layout} 1.0\ncomment 1 2 3\nelement vertex 8\n"
    text += "".join(f"property double {name}\n" for name in ("x", "y", "z", "heat"))
    text += "property bool seen\nelement face 2\nproperty list uchar int vertex_indices\n"
    text += "property short patch\nend_header\n"
    records = [("4dB", (*point, heat(point), 1)) for point in BRICK]
    records += [("B4ih", (4, 0, 1, 2, 3, 11)), ("B3ih", (3, 4, 5, 6, 12))]
    if layout == "ascii":
        return text + lines(values for _, values in records)
    order = ">" if "big" in layout else "<"
    return text.encode() + b"".join(struct.pack(order + form, *values) for form, values in records)


def meshtal():
    text = "mcnp   version 6\n A title\n"
    for tally in (4, 14):
        text += (
            f"\n Mesh Tally Number {tally:9}\n\n Tally bin boundaries:\n    X direction: 0 1 2\n"
        )
        text += "\n   Energy         X         Y         Z     Result     Rel Error\n"
        for energy, share in (("1.000E+00", 0.25), ("2.000E+01", 0.75), ("   Total ", 1)):
            values = np.c_[BRICK, heat(BRICK) * share * tally / 4, np.full(8, 0.5)]
            text += "".join(f"  {energy}" + lines([row], "{:10.3f}", "") for row in values)
    return text


def dump(scaled=False):
    """The box is tilted."""
    edges = np.array([[10, 0, 0], [2, 20, 0], [0, 0, 10]])
    places = (BRICK + 5) @ np.linalg.inv(edges) if scaled else BRICK
    return "".join(
        f"ITEM: TIMESTEP\n{50 * step}\nITEM: NUMBER OF ATOMS\n8\n"
        "ITEM: BOX BOUNDS xy xz yz pp pp pp\n-5 7 2\n-5 15 0\n-5 5 0\n"
        f"ITEM: ATOMS id {'xs ys zs' if scaled else 'x y z'} heat\n"
        + lines(np.c_[LABELS, places, heat(BRICK) + step])
        for step in range(2)
    )


def probes():
    text = "".join(f"# Probe {n} ({lines([point]).strip()})\n" for n, point in enumerate(BRICK))
    text += f"#  Probe {lines([range(8)])}#  Time\n"
    return text + lines(np.r_[time, heat(BRICK) + step] for step, time in enumerate((0.5, 2)))


def bracketed(points, *more):
    rows = zip(points, *more, strict=True)
    return "".join(
        " ".join(f"({lines([v]).strip()})" if np.ndim(v) else f"{v:g}" for v in row) + "\n"
        for row in rows
    )


FOAM_HEADER = (
    "/* 1 2 3 */\nFoamFile\n{{\n version 2.0;\n format ascii;\n class {};\n object {};\n}}\n"
)
TECPLOT = 'VARIABLES = "X" "Y" "Z" "heat"\n'
NODAL = np.c_[LATTICE, heat(LATTICE)]
CELLS = TECPLOT + (
    'ZONE T="a, I=9", NODES=8, ELEMENTS=1, ZONETYPE=FEBRICK, DATAPACKING=BLOCK\n'
    ' VARLOCATION=([1-3]=NODAL,\n [4]=CELLCENTERED)\n AUXDATA N="3"\n'
    f"{lines(BRICK.T)}{heat(BRICK.mean(axis=0))}\n1 2 3 4 5 6 7 8\n"
)
SHARED = TECPLOT + (
    f"ZONE I=4 J=3 K=2 DATAPACKING=BLOCK SOLUTIONTIME=0.5\n{wrapped(NODAL.T, 5)}"
    f"ZONE I=4 J=3 K=2 DATAPACKING=BLOCK SOLUTIONTIME=2 VARSHARELIST=([1-3]=1)\n"
    + wrapped(heat(LATTICE) + 1, 5)
)


def plot3d(order="<", real="f4", markers=False, counted=False, blanked=False):
    """A grid and its solution. With no `order` they are text."""

    def record(*parts):
        if not order:
            return "".join(lines([values]) for _, values in parts).encode()
        data = b"".join(np.array(values, order + kind).tobytes() for kind, values in parts)
        mark = np.array(len(data), f"{order}i4").tobytes() * markers
        return mark + data + mark

    head = record(("i4", [1])) * counted + record(("i4", [4, 3, 2]))
    blanks = [("i4", np.arange(24) != 5)] * blanked
    values = np.r_[heat(LATTICE), LATTICE.T.ravel(), np.ones(24)]
    solution = record((real, [0.8, 2, 1e6, 0])) + record((real, values))
    return head + record((real, LATTICE.T), *blanks), head + solution


def foam_case(folder, heading=""):
    """One brick, at two times."""
    faces = "6(4(0 3 2 1) 4(4 5 6 7) 4(0 1 5 4) 4(1 2 6 5) 4(2 3 7 6) 4(3 0 4 7))"
    files = {
        "constant/polyMesh/points": ("vectorField", f"8(\n{bracketed(BRICK)})"),
        "constant/polyMesh/faces": ("faceList", faces),
        "constant/polyMesh/owner": ("labelList", "6(0 0 0 0 0 0)"),
        "constant/polyMesh/neighbour": ("labelList", "0()"),
        "constant/polyMesh/boundary": (
            "polyBoundaryMesh",
            "1(w {type wall; nFaces 6; startFace 0;})",
        ),
        "system/controlDict": ("dictionary", "startTime 0; endTime 2; deltaT 1; writeInterval 1;"),
    }
    for step, time in enumerate((0, 2)):
        files[f"{time}/heat"] = (
            "volScalarField",
            f"{heading}\ndimensions [0 0 0 1 0 0 0];\n"
            f"internalField nonuniform List<scalar> 1({heat(BRICK.mean(axis=0)) + step});\n"
            "boundaryField { w { type fixedValue; value uniform 0; } }",
        )
    for name, (kind, body) in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(FOAM_HEADER.format(kind, name.split("/")[-1]) + body + "\n")
    (folder / "case.foam").touch()
    return folder / "case.foam"


#: Files with two data sets, of which the second is 1 hotter.
SERIES = {
    "old.msh": gmsh(),
    "old binary.msh": gmsh(binary=True),
    "new.msh": gmsh("4.1"),
    "new binary.msh": gmsh("4.1", binary=True),
    "job.frd": frd(),
    "windows.frd": frd(lambda value: f"{value: .5E}".replace("E+", "E+0").replace("E-", "E-0")),
    "job.rpt": report(),
    "atoms.lammpstrj": dump(),
    "scaled.dump": dump(scaled=True),
    "heat": probes(),
    "shared.dat": SHARED,
    "zones.dat": TECPLOT + "".join(f"ZONE I=24\n{lines(NODAL + n * np.eye(4)[3])}" for n in (0, 1)),
    "blocks.txt": "# x y z heat\n"
    + "".join(f"# t = {n}\n{lines(NODAL + n * np.eye(4)[3])}" for n in (0, 1)),
}
SINGLES = {
    "a.cube": cube(),
    "text.ply": ply(),
    "little.ply": ply("binary_little_endian"),
    "big.ply": ply("binary_big_endian"),
    "cells.dat": CELLS,
    "rows.raw": "# position heat U\n" + bracketed(BRICK, heat(BRICK), -BRICK),
}
