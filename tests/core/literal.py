"""Algorithms 1 and 2 as the paper prints them: recursion, monomials and QR."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr, solve_triangular

from fmt_core.factorisation import geometric_moments

OCTANTS = np.array(list(itertools.product([False, True], repeat=3)))


@dataclass
class Node:
    centre: np.ndarray
    half: float
    order: int
    n_samples: int
    moments: np.ndarray
    children: dict

    def __call__(self, query):
        values = geometric_moments((query - self.centre) / self.half, self.order) @ self.moments
        for upper, child in self.children.items():
            inside = ((query >= self.centre) == upper).all(axis=1)
            values[inside] += child(query[inside])
        return values

    def nodes(self):
        yield self
        for child in self.children.values():
            yield from child.nodes()


def mesh_to_tree(points, values, order, tau, centre=(0.5, 0.5, 0.5), half=0.5):
    centre = np.asarray(centre)
    vandermonde = geometric_moments((points - centre) / half, order)
    q, r = qr(vandermonde, mode="economic")
    moments = solve_triangular(r, q.T @ values)
    residual = values - vandermonde @ moments
    children = {}
    for upper in OCTANTS:
        inside = ((points >= centre) == upper).all(axis=1)
        if inside.sum() >= len(moments) and np.sqrt(np.mean(residual[inside] ** 2)) > tau:
            children[tuple(upper)] = mesh_to_tree(
                points[inside],
                residual[inside],
                order,
                tau,
                centre + half * (upper - 0.5),
                half / 2,
            )
    return Node(centre, half, order, len(points), moments, children)
