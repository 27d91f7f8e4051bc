import shutil

from playwright.sync_api import expect

from tests.browser.driver import PATIENCE, ROOT, Server, Tab, colourful, difference


def test_the_tour_works_offline_in_jupyterlab(browser, tmp_path):
    shutil.copy(ROOT / "docs" / "tour.ipynb", tmp_path)
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    lab = Server(
        *("jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port={port}"),
        "--IdentityProvider.token=tour",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        cwd=tmp_path,
        **dict.fromkeys(folders, str(tmp_path / ".jupyter")),
    )
    with lab:
        tab = Tab(page := browser.new_page(viewport={"width": 1400, "height": 1200}))
        page.goto(f"{lab.url}/lab/tree/tour.ipynb?token=tour")
        expect(page.get_by_text("| Idle")).to_be_visible(timeout=PATIENCE)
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
