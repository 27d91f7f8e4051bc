"""Compute the sample files: `python assets/make_samples.py [FOLDER]`."""

import sys
from pathlib import Path

import numpy as np


def loop_field(points: np.ndarray, radius: float, height: float, current: float) -> np.ndarray:
    """The flux density in tesla of a circular loop around the z axis, by the Biot–Savart law."""
    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    cos, sin, zero = np.cos(angles), np.sin(angles), np.zeros_like(angles)
    wire = np.column_stack([radius * cos, radius * sin, zero + height])
    steps = np.column_stack([-sin, cos, zero]) * 2 * np.pi * radius / len(angles)
    offsets = points[:, None] - wire
    distances = np.linalg.norm(offsets, axis=2, keepdims=True)
    return 1e-7 * current * (np.cross(steps, offsets) / distances**3).sum(axis=1)


def coils(path: Path) -> None:
    """A Helmholtz pair, 10 cm in radius with 100 ampere-turns each, probed inside its bore."""
    points = np.random.default_rng(0).uniform(-1, 1, (3000, 3)) * (0.06, 0.06, 0.1)
    points = points.round(5)
    field = sum(loop_field(points, 0.1, height, 100) for height in (-0.05, 0.05))
    np.savetxt(
        path,
        np.column_stack([points, 1e3 * np.linalg.norm(field, axis=1), 1e3 * field]),
        fmt="%.6g",
        delimiter=",",
        header="x [m],y [m],z [m],B [mT],Bx [mT],By [mT],Bz [mT]",
        comments="",
    )


def drillholes(path: Path) -> None:
    """Noisy assays of an imaginary dipping ore body. Some densities are marked -999."""
    rng = np.random.default_rng(1)
    lines = ["Hole,East,North,Elevation,Copper (%),Density (t/m3)"]
    for number, (column, row) in enumerate(np.ndindex(9, 7), 1):
        collar = np.append(50 * np.array([column, row]) + rng.normal(0, 8, 2), 0)
        points = collar + np.arange(2, 200, 5)[:, None] * np.append(rng.normal(0, 0.06, 2), -1)
        x, y, z = (points - (200, 150, -100)).T
        lens = np.exp(-((x / 130) ** 2) - (y / 90) ** 2 - ((z + 0.3 * x) / 32) ** 2)
        pod = np.exp(-(((x - 120) / 55) ** 2) - ((y + 70) / 55) ** 2 - ((z - 50) / 25) ** 2)
        copper = (0.08 + 2.2 * lens + 1.4 * pod) * rng.lognormal(0, 0.08, len(points))
        density = 2.65 + 0.35 * lens + 0.2 * pod - 4e-4 * z + rng.normal(0, 0.015, len(points))
        density[rng.random(len(points)) < 0.15] = -999
        for place, grade, mass in zip(
            points + np.array([512_000, 7_045_000, 420]), copper, density, strict=True
        ):
            position = ",".join(f"{coordinate:.1f}" for coordinate in place)
            lines.append(f"DH{number:02},{position},{grade:.3f},{mass:.4g}")
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def plate(path: Path, along: int = 16, outwards: int = 14) -> None:
    """A plate with a hole under 100 MPa of tension, with Kirsch's stresses for an endless one."""
    import pyvista as pv

    steps = np.linspace(-1, 1, along, endpoint=False)
    side = np.column_stack([np.ones(along), steps])
    square = np.vstack([side @ np.linalg.matrix_power([[0, 1], [-1, 0]], k) for k in range(4)])
    hole = 10 * square / np.linalg.norm(square, axis=1, keepdims=True)
    shares = np.linspace(0, 1, outwards + 1)[:, None, None] ** 1.7
    rings = (hole + shares * (square * (50, 30) - hole)).reshape(-1, 2)
    points = np.vstack([np.column_stack([rings, 0 * rings[:, 0] + z]) for z in (0, 2, 4)])
    ring, ray = np.indices((outwards, len(square))).reshape(2, -1)
    quads = np.column_stack(
        [
            len(square) * (ring + i) + (ray + j) % len(square)
            for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))
        ]
    )
    cells = np.vstack([np.hstack([quads, quads + len(rings)]) + k * len(rings) for k in (0, 1)])
    mesh = pv.UnstructuredGrid({pv.CellType.HEXAHEDRON: cells}, points)
    near, twice = 100 / (points[:, :2] ** 2).sum(axis=1), 2 * np.arctan2(points[:, 1], points[:, 0])
    radial = 50 * (1 - near + (1 - 4 * near + 3 * near**2) * np.cos(twice))
    hoop = 50 * (1 + near - (1 + 3 * near**2) * np.cos(twice))
    shear = 50 * (1 + 2 * near - 3 * near**2) * np.sin(twice)
    mesh["von Mises [MPa]"] = np.sqrt(radial**2 - radial * hoop + hoop**2 + 3 * shear**2)
    mesh.save(path)


def coarse_plate(path: Path) -> None:
    plate(path, 6, 5)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    coils(folder / "coils.csv")
    drillholes(folder / "drillholes.csv")
    plate(folder / "plate.vtu")
    coarse_plate(folder / "coarse_plate.vtu")
