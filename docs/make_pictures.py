"""Take the manual's screenshots from the real viewer: `python -m docs.make_pictures`."""

from playwright.sync_api import expect

from tests.browser.driver import PATIENCE, ROOT, Tab, chromium, fmt_viewer_serve

ASSETS = ROOT / "assets"

# A link to an upload: its settings apply once the file has been dropped.
QUESTIONS = {
    "function": "samples",
    "views": "interpolant,slice,streamlines",
    "slice_normal": "0.5,-1,0.2",
    "slice_position": 0.5,
    "clip": "true",
    "arrows": "true",
    "probe": "0.04,0.02,0.04",
    "line": "-0.03,0,-0.09,-0.03,0,0.09",
}


def save(tab: Tab, name: str) -> None:
    if tab.advised().root.get_by_role("button", name="Try slower ones").count():
        tab.click("Try slower ones").advised()
    tab.page.mouse.move(0, 0)
    tab.page.screenshot(path=ASSETS / name)
    print(f"assets/{name}")


def main() -> None:
    with chromium() as browser, fmt_viewer_serve() as server:
        tab = Tab.open(browser, server.url, size=(1440, 760))
        save(tab, "viewer.png")

        tab.section("Study").click("Run study")
        status = tab.root.get_by_role("status", name="Study")
        expect(status).to_contain_text("Finished", timeout=PATIENCE)
        save(tab, "study.png")

        tab.section("Presets").click("Jumps at cell faces").section("Error").click("Look along y")
        save(tab, "error-slice.png")

        tab = Tab.open(browser, server.url, size=(1440, 760)).upload(ASSETS / "drillholes.csv")
        save(tab.section("Error").press("Places to measure next", "ArrowRight", 5), "own-data.png")

        tab = Tab.open(browser, server.url, size=(1440, 760)).upload(ASSETS / "plate.vtu")
        save(tab.section("Display").switch("Cell edges"), "mesh.png")

        tab = Tab.open(browser, server.url, size=(1440, 940), **QUESTIONS)
        save(tab.upload(ASSETS / "coils.csv").section("Probe"), "questions.png")


if __name__ == "__main__":
    main()
