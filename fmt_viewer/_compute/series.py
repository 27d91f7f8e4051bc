"""A field over all the steps of a series."""

from collections.abc import Iterator

import numpy as np

from fmt_viewer._compute.source import Source
from fmt_viewer._settings.declared import reading_of

# Of a longer or a larger series, evenly spaced steps stand for the rest.
_MOST_STEPS, _MOST_VALUES = 24, 5_000_000


def is_series(source: Source) -> bool:
    table = source.table
    if table is None or table.time is None or source.settings._dataset.reader is None:
        return False
    return len(table.times) > 1 and not isinstance(table.times[0], str) and not source.labels


def values_by_step(source: Source) -> Iterator[np.ndarray]:
    s, table = source.settings, source.table
    assert table is not None
    count = min(len(table.times), _MOST_STEPS, max(_MOST_VALUES // s._dataset.size, 3))
    for done, step in enumerate(np.linspace(0, len(table.times) - 1, count).round().astype(int)):
        source.job.report("Finding the range over all times", done / count)
        try:
            samples = s._dataset.read(**reading_of(s) | {"time": table.times[step]})
            yield samples.field(source.field_name)[1]
        except ValueError:  # The step says what is wrong with it when it is shown.
            continue
