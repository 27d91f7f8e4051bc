import numpy as np
import pytest

from fmt_core import FMTInterpolator
from fmt_core._system import limits
from tests.core.cases import uniform, wave

POINTS = uniform(1000)
VALUES = wave(POINTS)


def spoilt(array, value):
    array = array.copy()
    array[17] = value
    return array


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": POINTS[:, :1]}, r"points has shape \(1000, 1\); pass .* \(N, 3\)"),
        ({"points": POINTS[:0], "values": VALUES[:0]}, "points is empty"),
        ({"points": POINTS * 1j}, "points has dtype complex128; pass real"),
        ({"points": [[1, 2, 3], [1]]}, "points is not an array of numbers"),
        ({"points": spoilt(POINTS, np.inf)}, "points has NaN or infinity, first in row 17"),
        ({"values": VALUES[:999]}, "values has 999 rows but points has 1000"),
        ({"values": VALUES.reshape(-1, 1, 1)}, "values has shape"),
        ({"values": VALUES.astype(str)}, "values has dtype"),
        ({"values": spoilt(VALUES, np.nan)}, "values has NaN or infinity, first in row 17"),
        ({"values": np.ma.masked_less(VALUES, 0.5)}, "values has masked entries"),
        ({"l_max": 21}, "l_max is 21; pass a whole number from 0 to 20"),
        ({"l_max": -1}, "l_max is -1"),
        ({"l_max": 2.5}, "l_max is 2.5"),
        ({"tau": -1e-3}, "tau is -0.001"),
        ({"tau": np.nan}, "tau is nan"),
        ({"method": "rbf"}, "pass 'blended' or 'paper'"),
        ({"bounds": (0, 1, 0, 1)}, "pass six finite numbers"),
        ({"bounds": (1, 0) * 3}, "no minimum above its maximum"),
        ({"bounds": (0, 1, 0, 0.5, 0, 1)}, "in y, outside bounds of 0 to 0.5; widen"),
        ({"max_depth": -1}, "max_depth is -1"),
        ({"scale": (1, 0, 1)}, "pass three positive numbers"),
        ({"points": POINTS[:, :2], "bounds": (0, 1) * 3}, "pass four finite numbers"),
        ({"value_range": (1, 0)}, "with low below high"),
        ({"value_range": (0, np.nan)}, "value_range is"),
        ({"value_range": "none"}, "pass 'auto', None, or"),
        ({"value_range": (0, 9), "values": 1j * VALUES}, "values are complex, so value_range"),
        ({"value_range": (-1, 0), "log": True}, "log gives positive results"),
        ({"log": True, "values": spoilt(VALUES, 0)}, "positive values, but 1 .* first in row 17"),
        ({"log": True, "values": spoilt(VALUES, np.nan)}, "values has NaN .* in row 17"),
        ({"log": "no"}, "log is 'no'; pass True or False"),
        ({"exact": True, "method": "paper"}, "exact needs the blended method"),
        ({"exact": True, "method": "blended", "value_range": (0, 1)}, "exact cannot pass through"),
        ({"period": 360}, r"for each of the 3 axes, such as \(360, None, None\)"),
        ({"period": (0, None, None)}, "pass a positive length or None"),
        ({"period": (1, 1, 1), "points": spoilt(POINTS, np.nan)}, "points has NaN .* in row 17"),
        ({"workers": 0}, "workers is 0"),
        ({"progress": True}, "progress is True; pass a function"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_input_names_its_cause(method, change, message):
    with pytest.raises(ValueError, match=message):
        FMTInterpolator(**{"points": POINTS, "values": VALUES, "method": method} | change)


def test_bad_queries_name_their_cause():
    model = FMTInterpolator(POINTS, VALUES)
    for call in (model, model.gradient, model.error, model.covers):
        with pytest.raises(ValueError, match=r"query has shape \(2,\)"):
            call([0, 0])
        with pytest.raises(ValueError, match="the query has 2 arrays"):
            call(POINTS, 0.0)
        with pytest.raises(ValueError, match=r"shapes \(2,\), \(3,\), \(\); pass arrays that"):
            call([0, 1], [0, 1, 2], 0)
    for fill_value in ("nothing", [0, 1], 1j):
        with pytest.raises(ValueError, match="fill_value"):
            model(POINTS, fill_value=fill_value)
    with pytest.raises(ValueError, match="three counts"):
        model.on_grid((4, 4))
    with pytest.raises(ValueError, match="a count in shape is 0"):
        model.on_grid((4, 0, 4))


def test_a_job_too_large_for_memory_is_refused_with_the_estimate(method, monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 10**9)
    points, values = np.broadcast_to(0.0, (10**9, 3)), np.broadcast_to(0.0, 10**9)
    with pytest.raises(MemoryError, match=r"needs about \d+\.00 GB .* 1.00 GB is available"):
        FMTInterpolator(points, values, method=method)
    with pytest.raises(ValueError, match=r"8,000\.00 GB"):
        FMTInterpolator(POINTS, VALUES, method=method).on_grid((10**4,) * 3)
