import numpy as np
import pandas as pd
import pytest
import pyvista as pv

from fmt_core import FMTInterpolator, cross_validate, read_samples, transfer
from tests.core.cells import meshes as m
from tests.core.cells.meshes import box, centres, fitted, holding, random, rms, smooth

pytestmark = pytest.mark.filterwarnings(
    "ignore:The samples do not cover", "ignore:Taken for labels"
)

QUERY = random(2000, 3) * (2, 1, 1)


def heat(p, hot):
    return 300.5 + 600 * hot + 20 * p[:, 0] + 10 * p[:, 1]


def halves(left=8, right=7, gap=0.0, at_cells=False, f=heat):
    meshes = box(left), box(right, (1 + gap, 0, 0), (2, 1, 1))
    return [
        holding(mesh, lambda p, hot=hot: f(p, hot), at_cells) for hot, mesh in enumerate(meshes)
    ]


def merged(blocks):
    return pv.MultiBlock(blocks).combine(merge_points=False)


def report_of(source, **options):
    lines = []
    transfer(source, QUERY[:9], report=lines.append, **options)
    return "\n".join(lines)


@pytest.mark.parametrize("join", [pv.MultiBlock, merged])
@pytest.mark.parametrize("at_cells", [False, True])
@pytest.mark.parametrize("shapes", [(8, 7, 0.004), (8, 8, 0), (8, 7, 0)])
def test_parts_that_are_apart_or_differ_are_not_blended(shapes, at_cells, join):
    """Places in the gap take the nearer part."""
    source = join(halves(*shapes, at_cells))
    truth = heat(QUERY, QUERY[:, 0] > 1 + shapes[2] / 2)
    assert transfer(source, QUERY)["u"] == pytest.approx(truth, abs=1e-8)
    assert "as 2 parts" in report_of(source)


def test_parts_that_agree_along_one_line_are_still_two():
    def f(p, hot):
        return 1.5 + p[:, 0] + 40 * hot * p[:, 1]

    source = pv.MultiBlock(halves(8, 8, f=f))
    assert fitted(source)(QUERY) == pytest.approx(f(QUERY, QUERY[:, 0] > 1), abs=1e-9)


def test_a_part_does_not_depend_on_its_neighbour():
    def with_right(f):
        blocks = halves(
            12, 12, f=lambda p, hot: f(p) if hot else np.sin(9 * p[:, 0]) + (p[:, 1] > 0.7)
        )
        return fitted(pv.MultiBlock(blocks), value_range=None)(QUERY[QUERY[:, 0] < 1])

    assert with_right(lambda p: 7.5 + smooth(p)) == pytest.approx(
        with_right(lambda p: 1e4 + 1e3 * random(len(p))), abs=1e-7
    )


@pytest.mark.parametrize("shape", [lambda mesh: mesh, m.bent])
@pytest.mark.parametrize("at_cells", [False, True])
def test_blocks_that_agree_lose_nothing(shape, at_cells):
    whole, query = holding(shape(box(19)), smooth, at_cells), 0.1 + 0.8 * random(1000, 3)
    index = np.indices((18, 18, 18)).reshape(3, -1)
    block = index[0] // 6 * 2 + index[1] // 9
    blocks = pv.MultiBlock([whole.extract_cells(np.flatnonzero(block == n)) for n in range(6)])
    for number, each in enumerate(blocks):
        each.point_data["rank"] = np.full(each.n_points, number)
    cut, uncut = (rms(fitted(each)(query) - smooth(query)) for each in (blocks, whole))
    assert cut < 3 * uncut < 1e-3
    assert "as one part" in report_of(blocks, fields="u")


def test_ghost_cells_and_nodes_of_partitions():
    whole, blocks = holding(m.bent(box(12)), smooth), []
    whole.point_data["layer"], layer = np.arange(12**3) // 144, np.arange(11**3) // 121
    whole.cell_data["layer"] = layer
    for cells, own in (((layer <= 6), lambda k: k <= 5), ((layer >= 5), lambda k: k > 5)):
        block = whole.extract_cells(np.flatnonzero(cells))
        block.cell_data["vtkGhostType"] = np.uint8(~own(block.cell_data.pop("layer")))
        block.point_data["vtkGhostType"] = np.uint8(~own(block.point_data.pop("layer")))
        blocks.append(block)
    model, query = fitted(pv.MultiBlock(blocks)), 0.1 + 0.8 * random(1000, 3)
    assert rms(model(query) - smooth(query)) < 1e-4 and model.covers(query).all()


def test_a_slit_in_one_part():
    def place(a):
        return np.c_[a[:, 0] * np.cos(a[:, 1]), a[:, 0] * np.sin(a[:, 1]), a[:, 2]]

    ring = m.structured(
        np.linspace(0.5, 1, 7), np.linspace(0, 2 * np.pi, 49), np.linspace(0, 0.5, 5)
    )
    target = m.structured(np.linspace(0.5, 1, 5), np.linspace(0, 2 * np.pi, 38), [0, 0.2, 0.5])
    ring["u"], angles = ring.points[:, 1] + 0.5, target.points[:, 1] + 0.5
    ring.points, target.points = place(ring.points), place(target.points)
    assert transfer(ring, target)["u"] == pytest.approx(angles, abs=0.01)


def test_nodes_on_a_curved_interface_take_their_own_side():
    def shells(count, radial):
        blocks = []
        for hot in (0, 1):
            mesh = m.structured(
                np.linspace(1 + hot, 2 + hot, radial), np.linspace(0, 2, count), [0, 0.3, 0.6]
            )
            r, angle, z = mesh.points.T
            mesh.points = np.c_[r * np.cos(angle), r * np.sin(angle), z]
            blocks.append(holding(mesh, lambda p, hot=hot: heat(p, hot)))
            blocks[-1].cell_data["material"] = np.full(mesh.n_cells, 3 + hot)
            blocks[-1].point_data["rock"] = np.full(mesh.n_points, 3 + hot)
        return pv.MultiBlock(blocks)

    target = shells(23, 4)
    for found, block in zip(transfer(shells(11, 6), target), target, strict=True):
        assert found["u"] == pytest.approx(block["u"], abs=1e-6)
        assert (found["rock"] == block["rock"]).all()
        assert (found.point_data["material"] == block["rock"]).all()


def two_materials(name, at_cells):
    def f(p):
        return (
            np.where(p[:, 0] < 1, 10.5 + p[:, 0], 11.5 + 200 * (p[:, 0] - 1) + 90 * at_cells)
            + p[:, 1] ** 2
        )

    mesh = holding(box((15, 8, 8), high=(2, 1, 1)), f, at_cells)
    mesh.cell_data[name] = (centres(mesh)[:, 0] > 1).astype(int)
    return mesh, f(QUERY)


@pytest.mark.parametrize("at_cells", [False, True])
def test_materials_are_found_by_name_or_named(at_cells):
    source, truth = two_materials("MaterialIds", at_cells)
    assert transfer(source, QUERY, fields="u")["u"] == pytest.approx(truth, abs=1e-8)
    assert "The labels in 'MaterialIds' mark parts" in report_of(source)
    assert "as one part" in report_of(source, parts=None)
    source, truth = two_materials("k", at_cells)
    assert "as one part" in report_of(source)
    assert transfer(source, QUERY, fields="u", parts="k")["u"] == pytest.approx(truth, abs=1e-8)


def test_one_part_averages_doubled_nodes():
    found = transfer(merged(halves(8, 8)), [[1, 0.5, 0.5]], parts=None)["u"]
    assert found == pytest.approx(625.5, abs=0.5)


def test_labels_at_nodes_put_the_boundary_between_them():
    mesh = box((16, 6, 6), high=(2, 1, 1))
    mesh["rock"] = (mesh.points[:, 0] > 1).astype(int)
    mesh["u"] = heat(mesh.points, mesh["rock"])
    model = fitted(mesh)
    assert model(QUERY) == pytest.approx(heat(QUERY, QUERY[:, 0] > 1), abs=1e-8)
    assert model.covers(QUERY).all()


def test_bad_parts_are_refused():
    source = holding(box(5), smooth)
    with pytest.raises(ValueError, match=r"`parts` names no field: .*'u'"):
        transfer(source, QUERY, parts="rock")
    with pytest.raises(ValueError, match="'u' holds amounts"):
        transfer(source, QUERY, parts="u")
    with pytest.raises(ValueError, match=r"parts has shape \(3,\) but points has 2000 rows"):
        FMTInterpolator(QUERY, QUERY[:, 0], parts=[1, 2, 3])


def test_the_papers_method_keeps_parts_apart_and_says_that_the_cells_give_no_values():
    blocks = halves(gap=0.1)
    model = fitted(pv.MultiBlock(blocks), method="paper", l_max=1)
    assert not model.uses_cells and "only say what is covered" in model.notes[-1]
    for block in blocks:
        assert model(block.points) == pytest.approx(block["u"])
    assert model.covers([[0.99, 0.5, 0.5], [1.05, 0.5, 0.5]]).tolist() == [True, False]


def test_a_thousand_small_parts():
    corners = np.indices((10, 10, 10)).reshape(3, -1).T
    cube = box(3, high=(0.9, 0.9, 0.9))
    nodes = cube.cell_connectivity.reshape(-1, 8) + 27 * np.arange(1000)[:, None, None]
    mesh = pv.UnstructuredGrid(
        {pv.CellType.HEXAHEDRON: nodes.reshape(-1, 8)},
        (corners[:, None] + cube.points).reshape(-1, 3),
    )
    levels = 100 * random(1000)
    mesh["u"] = levels.repeat(27) + mesh.points[:, 0]
    query = corners + 0.9 * random(1000, 3)
    assert fitted(mesh)(query) == pytest.approx(levels + query[:, 0], abs=1e-9)


@pytest.fixture(scope="module")
def rocks():
    points = random(1500, 3, seed=3) * (2, 1, 1)
    table = pd.DataFrame(points, columns=list("xyz"))
    return table.assign(
        grade=heat(points, table.x > 1),
        rock=np.where(table.x > 1, "ore", "waste"),
        code=3 * (table.x > 1),
    )


@pytest.mark.parametrize("name", ["rock", "code"])
def test_a_table_names_its_parts(rocks, name):
    found = transfer(rocks, QUERY, parts=name)
    assert found["grade"] == pytest.approx(heat(QUERY, found["rock"] == "ore"), abs=0.3)
    assert ((found["rock"] == "ore") == (QUERY[:, 0] > 1))[np.abs(QUERY[:, 0] - 1) > 0.12].all()
    alone = transfer(rocks, QUERY, parts=name, fields="grade")
    assert list(alone) == ["grade"] and (alone["grade"] == found["grade"]).all()
    model = FMTInterpolator.from_samples(read_samples(rocks, fields="grade"), parts=name)
    assert (model(QUERY) == found["grade"]).all()
    assert f"The labels in '{name}' mark parts" in report_of(rocks, parts=name)


def test_a_model_in_parts_is_a_whole_model(rocks):
    points = rocks[list("xy")].to_numpy()
    model = FMTInterpolator(points, rocks.grade, 2, parts=rocks.rock, scale=(1, 2))
    assert model.gradient([[0.5, 0.5], [1.5, 0.5]]) == pytest.approx(np.array([[20, 10]] * 2))
    assert model.error([0.5, 0.5]) < 1e-6 and model.covers([[1, 0.5], [3, 0]]).tolist() == [
        True,
        False,
    ]
    assert (model.l_max, model.n_samples, model.leaves.n_samples.sum()) == (2, 1500, 1500)
    assert model.at_depth(0)([1.5, 0.5]) == pytest.approx(935.5)
    blended, apart = (
        cross_validate(points, rocks.grade, parts=each) for each in (None, rocks.rock)
    )
    assert np.median(np.abs(apart.predicted - apart.values)) < 1e-6 < blended.rms
