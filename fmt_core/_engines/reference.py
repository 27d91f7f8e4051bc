"""Estimating the error of a simple method by comparing it with the default one."""

import threading
from collections.abc import Callable

import numpy as np

from fmt_core._engines.interpolant import Interpolant, Places, Wanted
from fmt_core._system.fit_options import DECLARATIONS

#: The order with which a reference is fitted.
DEFAULT_ORDER: int = DECLARATIONS["l_max"].default


class Reference:
    """The default method's fit of the same samples, which `fit` makes when it is first needed."""

    def __init__(self, fit: Callable[[], Interpolant]) -> None:
        self._fit, self._lock = fit, threading.Lock()
        self._fitted: Interpolant | None = None

    def interpolant(self) -> Interpolant:
        with self._lock:
            if self._fitted is None:
                self._fitted = self._fit()
            return self._fitted

    def errors_of(self, values: np.ndarray, places: Places) -> np.ndarray:
        """The estimated error of another method's `values` (M, k) at `places`.

        It is their distance from the reference, combined with the reference's own error. Where the
        samples resolve the field the first term is nearly the true error, and elsewhere the second
        one takes over.
        """
        better = self.interpolant().answer(places, Wanted(values=True, errors=True))
        return np.hypot(values - better.values, better.errors)
