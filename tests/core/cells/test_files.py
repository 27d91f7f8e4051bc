"""Formats whose cells and materials our own readers take."""

import numpy as np
import pytest

from fmt_core import FMTInterpolator, read_samples
from tests.core.cells.meshes import box, centres, random
from tests.core.reading.exports import lines

QUERY = random(300, 3) * (2, 1, 1)
MESH = box((7, 3, 3), high=(2, 1, 1))
BRICKS = MESH.cell_connectivity.reshape(-1, 8) + 1
MATERIALS = 4 + (centres(MESH)[:, 0] > 1)
EXACT = "{:.17g}"


def kink(p):
    return 1.5 + p[:, 1] + p[:, 0] + 40 * (p[:, 0] - 1).clip(0)


def jump(p, hot):
    return 1.5 + p[:, 1] + 600 * hot


def gmsh(version):
    tags, numbers = np.arange(1, MESH.n_points + 1), np.arange(1, len(BRICKS) + 1)
    if version == "2.2":
        cells = np.c_[numbers, np.tile([5, 2], (len(BRICKS), 1)), MATERIALS, 0 * numbers, BRICKS]
        body = f"$Nodes\n63\n{lines(np.c_[tags, MESH.points], EXACT)}$EndNodes\n"
        body += f"$Elements\n24\n{lines(cells)}$EndElements\n"
    else:
        body = "$Entities\n0 0 0 2\n1 0 0 0 1 1 1 1 4 0\n2 1 0 0 2 1 1 1 5 0\n$EndEntities\n"
        body += f"$Nodes\n1 63 1 63\n3 1 0 63\n{lines(tags)}{lines(MESH.points, EXACT)}$EndNodes\n"
        body += "$Elements\n2 24 1 24\n"
        for entity in (1, 2):
            body += f"3 {entity} 5 12\n{lines(np.c_[numbers, BRICKS][3 + entity == MATERIALS])}"
        body += "$EndElements\n"
    values = lines(np.c_[tags, kink(MESH.points)], EXACT)
    data = f'$NodeData\n1\n"u"\n1\n0\n3\n0\n1\n63\n{values}$EndNodeData\n'
    return f"$MeshFormat\n{version} 0 8\n$EndMeshFormat\n{body}{data}"


def calculix():
    def rows(values):
        cells = ("".join(f"{v:12.5E}" for v in np.ravel(row)) for row in values)
        return "".join(f" -1{number:10}{row}\n" for number, row in enumerate(cells, 1))

    text = f"    1C\n    2C{63:30}{1:38}\n{rows(MESH.points)} -3\n    3C{24:30}{1:38}\n"
    for number, (nodes, material) in enumerate(zip(BRICKS, MATERIALS, strict=True), 1):
        text += f" -1{number:10}    1    0{material:5}\n -2{''.join(f'{n:10}' for n in nodes)}\n"
    text += f" -3\n  100CL  101{1.0:12.5E}{63:12}{1:22}{1:5}{1:12}\n -4  u           1    1\n"
    return text + f" -5  T           1    1    0    0\n{rows(kink(MESH.points))} -3\n 9999\n"


def model_of(path, text):
    path.write_text(text)
    return FMTInterpolator.from_samples(read_samples(path), "u")


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.msh", gmsh("2.2")), ("a.msh", gmsh("4.1")), ("a.frd", calculix())],
    ids=["Gmsh 2", "Gmsh 4", "CalculiX"],
)
def test_a_solvers_materials_are_parts(tmp_path, name, text):
    model = model_of(tmp_path / name, text)
    assert model(QUERY) == pytest.approx(kink(QUERY), abs=1e-3)
    assert "as 2 parts" in model.notes[-1]


def zones(head, with_elements):
    text = 'VARIABLES = "x" "y" "z" "u"\n'
    for hot in (0, 1):
        block = box((4, 3, 5), (1.01 * hot, 0, 0), (1 + hot, 1, 1))
        text += f"ZONE {head}\n{lines(np.c_[block.points, jump(block.points, hot)], EXACT)}"
        text += lines(block.cell_connectivity.reshape(-1, 8) + 1) * with_elements
    return text


@pytest.mark.parametrize(
    "text",
    [zones("I=4, J=3, K=5, F=POINT", False), zones("N=60, E=24, F=FEPOINT, ET=BRICK", True)],
    ids=["ordered", "elements"],
)
def test_tecplots_zones_have_cells(tmp_path, text):
    model = model_of(tmp_path / "a.dat", text)
    assert model(QUERY) == pytest.approx(jump(QUERY, QUERY[:, 0] > 1.005))
    assert model.covers([[0.99, 0.4, 0.4], [1.005, 0.4, 0.4]]).tolist() == [True, False]


def test_an_ordered_zone_with_its_counts_swapped_is_bare_points(tmp_path):
    assert not model_of(tmp_path / "a.dat", zones("I=5, J=3, K=4, F=POINT", False)).uses_cells
