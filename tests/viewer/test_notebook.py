"""Notebooks that a program runs, as nbconvert does."""

import base64
import io
import sys
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parents[2]


def test_the_tour_runs_elsewhere_and_keeps_each_view_s_last_picture_in_3_mb(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output for output in outputs if output.output_type == "stream"] == []
    stills = [output.data for output in outputs if "E_rms =" in output.data["text/plain"]]
    assert len(stills) == 4 and "L_max = 10" in stills[0]["text/plain"]
    for still in stills:
        with Image.open(io.BytesIO(base64.b64decode(still["image/png"]))) as picture:
            assert (np.ptp(np.array(picture.convert("RGB")), axis=-1) > 35).mean() > 0.02
    text = nbformat.writes(notebook)
    assert len(text.encode()) < 3e6 and "Computing" not in text


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_a_view_that_cannot_be_drawn_or_fitted_leaves_a_message(tmp_path, monkeypatch):
    for library in ("EGL.so", "EGL.so.1", "OSMesa.so", "OSMesa.so.6", "OSMesa.so.8"):
        (tmp_path / f"lib{library}").touch()  # Found first, and unusable.
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    monkeypatch.delenv("DISPLAY", raising=False)
    cells = ("from fmt_viewer import Explorer; Explorer(n_samples=512)",)
    cells += ("Explorer(n_samples=512, l_max=20)",)
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    undrawn, unfitted = (cell.outputs[-1].data["text/plain"] for cell in notebook.cells)
    assert "E_rms =" in undrawn and "libosmesa6" in undrawn
    assert unfitted.startswith("There is no picture") and "rank" in unfitted
