"""Cell data, conserved."""

import re

import numpy as np
import pytest
import pyvista as pv
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

from fmt_core import SamplingWarning, transfer
from tests.core.cells import meshes as m
from tests.core.cells.meshes import box, centres, holding, random, rms, smooth, tetrahedra

pytestmark = pytest.mark.filterwarnings("ignore:The samples do not cover")


def conserved(source, target, **options):
    return np.array(transfer(source, target, cells=True, conserve=True, **options)["u"])


def sizes(mesh, name="Volume"):
    return np.abs(mesh.compute_cell_sizes()[name])


def spiky(p):
    return 1 + 9 * random(len(p)) ** 4


def corners_of(mesh):
    return mesh.points[mesh.cell_connectivity.reshape(mesh.n_cells, -1)]


def shared_volume(one, other):
    """By Qhull, from a point deep inside both."""
    planes = np.r_[ConvexHull(one).equations, ConvexHull(other).equations]
    deepest = linprog(
        [0, 0, 0, -1], np.c_[planes[:, :3], np.ones(8)], -planes[:, 3], bounds=(None, None)
    )
    if deepest.x[3] < 1e-7:
        return 0.0
    return ConvexHull(
        HalfspaceIntersection(planes, deepest.x[:3]).intersections, qhull_options="QJ"
    ).volume


def means(mesh, f):
    """Over each tetrahedron, by a rule of the second degree."""
    shares = 0.1381966011250105 + np.eye(4) * 0.4472135954999579
    return np.mean([f(np.einsum("k,nka->na", each, corners_of(mesh))) for each in shares], axis=0)


def test_tetrahedra_that_do_not_nest_agree_with_qhull():
    source, target = holding(tetrahedra(3), spiky, True), tetrahedra(4, seed=1)
    found = conserved(source, target, l_max=0)
    for cell, corners in list(enumerate(corners_of(target)))[::16]:
        volumes = np.array([shared_volume(corners, each) for each in corners_of(source)])
        assert found[cell] == pytest.approx(volumes @ source["u"] / volumes.sum(), rel=1e-6)


@pytest.mark.parametrize("coarse", [box(5), m.polyhedra(5)], ids=["hexahedra", "polyhedra"])
def test_meshes_that_nest_are_exact_both_ways(coarse):
    fine = holding(box(13), spiky, True)
    of_blocks = lambda values: values.reshape(4, 3, 4, 3, 4, 3).mean(axis=(1, 3, 5)).ravel()  # noqa: E731
    assert conserved(fine, coarse) == pytest.approx(of_blocks(np.array(fine["u"])), rel=1e-11)
    source = holding(coarse, smooth, True)
    assert of_blocks(conserved(source, box(13))) == pytest.approx(source["u"], abs=1e-11)


@pytest.mark.parametrize(
    "mesh", [m.bent(box(6)), m.bent(m.wedges(5)), m.pyramids(4), m.quadratic(tetrahedra(4))]
)
def test_a_mesh_onto_itself(mesh):
    source = holding(mesh, spiky, True)
    assert conserved(source, mesh) == pytest.approx(source["u"], rel=1e-7)


@pytest.mark.parametrize("f", [spiky, smooth, lambda p: 0.5 + (p.sum(axis=1) > 1.4)])
@pytest.mark.parametrize(
    "pair",
    [
        (tetrahedra(6), tetrahedra(8, 1)),
        (tetrahedra(8), m.wedges(5)),
        (m.bent(box(9)), m.bent(tetrahedra(7))),
    ],
)
def test_the_total_is_kept_with_no_new_extreme(pair, f):
    source, target = holding(pair[0], f, True), pair[1]
    found = conserved(source, target)
    assert sizes(target) @ found == pytest.approx(sizes(source) @ source["u"], rel=1e-11)
    assert source["u"].min() - 1e-9 <= found.min() and found.max() <= source["u"].max() + 1e-9


def test_it_is_of_second_order_and_reports_the_error_of_what_is_written():
    found = []
    for n in (6, 11):
        source, target, lines = tetrahedra(n), tetrahedra(n + 1, seed=1), []
        source.cell_data["u"] = means(source, smooth)
        found.append(rms(conserved(source, target, report=lines.append) - means(target, smooth)))
        told = float(re.search(r"Estimated error:\n.*\n +u +(\S+)", "\n".join(lines))[1])
        assert found[-1] / 3 < told < 3 * found[-1]
    assert found[1] < found[0] / 3.5


def test_the_report_of_an_exact_result_says_so():
    lines = []
    conserved(holding(box(13), spiky, True), box(5), report=lines.append)
    assert float(re.search(r"Estimated error:\n.*\n +u +(\S+)", "\n".join(lines))[1]) < 1e-9


def test_flat_meshes():
    source, target = (
        holding(tetrahedra(15, dimension=2), smooth, True),
        box((9, 9, 1), high=(1, 1, 0)),
    )
    found = conserved(source, target)
    assert sizes(target, "Area") @ found == pytest.approx(sizes(source, "Area") @ source["u"])
    assert found == pytest.approx(smooth(centres(target)), abs=0.03)


def test_the_two_faces_of_a_thin_curved_wall():
    def wall(count):
        faces = [
            pv.Sphere(radius=radius, theta_resolution=count, phi_resolution=count)
            for radius in (1, 1.03)
        ]
        for face, level in zip(faces, (1.5, 9.5), strict=True):
            face.cell_data["u"] = level + 0.2 * centres(face)[:, 0]
        return pv.MultiBlock(faces).combine(merge_points=False)

    source, target = wall(40), wall(33)
    found = conserved(source, target)
    assert found == pytest.approx(target["u"], abs=0.05)
    assert sizes(target, "Area") @ found == pytest.approx(sizes(source, "Area") @ source["u"])


def test_a_target_that_overlaps_only_some_of_the_source():
    source = holding(box(9), lambda p: 2.5 + 0 * p[:, 0], True)
    target = box(5, (0.5, 0, 0), (1.5, 1, 1))
    with pytest.warns(
        SamplingWarning, match="does not overlap 50.0% of the (source|target)"
    ) as said:
        found = conserved(source, target)
    assert len([each for each in said if "overlap" in str(each.message)]) == 2
    assert found == pytest.approx(2.5 * (centres(target)[:, 0] < 1), abs=1e-12)
    with pytest.warns(SamplingWarning):
        assert np.isnan(conserved(source, target, mask=True)).sum() == 32


@pytest.mark.parametrize("step", [600, 6e5])
@pytest.mark.parametrize("total", ["integral", "sum"])
def test_each_part_keeps_its_own_total_of_nodal_data(total, step):
    def halves(count):
        blocks = [box(count, (hot, 0, 0), (hot + 1, 1, 1)) for hot in (0, 1)]
        return pv.MultiBlock(
            [
                holding(b, lambda p, hot=hot: 1.5 + step * hot + p[:, 1])
                for hot, b in enumerate(blocks)
            ]
        )

    source, target = halves(7), halves(5)
    found = transfer(source, target, conserve=total)
    for ours, own, truth in zip(found, source, target, strict=True):
        if total == "sum":
            assert ours["u"].sum() == pytest.approx(own["u"].sum())
        else:
            assert ours["u"] == pytest.approx(truth["u"], abs=1e-6)
