"""Which settings would suit a field."""

import numpy as np
from numpy.typing import ArrayLike

from fmt_core._input.arrays import numeric

_LEAST_RATIO = 300
# A field that merely comes near zero, as x² does, spans decades too, and its logarithm is the
# rougher of the two. So half the samples must also lie in this lowest share of the range.
_BOTTOM = 0.05


def suggests_log(values: ArrayLike) -> bool:
    """Whether one field's `values` are positive and span decades, so that `log=True` would help.

    NaN is passed over.

    Examples
    --------
    >>> x = np.linspace(0.01, 1, 100)
    >>> suggests_log(10 ** (6 * x)), suggests_log(x**2)
    (True, False)
    """
    array = numeric("values", values, "biufc")
    known = array[np.isfinite(array)]
    if array.dtype.kind == "c" or not len(known) or known.min() <= 0:
        return False
    low, middle, high = np.quantile(known.astype(float), [0.001, 0.5, 0.999])
    return bool(high / _LEAST_RATIO >= low and middle <= _BOTTOM * high)
