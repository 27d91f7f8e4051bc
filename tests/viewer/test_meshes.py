"""The viewer on a source's own cells and parts."""

import numpy as np
import pytest

from fmt_core import FMTInterpolator, read_samples
from fmt_viewer import Explorer
from fmt_viewer._results.summary import caption
from fmt_viewer._settings.text import encode, parse
from tests.core.cells.sources import QUERY, SOURCES


@pytest.mark.parametrize("kind", SOURCES)
def test_it_shows_what_from_samples_gives(kind):
    source, options = SOURCES[kind]()
    view = Explorer.from_samples(source, field="u", resolution=12, **options)
    model = FMTInterpolator.from_samples(read_samples(source), "u", **options)
    assert (view.model(QUERY) == model(QUERY)).all()
    assert (view.model.covers(QUERY) == model.covers(QUERY)).all()
    assert ("own cells" in caption(view._runner.result())) == model.uses_cells
    assert 0 < view.e_rms < 0.1 * np.ptp(model(QUERY))


def test_parts_can_be_changed():
    view = Explorer.from_samples(SOURCES["parts"]()[0], field="u", resolution=12)
    blended = view.model
    view.parts = "rock"
    assert "'rock' mark parts" in view.model.notes[0] and not blended.notes
    view.parts = "no such"
    with pytest.raises(ValueError, match="names no field"):
        _ = view.model


@pytest.mark.parametrize("parts", ["auto", None, "rock type"])
def test_parts_survive_a_link(parts):
    assert parse("parts", encode("parts", parts)) == parts
