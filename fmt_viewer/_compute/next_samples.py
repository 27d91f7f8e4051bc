"""Where new samples would cut the estimated error most.

The variance at a place is the noise, which stays, and what the gap to the nearest sample adds. A
new sample at a distance d leaves d² / (d² + gap²) of the second, as it does for a rough field.
Places are taken one at a time, each by the variance that it removes from all the others. The
estimate is alike all over a neighbourhood, so half the weight goes to the field's curvature.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from fmt_viewer._compute.fields import Fields

_MOST_PLACES = 3000
# Even among noisy samples, one more is taken to remove up to this share of the variance.
_LEAST_OF_GAPS = 0.05
# A new sample tells nothing past this many gaps, as others are then in the way.
_SCREENED = 2.0
# In choosing, variances are capped at this quantile: the largest estimates are the least sure.
_TRUSTED = 0.9
# Together the new samples keep about this share of the region clear of one another.
_KEPT_CLEAR = 0.5


@dataclass(frozen=True, eq=False)
class NextSamples:
    """The best first. `gain` is the share of the estimated RMS error that they should remove."""

    points: np.ndarray
    errors: np.ndarray
    gain: float


def _shares(variances: np.ndarray) -> np.ndarray:
    capped = np.minimum(variances, np.quantile(variances, _TRUSTED) or np.inf)
    return (capped / (capped.mean() or 1)).astype(np.float32)


def _bends(fields: Fields, places: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """How far the field at `places` is from its tangent at the `nearest` samples."""
    rises = np.einsum("ni,ni->n", fields.gradients(nearest), places - nearest)
    return fields.values(places) - fields.values(nearest) - rises


def _chosen(
    places: np.ndarray, gaps: np.ndarray, needs: np.ndarray, own: float, count: int
) -> tuple[list[int], np.ndarray]:
    """Which of `places`, and the share of each variance that stays. Each takes `own` of its own."""
    distances = cdist(places, places).astype(np.float32)
    ratios = distances / gaps.astype(np.float32)
    removed = np.maximum(1 - (ratios / _SCREENED) ** 2, 0) / (1 + ratios**2)
    np.fill_diagonal(removed, own)
    left, is_free, chosen = np.ones_like(needs), np.ones(len(places), bool), list[int]()
    while len(chosen) < count and is_free.any():
        chosen.append(best := int(np.where(is_free, removed @ (needs * left), -1).argmax()))
        left *= 1 - removed[best]
        is_free[np.argsort(distances[best])[: 1 + int(_KEPT_CLEAR * len(places) / count)]] = False
    return chosen, left


def next_samples(fields: Fields, count: int) -> NextSamples:
    fields.job.report("Finding where to measure")
    samples, places = fields.samples[0], fields.beside_samples(fields.places()[:_MOST_PLACES])
    gaps, nearest = KDTree(samples, balanced_tree=False).query(places)
    is_open = (gaps > 0) & fields.covers(places)
    places, gaps, nearest = places[is_open], gaps[is_open], nearest[is_open]
    errors = fields.estimated_errors(places)
    if not (size := errors.max(initial=0)) > 0:
        return NextSamples(places[:0], errors[:0], 0.0)
    variances, noise = (errors / size) ** 2, (fields.estimated_errors(samples[nearest]) / size) ** 2
    of_gaps = np.maximum(variances - noise, _LEAST_OF_GAPS * variances)
    needs = _shares(of_gaps) + _shares((_bends(fields, places, samples[nearest]) / size) ** 2)
    # Where samples outnumber the places, one more changes only a part of what a place stands for.
    chosen, left = _chosen(places, gaps, needs, min(len(places) / len(samples), 1), count)
    gain = 1 - np.sqrt(np.clip(1 - of_gaps @ (1 - left) / variances.sum(), 0, 1))
    return NextSamples(places[chosen], errors[chosen], float(gain))
