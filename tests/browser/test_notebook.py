import base64
import io
import re
import shutil

import nbformat
import numpy as np
import pytest
from nbconvert import HTMLExporter
from PIL import Image
from playwright.sync_api import expect

from tests.browser.driver import PATIENCE, ROOT, Server, Tab, colourful, difference

QUICK = "l_max=4, tau=1e-8, n_samples=8**4, resolution=16"
# On a busy machine, the timer that starts Panel's scripts fires after a widget has been built.
LATE_TIMERS = """() => {
    const set = setTimeout;
    window.setTimeout = (call, wait, ...more) =>
        set(call, call?.name === "load_or_wait" ? 20_000 : wait, ...more);
}"""


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    with Server(
        *("jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port={port}"),
        "--IdentityProvider.token=tour",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--LabApp.expose_app_in_browser=True",
        cwd=folder,
        **dict.fromkeys(folders, str(folder / ".jupyter")),
    ) as server:
        server.folder = folder
        yield server


def opened(browser, lab, name, *cells):
    if cells:
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        notebook = nbformat.v4.new_notebook(metadata=kernel)
        notebook.cells = [nbformat.v4.new_code_cell(cell) for cell in cells]
        nbformat.write(notebook, lab.folder / name)
    tab = Tab(page := browser.new_page(viewport={"width": 1400, "height": 1200}))
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(f"{lab.url}/lab/workspaces/{name[:-6]}/tree/{name}?token=tour")
    expect(page.get_by_text("| Idle")).to_be_visible(timeout=PATIENCE)
    return tab


def on_context(tab, call):
    tab.page.evaluate(f"async () => {{ await jupyterapp.shell.currentWidget.context.{call} }}")


def run(tab, index):
    tab.page.locator(".jp-CodeCell .cm-content").nth(index).press("Control+Enter")


def test_a_view_outlives_running_reloading_and_restarting_and_is_saved_as_a_picture(browser, lab):
    first = f"from fmt_viewer import Explorer\nview = Explorer({QUICK})\nview"
    tab = opened(browser, lab, "orders.ipynb", first, "view.l_max = 0")
    page, still = tab.page, tab.page.locator(".jp-OutputArea img")
    nodes = tab.root.locator("[data-figure=nodes]")

    def is_live():
        error = tab.settle().figures["e_rms"]
        assert tab.press("Order L_max", "ArrowRight").figures["e_rms"] != error
        return colourful(tab.pictures()["interpolant"]) > 0.02 and not still.is_visible()

    run(tab, 0)
    assert is_live()
    run(tab, 1)
    expect(still).to_have_attribute("alt", re.compile("L_max = 0"))
    on_context(tab, "save()")

    notebook = nbformat.read(lab.folder / "orders.ipynb", 4)
    assert (lab.folder / "orders.ipynb").stat().st_size < 400_000
    picture = Image.open(
        io.BytesIO(base64.b64decode(notebook.cells[0].outputs[1].data["image/png"]))
    )
    assert colourful(np.array(picture.convert("RGB"), int)) > 0.02
    reader = browser.new_page(java_script_enabled=False, offline=True)
    reader.set_content(HTMLExporter().from_notebook_node(notebook)[0])
    expect(reader.locator(".jp-OutputArea img")).to_be_visible()
    expect(reader.get_by_text("Erms =")).to_be_visible()
    reader.close()

    run(tab, 0)  # What is saved is now of an earlier run.
    expect(nodes).to_have_text("73")
    page.reload()
    assert is_live()

    on_context(tab, "sessionContext.restartKernel()")
    expect(still).to_be_visible()
    expect(tab.root).to_have_count(0)
    page.reload()
    expect(page.get_by_text("| Idle")).to_be_visible(timeout=PATIENCE)
    expect(still).to_be_visible()
    run(tab, 0)
    assert is_live()
    on_context(tab, "sessionContext.shutdown()")
    page.mouse.move(700, 500)
    expect(still).to_be_visible()
    page.close()


def test_a_view_works_as_the_widget_that_vs_code_and_colab_need(browser, lab):
    pytest.importorskip("jupyter_bokeh")
    setup = "import os; os.environ['VSCODE_PID'] = '1'; from fmt_viewer import Explorer"
    tab = opened(browser, lab, "widget.ipynb", f"{setup}\nview = Explorer({QUICK})\nview")
    tab.page.evaluate(LATE_TIMERS)
    run(tab, 0)
    assert tab.settle().figures["nodes"] == 73
    assert tab.page.locator(".jp-OutputArea .lm-Widget .explorer").count() == 1
    assert tab.press("Order L_max", "Home").figures["nodes"] != 73
    still = tab.page.locator(".jp-OutputArea img[alt*='L_max = 0']")
    expect(still).to_have_count(1)
    assert not still.is_visible()
    on_context(tab, "sessionContext.shutdown()")
    tab.page.close()


def test_the_tour_works_offline_in_jupyterlab(browser, lab):
    shutil.copy(ROOT / "docs" / "tour.ipynb", lab.folder)
    tab = opened(browser, lab, "tour.ipynb")
    page = tab.page
    cells = page.locator(".jp-CodeCell .cm-content")
    cells.nth(0).press("Control+Enter")
    before = tab.settle().pictures()
    assert len(before) == 3
    assert all(colourful(picture) > 0.02 for picture in before.values())
    assert tab.figures["nodes"] == 468

    cells.nth(1).press("Control+Enter")  # view.l_max = 10
    expect(tab.control("Order L_max")).to_have_attribute("aria-valuetext", "10 · rank 286")
    expect(page.locator(".jp-OutputArea").nth(1)).to_contain_text("l_max=10")
    assert difference(before["octree"], tab.settle().pictures()["octree"]) > 0.01

    for label, key, times in (
        ("Tolerance τ", "End", 1),
        ("Order L_max", "ArrowLeft", 6),
        ("Grid size", "Home", 1),
    ):
        before, error = tab.pictures(), tab.figures["e_rms"]
        after = tab.press(label, key, times).pictures()
        assert difference(before["interpolant"], after["interpolant"]) > 0.003, label
        assert tab.figures["e_rms"] != error, label

    before = tab.pictures()
    after = tab.drag("octree", 80, 20).pictures()
    assert all(difference(before[name], after[name]) > 0.005 for name in before)
    assert tab.download("Save PNG").read_bytes().startswith(b"\x89PNG")

    tab.upload(ROOT / "assets" / "coils.csv").section("Export")
    assert b"ImageData" in tab.download("Lattice (VTI)").read_bytes()
    assert [url for url in tab.requests if url.startswith("http") and lab.url not in url] == []
    page.close()
