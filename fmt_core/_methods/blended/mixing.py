"""Sharing a leaf between its patch and the mesh, by the error that each is expected to have."""

from typing import NamedTuple

import numpy as np

# Shares go by the inverse of this power of the errors. The square would be best if they were
# independent, but two interpolants of the same samples err alike, which favours the better.
_POWER = 3
# A share under this gains too little to be worth evaluating.
_LEAST = 0.1
# The most by which either's error is raised for what the other says: the patch's, and the mesh's.
_OF_PATCH, _OF_MESH = 1.5, 2.0
# A patch with under this share of the mesh's error has nothing to learn from the mesh's estimate.
_DECISIVE = 0.15
# At a step the mesh cannot ring, so its error counts only this much.
_AT_STEP = 0.65
# The mesh's estimate leaves out a new sample's noise, so this share of its variance is taken off
# the patch's too. All of it would make a kernel that takes a wall layer for noise look perfect.
_OF_NOISE = 0.9
# The better of two methods of unlike order errs by about this share of their difference.
_OF_DIFFERENCE = 0.7


class Claims(NamedTuple):
    """RMS errors at the probes, and what is known of them: arrays over (cells, fields)."""

    patch: np.ndarray
    mesh: np.ndarray
    apart: np.ndarray  # how far the two differ
    is_proven: np.ndarray  # whether the patch's test was as hard as the probes are
    is_step: np.ndarray
    if_smooth: np.ndarray  # a smooth kernel's leave-one-out error; infinite for any other patch
    noise: np.ndarray  # the part of the patch's error that no fit could remove


def mixed(claims: Claims, caution: float) -> tuple[np.ndarray, np.ndarray]:
    """The mesh's share, and the error of the mixture. See `Mesh.caution`.

    Two answers that differ little must err about as much as each other, so each claim is first
    moved as far as the other demands.
    """
    patch, mesh, apart, is_proven, is_step, if_smooth, noise = claims
    with np.errstate(all="ignore"):
        most = np.where(is_proven, np.where(patch > _DECISIVE * mesh, _OF_PATCH, 1) * patch, np.inf)
        own = np.sqrt((mesh**2 - apart**2).clip(0)).clip(patch, most)
        lowered = np.minimum(mesh, np.hypot(own, apart))
        raised = np.sqrt((patch**2 - apart**2).clip(0)).clip(lowered, _OF_MESH * lowered)
        reducible = np.sqrt(own**2 - _OF_NOISE * np.minimum(noise, own) ** 2)
        share = 1 / (1 + (caution * np.where(is_step, _AT_STEP, 1) * lowered / reducible) ** _POWER)
        share = np.select([share < _LEAST, share <= 1 - _LEAST], [0.0, share], 1.0)
        error = share * raised + (1 - share) * own
    # On a rough field the test is at its surest, and mixing does no harm.
    error = np.where(is_proven & (if_smooth == np.inf), np.minimum(error, patch), error)
    # Holding out a plane can take a smooth peak with it. There the difference says more.
    error = np.where(
        is_proven, np.minimum(error, _OF_DIFFERENCE * np.maximum(if_smooth, apart)), error
    )
    return share, np.where(share < 1, error, mesh)
