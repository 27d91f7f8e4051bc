import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from fmt_core._reading.text import body
from fmt_core._reading.text.reader import read_text

WHOLE = st.integers(-(2**64), 2**64).map(str) | st.sampled_from(["0", "-0", "+7", "007", "-999"])
REAL = st.floats(allow_nan=False, allow_infinity=False).flatmap(
    lambda x: st.sampled_from([repr(x), f"{x:.3E}", f"{x:.17g}"])
) | st.sampled_from([".5", "5.", "1.234", "1e999", "1e-999"])
ODD = st.sampled_from(["", "-", "1-2", "1.2.3", "e", "1.5-3", "2020-01-02", "1 000", " 4 "])
COLUMN = st.sampled_from([WHOLE, REAL, WHOLE | REAL, WHOLE | REAL | ODD]).flatmap(
    lambda cell: st.lists(cell, min_size=4, max_size=4)
)


def outcome(data, missing):
    try:
        table = read_text(data, missing)
    except ValueError as error:
        return str(error)
    columns = {
        name: (column.dtype, list(map(repr, column.tolist())))
        for name, column in table.columns.items()
    }
    return columns, table.notes, table.faults


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.lists(COLUMN, min_size=3, max_size=3),
    st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
    st.sampled_from([(), ("-999",)]),
)
@example([["1", "2", "3", "-999"]] * 3, ",", "\n", ("-999",))
def test_a_short_table_is_read_as_pandas_would(columns, delimiter, ending, missing):
    rows = [("x", "y", "value"), *zip(*columns, strict=True)]
    data = "".join(delimiter.join(row) + ending for row in rows).encode()
    found = outcome(data, missing)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(body, "read_plain", lambda *_: None)
        assert found == outcome(data, missing)


def test_whole_numbers_keep_every_digit():
    table = read_text(b"x,y,id\n0.5,1,9007199254740993\n1.5,2,3\n", ())
    assert table.columns["id"].dtype == np.int64 and table.columns["id"][0] == 2**53 + 1
