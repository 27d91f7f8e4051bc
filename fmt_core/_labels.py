"""Fields whose values name things, and so must never be blended."""

import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from fmt_core._input.arrays import require_one_each, unmasked
from fmt_core._input.scattered import checked_query, finite_points
from fmt_core._nearest import NearestSamples

_LABEL_WORDS = re.compile(
    r"(?:mat|material|rock|rocktype|lith|litho|lithology|facies|zone|domain|region|class|category"
    r"|label|tag|type|code|group|part|block|phase|unit|formation|strat|flag|mask|marker|physical"
    r"|geometrical|body|layer|cluster|segment|id)s?(?:id|no|num|number|code|type)?s?"
)
_AMOUNT_WORDS = re.compile(
    r"count|counts|temp|temperature|pressure|density|speed|velocity|grade|depth|height|elevation"
    r"|intensity|ppm|ppb|pct|percent|mass|volume|age|thickness|fraction|load|force"
)
# Without a name to go by, whole numbers are labels if they are this few, and each is this common.
# Stored as floats, they must be fewer still.
_FEW, _FEW_FLOATS, _COMMON = 20, 8, 5


class LabelInterpolator:
    """Give each place the label of the nearest sample: a rock type, or a material's number.

    Parameters
    ----------
    points : (N, 3) or (N, 2) array_like
    values : (N,) or (N, k) array_like
        Of any type, which the results keep.
    scale, period : optional
        As for `FMTInterpolator`.

    Examples
    --------
    >>> LabelInterpolator([[0, 0], [1, 0]], ["shale", "sand"])([[0.9, 0.3]]).tolist()
    ['sand']
    """

    def __init__(
        self, points: ArrayLike, values: ArrayLike, scale: Any = None, period: Any = None
    ) -> None:
        points, self._values = finite_points(points), np.array(unmasked("values", values), ndmin=1)
        require_one_each(points, self._values)
        self._dimensions = points.shape[1]
        turns = None if period is None else [0.0 if turn is None else turn for turn in period]
        if turns is not None and not (len(turns) == self._dimensions and min(turns) >= 0):
            raise ValueError(f"period is {period!r}; pass a length or None for each axis")
        self._search = NearestSamples(points, scale, turns)

    def __call__(self, query: ArrayLike) -> np.ndarray:
        """The label at each point of `query` (..., 3), which must be finite."""
        asked = checked_query(query, self._dimensions)
        if not np.isfinite(asked).all():
            raise ValueError("query has NaN or infinity, which has no label; drop those rows")
        nearest = self._search.nearest(asked.reshape(-1, self._dimensions))
        return self._values[nearest.reshape(asked.shape[:-1])]

    @property
    def labels(self) -> np.ndarray:
        """Each label once, in order."""
        return np.unique(self._values, axis=0 if self._values.ndim > 1 else None)

    @staticmethod
    def suits(name: str, values: ArrayLike, points: ArrayLike | None = None) -> bool:
        """Whether a field looks like labels: text, or whole numbers that are few or so named.

        With the samples' `points`, whole numbers that climb from sample to sample are an amount.
        """
        array = np.asarray(values)
        if array.ndim != 1 or array.dtype.kind not in "iuf":
            return array.ndim == 1 and array.dtype.kind in "bOSUT"
        known = array[np.isfinite(array)]
        if (known % 1 != 0).any() or (n_labels := len(np.unique(known))) < 1:
            return False
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold()
        words = re.findall(r"[^\W\d_]+", spaced)
        if any(map(_AMOUNT_WORDS.fullmatch, words)):
            return False
        if any(map(_LABEL_WORDS.fullmatch, words)):
            return True
        has_unit = re.search(r"[\[(][^\d\])-]", name) is not None
        few = _FEW_FLOATS if array.dtype.kind == "f" else _FEW
        if has_unit or not 1 < n_labels <= min(few, len(known) / _COMMON):
            return False
        return points is None or not _climbs(np.asarray(points, float)[np.isfinite(array)], known)


def type_for(values: np.ndarray, stored: np.dtype) -> np.dtype:
    """`stored`, unless that is a type of whole numbers which would change some of `values`."""
    if stored.kind not in "biu":
        return stored
    known = values[np.isfinite(values)].real
    with np.errstate(invalid="ignore"):
        fitting = (each for each in (stored, np.int64) if (known.astype(each) == known).all())
        return np.dtype(next(fitting, values.dtype))


def _climbs(points: np.ndarray, values: np.ndarray) -> bool:
    """Whether values change beside nearly every sample, but by little, as a ramp's do.

    Labels keep one value over a region, or else change at random.
    """
    some, others = np.random.default_rng(0).integers(len(points), size=(2, 2000))
    near = KDTree(points, balanced_tree=False).query(points[some], range(2, 8))[1]
    values = values.astype(float)
    steps = np.abs(values[near] - values[some, None])
    gentle = steps.mean() < 0.75 * np.abs(values[others] - values[some]).mean()
    return bool(gentle and steps.any(axis=1).mean() > 0.9)
